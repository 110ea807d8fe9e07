//! One table for the whole thread, for the entries that instructions have no more room for.
//!
//! Neither the number of an instruction nor the id of a shape is ever used twice on a thread, so an entry
//! cannot be taken for another's.

use std::cell::{Cell, OnceCell};

use super::Entry;

const SIZE: usize = 1024;

/// An entry, after the number of its instruction.
type Kept = Cell<(u64, Entry)>;

thread_local! {
    static LAST_SITE: Cell<u64> = const { Cell::new(0) };
    static TABLE: OnceCell<Box<[Kept]>> = const { OnceCell::new() };
}

/// The number of an instruction in the table, or zero until it needs one.
#[derive(Clone, Debug, Default)]
pub(super) struct Site(Cell<u64>);

impl Site {
    fn index(&self, shape: u64) -> usize {
        let mixed = (self.0.get() << 32).wrapping_add(shape).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        (mixed >> (u64::BITS - SIZE.ilog2())) as usize
    }

    pub(super) fn find(&self, shape: u64) -> Option<Entry> {
        if self.0.get() == 0 {
            return None;
        }
        let (site, entry) = TABLE.with(|table| Some(table.get()?[self.index(shape)].get()))?;
        (site == self.0.get() && entry.shape == shape).then_some(entry)
    }

    pub(super) fn keep(&self, entry: Entry) {
        if self.0.get() == 0 {
            LAST_SITE.set(LAST_SITE.get() + 1);
            self.0.set(LAST_SITE.get());
        }
        TABLE.with(|table| {
            let table = table.get_or_init(|| vec![Cell::default(); SIZE].into());
            table[self.index(entry.shape)].set((self.0.get(), entry));
        });
    }
}
