//! Which request a piece of guest work descends from.
//!
//! Promise reactions, timers and host calls each keep the origin that was current when they were
//! made, so that a handler gets the context of the right call however calls overlap.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use boa_engine::{Finalize, JsData, Trace};

/// The ids of finished requests that no guest work refers to any more.
pub type Released = Rc<RefCell<Vec<u32>>>;

struct Token {
    request: u32,
    /// Its timers and host calls that keep a run open.
    pending: Cell<usize>,
    report_to: Cell<Option<Released>>,
}

impl Drop for Token {
    fn drop(&mut self) {
        if let Some(released) = self.report_to.take() {
            released.borrow_mut().push(self.request);
        }
    }
}

#[derive(Clone, Default, Trace, Finalize, JsData)]
// SAFETY: a token holds no garbage-collected value.
#[boa_gc(unsafe_empty_trace)]
pub struct Origin(Option<Rc<Token>>);

impl Origin {
    pub fn of(request: u32) -> Self {
        Self(Some(Rc::new(Token { request, pending: Cell::new(0), report_to: Cell::new(None) })))
    }

    /// 0 if the work belongs to no request.
    pub fn request(&self) -> u32 {
        self.0.as_ref().map_or(0, |token| token.request)
    }

    /// Counts a timer or host call that has begun (1) or ended (-1).
    pub fn count_pending(&self, change: isize) {
        if let Some(token) = &self.0 {
            token.pending.set(token.pending.get().saturating_add_signed(change));
        }
    }

    pub fn has_pending_work(&self) -> bool {
        self.0.as_ref().is_some_and(|token| token.pending.get() > 0)
    }

    /// Whether other work holds this origin too. If so, the request's id is added to `released` when the
    /// last holder is dropped.
    pub fn report_release(&self, released: &Released) -> bool {
        let shared = self.0.as_ref().filter(|token| Rc::strong_count(token) > 1);
        shared.inspect(|token| token.report_to.set(Some(released.clone()))).is_some()
    }
}
