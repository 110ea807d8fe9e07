//! Learns when the collector frees a guest object that stands for something of the host's.

use std::cell::RefCell;
use std::rc::Rc;

use boa_engine::{Finalize, JsData, Trace};

/// The host's numbers for the objects that have been freed.
pub type Dropped = Rc<RefCell<Vec<f64>>>;

struct Notice(f64, Dropped);

impl Drop for Notice {
    fn drop(&mut self) {
        self.1.borrow_mut().push(self.0);
    }
}

/// Adds its number to a list when it is dropped.
#[derive(Trace, Finalize, JsData)]
// SAFETY: a notice holds no garbage-collected value.
#[boa_gc(unsafe_empty_trace)]
pub struct DropNotice(Notice);

impl DropNotice {
    pub fn new(number: f64, dropped: &Dropped) -> Self {
        Self(Notice(number, dropped.clone()))
    }

    pub fn number(&self) -> f64 {
        self.0.0
    }
}
