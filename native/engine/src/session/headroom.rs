//! Extra memory for compiling a large source that the host supplied.
//!
//! A syntax tree takes tens of times the size of its source, and is freed as soon as it is compiled. It
//! is not something that the guest keeps alive, so it should not stop a bundle from loading.

use std::cell::Cell;

/// Bytes for each code unit of source. Minified code needs about half of this.
const TREE_FACTOR: usize = 64;

pub struct Headroom {
    memory_limit: usize,
    /// The size of the sources that wait to be compiled.
    pending: Cell<usize>,
}

impl Headroom {
    pub fn new(memory_limit: usize) -> Self {
        Self { memory_limit, pending: Cell::new(0) }
    }

    /// Ordinary sources get none, since their trees fit in a quarter of the limit. No source gets more
    /// than twice the limit, which the child's hard cap allows for.
    pub fn grant(&self, source_length: usize) {
        self.pending.set(self.pending.get().saturating_add(source_length));
        let bytes = self.bytes();
        if bytes > 0 {
            boam_guard::set_headroom(bytes);
        }
    }

    pub fn withdraw(&self) {
        if self.bytes() > 0 {
            boam_guard::set_headroom(0);
        }
        self.pending.set(0);
    }

    fn bytes(&self) -> usize {
        let trees = self.pending.get().saturating_mul(TREE_FACTOR);
        trees.saturating_sub(self.memory_limit / 4).min(self.memory_limit.saturating_mul(2))
    }
}
