//! The variables of one scope.

use std::cell::UnsafeCell;

use boa_gc::{Finalize, Trace, custom_trace};

use crate::JsValue;

/// One variable. It holds a hole until it is initialised.
#[derive(Debug)]
pub(crate) struct Slot(UnsafeCell<JsValue>);

impl Slot {
    #[inline(always)]
    pub(crate) fn is_initialized(&self) -> bool {
        // SAFETY: no reference to the value outlives one of these methods.
        !unsafe { &*self.0.get() }.is_hole()
    }

    #[inline(always)]
    pub(crate) fn get(&self) -> Option<JsValue> {
        // SAFETY: as above.
        self.is_initialized().then(|| unsafe { &*self.0.get() }.clone())
    }

    #[inline(always)]
    pub(crate) fn set(&self, value: JsValue) {
        // SAFETY: as above.
        drop(unsafe { self.0.get().replace(value) });
    }
}

/// They never move, so a pointer to them holds for as long as their environment lives.
#[derive(Debug, Finalize)]
pub(crate) struct Slots(Box<[Slot]>);

impl Slots {
    pub(crate) fn new(count: u32) -> Self {
        Self((0..count).map(|_| Slot(UnsafeCell::new(JsValue::HOLE))).collect())
    }
}

impl std::ops::Deref for Slots {
    type Target = [Slot];

    #[inline(always)]
    fn deref(&self) -> &[Slot] {
        &self.0
    }
}

// SAFETY: it marks every value, and the collector never runs inside a method of `Slot`.
unsafe impl Trace for Slots {
    custom_trace!(this, mark, {
        for slot in &this.0 {
            mark(unsafe { &*slot.0.get() });
        }
    });
}
