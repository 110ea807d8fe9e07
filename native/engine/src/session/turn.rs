//! A pool worker's right to compute.
//!
//! A pool that has more jobs open than may compute at once hands out turns. A guest gives its turn up when
//! it has only waited for a moment, and asks for another before it runs again. The host counts the turns
//! that it has granted, and each frame of the guest's has the count that it has seen, so the host can tell
//! a frame that crossed a grant on its way.

use std::cell::Cell;

use crate::clock::Time;

/// A host that answers at once does so within this time, and giving up the turn for that would cost more.
pub const PATIENCE: Time = 1_000_000;

pub struct Turn {
    /// False outside such a pool: the guest may always run.
    is_required: bool,
    /// The count of grants at which the guest last gave its turn up.
    given_up_at: Cell<Option<u32>>,
    waiting_since: Cell<Option<Time>>,
}

impl Turn {
    pub fn new(is_required: bool) -> Self {
        Self { is_required, given_up_at: Cell::new(None), waiting_since: Cell::new(None) }
    }

    pub fn is_required(&self) -> bool {
        self.is_required
    }

    pub fn is_held(&self, grants: u32) -> bool {
        self.given_up_at.get() != Some(grants)
    }

    /// When the guest began to wait, which is `time` if it has worked since it last did.
    pub fn waiting_since(&self, time: Time) -> Time {
        let since = self.waiting_since.get().unwrap_or(time);
        self.waiting_since.set(Some(since));
        since
    }

    pub fn give_up(&self, grants: u32) {
        self.given_up_at.set(Some(grants));
        self.waiting_since.set(None);
    }

    /// In a fork, whose host counts grants from zero.
    #[cfg(target_os = "linux")]
    pub fn restart(&self) {
        self.given_up_at.set(None);
        self.note_work();
    }

    pub fn note_work(&self) {
        self.waiting_since.set(None);
    }
}
