//! Counting a guest's bytes, and pacing the collections that tell use from garbage.

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;

use crate::allocator::return_free_pages;
use crate::guard::{COLLECT, Guard};
use crate::thread::{LOCAL, Session, safepoint, with_session};

/// How far the exact count may drift from the budget before the two are reconciled.
const MAX_DRIFT: usize = 32 << 10;
/// The least growth between two collections that the limit does not force.
const MIN_GROWTH: usize = 8 << 20;

pub(crate) struct Budget {
    /// The count at which the next collection is due.
    trigger: Cell<usize>,
    /// The count at which an allocation strands the thread. It leaves room for a full heap's largest
    /// table to double between two safepoints.
    ceiling: usize,
}

impl Budget {
    pub(crate) fn new(guard: &Guard) -> Self {
        guard.live.store(0, Relaxed);
        Self {
            trigger: Cell::new(next_trigger(0, guard.limit())),
            ceiling: guard.limit().saturating_mul(3).saturating_add(64 << 20),
        }
    }
}

/// The heap may double, but not past the limit. A heap that is nearly full still gets a tenth of the
/// limit to grow in, or it would do nothing but collect.
fn next_trigger(live: usize, limit: usize) -> usize {
    let doubled = live.saturating_add(live.max(MIN_GROWTH));
    doubled.min(limit.max(live.min(limit).saturating_add(limit / 10)))
}

/// Records that the thread is about to take, or has given back, `bytes`.
#[inline(always)]
pub(crate) fn charge(bytes: isize) {
    let drift = LOCAL.with(|local| {
        local.drift.set(local.drift.get().wrapping_add(bytes));
        local.drift.get()
    });
    if drift.unsigned_abs() > MAX_DRIFT {
        reconcile();
    }
}

#[cold]
#[inline(never)]
fn reconcile() {
    let (drift, counting) = LOCAL.with(|local| (local.drift.replace(0), local.counting.get()));
    if !counting {
        return;
    }
    with_session(|session| {
        // Saturating, since the thread may free blocks that it was never charged for.
        let live = session.guard.live_bytes().saturating_add_signed(drift);
        if drift > 0 && live > session.budget.ceiling.saturating_add(session.guard.headroom.load(Relaxed)) {
            session.strand_for_memory();
        }
        session.guard.live.store(live, Relaxed);
        session.guard.peak.fetch_max(live, Relaxed);
        if drift > 0 && live > session.budget.trigger.get() {
            session.guard.update(|flags| flags | COLLECT);
        }
    });
}

impl Session<'_> {
    pub(crate) fn strand_for_memory(&self) -> ! {
        self.guard.kill_for_memory();
        self.strand()
    }

    /// Collects, and stops the guest unless `bytes` more fit beside what is left.
    pub(crate) fn make_room(&self, bytes: usize) {
        if std::thread::panicking() || !LOCAL.with(|local| local.counting.get()) {
            return;
        }
        let limit = self.guard.limit();
        let before = self.guard.live_bytes();
        (self.hooks.collect)();
        reconcile();
        if self.guard.live_bytes().saturating_add(bytes) > limit && (self.hooks.shed)() {
            (self.hooks.collect)();
            reconcile();
        }
        let needed = self.guard.live_bytes().saturating_add(bytes);
        if needed > limit {
            self.guard.kill_for_memory();
        }
        self.stop_if_killed();
        self.pace(needed);
        // The allocator keeps freed pages for a while. They must not add to a heap that is filling up.
        if needed > limit / 2 && before > self.guard.live_bytes() + limit / 16 {
            return_free_pages();
        }
    }

    fn pace(&self, live: usize) {
        self.budget.trigger.set(next_trigger(live, self.guard.limit()));
        self.guard.update(|flags| if live > self.guard.limit() { flags | COLLECT } else { flags & !COLLECT });
    }
}

/// Tells the guard of a collection that the engine ran by itself, so that it does not ask for another.
pub fn collected() {
    reconcile();
    with_session(|session| session.pace(session.guard.live_bytes()));
}

/// Lets the guest use `bytes` more than its limit, until the next call. If it is over the lowered limit, the
/// next safepoint collects, and stops it if that is not enough.
pub fn set_headroom(bytes: usize) {
    with_session(|session| {
        session.guard.headroom.store(bytes, Relaxed);
        session.pace(session.guard.live_bytes());
    });
}

/// A safepoint for before allocating `bytes` of a size that the guest chose. Returns false if they could
/// never fit, for the caller to throw a `RangeError`. Otherwise collects if that is needed, and unwinds as
/// out of memory if they still do not fit.
#[inline]
#[must_use]
pub fn reserve(bytes: usize) -> bool {
    safepoint();
    bytes <= MAX_DRIFT || reserve_large(bytes)
}

#[inline(never)]
fn reserve_large(bytes: usize) -> bool {
    with_session(|session| {
        if bytes > session.guard.limit() {
            return false;
        }
        if session.guard.live_bytes().saturating_add(bytes) > session.budget.trigger.get() {
            session.make_room(bytes);
        }
        true
    })
    .unwrap_or(true)
}

/// [`reserve`] for a caller that cannot throw: bytes that could never fit unwind as out of memory too.
#[inline]
pub fn require(bytes: usize) {
    if !reserve(bytes) {
        with_session(|session| {
            session.guard.kill_for_memory();
            session.stop_if_killed();
        });
    }
}

/// Runs `action` with counting off. A block that crosses threads must be allocated, grown and freed in
/// here, or the count goes wrong by its size.
#[inline]
pub fn unaccounted<T>(action: impl FnOnce() -> T) -> T {
    struct Restore {
        drift: isize,
        counting: bool,
    }
    impl Drop for Restore {
        #[inline]
        fn drop(&mut self) {
            LOCAL.with(|local| {
                local.drift.set(self.drift);
                local.counting.set(self.counting);
            });
        }
    }
    let _restore =
        LOCAL.with(|local| Restore { drift: local.drift.get(), counting: local.counting.replace(false) });
    action()
}
