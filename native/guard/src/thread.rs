//! Running a thread under a guard, and stopping it.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::{Arc, Once};
use std::{ptr, thread};

use crate::budget::Budget;
use crate::free_lists::FreeLists;
use crate::guard::{COLLECT, Guard, KILLED, RUNNING, SAMPLE, any_alert};
use crate::stack;

/// Why [`run`] ended early.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Stop {
    /// [`Guard::kill`] was called.
    Killed,
    /// Live memory passed the limit.
    OutOfMemory,
    /// The body panicked, with this message and location.
    Panic(String),
}

/// What the guard needs from the embedder. All are called on the guarded thread.
pub struct Hooks {
    /// Runs a full garbage collection.
    pub collect: fn(),
    /// Lets go of what the embedder only caches, and says whether there was any. It comes before a memory kill.
    pub shed: Box<dyn Fn() -> bool>,
    /// The thread is about to be parked for good, since going on would abort the process: an allocation
    /// passed the hard ceiling (see [`Guard::is_out_of_memory`]), or a destructor panicked during an
    /// unwind. It may be called inside any allocation that is counted, so it must take no lock and borrow
    /// no cell that the thread holds while it makes one.
    pub stranded: Box<dyn Fn()>,
}

/// One call of [`run`].
pub(crate) struct Session<'a> {
    pub(crate) guard: &'a Guard,
    pub(crate) hooks: Hooks,
    pub(crate) budget: Budget,
    unwinding: Cell<bool>,
    panic: Cell<Option<String>>,
}

/// Has no destructor, so the allocator can use it at any point of a thread's life.
pub(crate) struct Local {
    /// Bytes allocated less bytes freed that the session's budget does not know of yet.
    pub(crate) drift: Cell<isize>,
    pub(crate) counting: Cell<bool>,
    /// The address below which the stack is exhausted.
    pub(crate) stack_floor: Cell<usize>,
    /// An address a little below the deepest frame so far, and never below the floor. Zero without a guard.
    pub(crate) stack_mark: Cell<usize>,
    pub(crate) free: FreeLists,
    session: Cell<*const ()>,
}

thread_local! {
    pub(crate) static LOCAL: Local = const {
        Local {
            drift: Cell::new(0),
            counting: Cell::new(false),
            stack_floor: Cell::new(0),
            stack_mark: Cell::new(0),
            free: FreeLists::new(),
            session: Cell::new(ptr::null()),
        }
    };
}

pub(crate) fn with_session<T>(action: impl FnOnce(&Session<'_>) -> T) -> Option<T> {
    let session = LOCAL.with(|local| local.session.get()).cast::<Session<'_>>();
    // SAFETY: `run` clears the pointer before its session goes, and no reference outlives `action`.
    unsafe { session.as_ref() }.map(action)
}

/// The payload of the unwind that stops a guest.
struct Stopped;

impl Session<'_> {
    pub(crate) fn stop_if_killed(&self) {
        if self.guard.is_killed() && !thread::panicking() {
            self.unwinding.set(true);
            panic::resume_unwind(Box::new(Stopped));
        }
    }

    pub(crate) fn strand(&self) -> ! {
        LOCAL.with(|local| local.counting.set(false));
        self.guard.update(|flags| (flags | KILLED) & !RUNNING);
        (self.hooks.stranded)();
        loop {
            thread::park();
        }
    }

    fn record_panic(&self, info: &PanicHookInfo<'_>) {
        if self.unwinding.replace(true) {
            self.strand();
        }
        let message = info.payload_as_str().unwrap_or("a panic without a message");
        let place = info.location().map(|place| format!(" at {place}")).unwrap_or_default();
        self.panic.set(Some(format!("{message}{place}")));
    }
}

fn install_panic_hook() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            with_session(|session| session.record_panic(info)).unwrap_or_else(|| previous(info));
        }));
    });
}

/// Runs `body` under `guard`, near the top of a thread that has [`STACK_SIZE`](crate::STACK_SIZE).
///
/// After an error the thread's engine state is broken: let the thread end, which frees its heap. `body`
/// must not catch unwinds.
///
/// # Errors
///
/// When the guest was killed, passed its memory limit or panicked.
pub fn run<T>(guard: &Arc<Guard>, hooks: Hooks, body: impl FnOnce() -> T) -> Result<T, Stop> {
    install_panic_hook();
    let budget = Budget::new(guard);
    let session = Session { guard, hooks, budget, unwinding: Cell::new(false), panic: Cell::new(None) };
    LOCAL.with(|local| {
        assert!(local.session.get().is_null(), "a thread runs under one guard at a time");
        local.session.set(ptr::from_ref(&session).cast());
        stack::bound(local);
        local.drift.set(0);
        local.counting.set(true);
        local.free.flush(true);
    });
    guard.update(|flags| flags | RUNNING);
    let outcome = panic::catch_unwind(AssertUnwindSafe(body));
    guard.update(|flags| flags & !(RUNNING | COLLECT));
    LOCAL.with(|local| {
        local.counting.set(false);
        local.free.flush(false);
        local.stack_mark.set(0);
        local.session.set(ptr::null());
    });
    outcome.map_err(|_| match session.panic.take() {
        Some(message) => Stop::Panic(message),
        None if guard.is_out_of_memory() => Stop::OutOfMemory,
        None => Stop::Killed,
    })
}

/// Unwinds if the guest was killed, and collects garbage if the allocator asked for it. One relaxed load.
#[inline(always)]
pub fn safepoint() {
    if any_alert() {
        attend();
    }
}

/// Whether a sample has been asked for since the last call.
pub fn take_sample_request() -> bool {
    let take = |session: &Session<'_>| {
        (session.guard.flags() & SAMPLE != 0).then(|| session.guard.request_sample(false))
    };
    with_session(take).flatten().is_some()
}

/// Unwinds if the guest was killed. For places that must not collect, such as the collector.
#[inline(always)]
pub fn poll() {
    if any_alert() {
        attend_kill();
    }
}

#[cold]
#[inline(never)]
fn attend() {
    with_session(|session| {
        session.stop_if_killed();
        if session.guard.flags() & COLLECT != 0 {
            session.make_room(0);
        }
    });
}

#[cold]
#[inline(never)]
fn attend_kill() {
    with_session(|session| session.stop_if_killed());
}
