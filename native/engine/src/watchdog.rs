//! One thread that holds the deadlines of all guests, so that a limit is kept even while the host
//! is busy, and is reported on time even if the guest will not stop.

use std::io;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::sync::{Arc, Condvar, Mutex, Once, PoisonError, Weak};
use std::thread;
use std::time::Duration;

use boam_guard::{Guard, unaccounted};

use crate::clock::{NEVER, Time, now};
use crate::frames;
use crate::protocol::ExitCause;
use crate::transport::{Transport, lock};

/// What other threads can see of one guest, and the way to end it.
pub struct Watch {
    pub guard: Arc<Guard>,
    pub transport: Arc<dyn Transport>,
    deadline: AtomicU64,
    /// The request that `deadline` belongs to, or 0.
    deadline_owner: AtomicU32,
    /// The request from which the running guest code descends, or 0.
    pub running: AtomicU32,
    ended: Once,
}

struct Watched {
    watches: Vec<Weak<Watch>>,
    has_thread: bool,
}

static WATCHED: Mutex<Watched> = Mutex::new(Watched { watches: Vec::new(), has_thread: false });
static EARLIER_DEADLINE: Condvar = Condvar::new();
/// When the watchdog next looks at the guests. Only a deadline before this has to wake it, so a
/// stream of calls with the same timeout costs one wake-up per timeout.
static NEXT_ROUND: AtomicU64 = AtomicU64::new(NEVER);

impl Watch {
    pub fn register(memory_limit: usize, transport: Arc<dyn Transport>) -> io::Result<Arc<Self>> {
        let watch = Arc::new(Self {
            guard: Arc::new(Guard::new(memory_limit)),
            transport,
            deadline: AtomicU64::new(NEVER),
            deadline_owner: AtomicU32::new(0),
            running: AtomicU32::new(0),
            ended: Once::new(),
        });
        let mut watched = lock(&WATCHED);
        if !watched.has_thread {
            thread::Builder::new().name("boam-watchdog".into()).spawn(enforce_deadlines)?;
            watched.has_thread = true;
        }
        if watched.watches.len() == watched.watches.capacity() {
            watched.watches.retain(|watch| watch.strong_count() > 0);
            let live = watched.watches.len();
            watched.watches.reserve(live);
        }
        watched.watches.push(Arc::downgrade(&watch));
        Ok(watch)
    }

    /// The deadline that is in force, and the request that it belongs to.
    pub fn deadline(&self) -> (Time, u32) {
        (self.deadline.load(SeqCst), self.deadline_owner.load(Relaxed))
    }

    pub fn set_deadline(&self, deadline: Time, owner: u32) {
        self.deadline_owner.store(owner, Relaxed);
        self.deadline.store(deadline, SeqCst);
        if deadline < NEXT_ROUND.load(SeqCst) {
            let _watched = lock(&WATCHED);
            NEXT_ROUND.fetch_min(deadline, SeqCst);
            EARLIER_DEADLINE.notify_one();
        }
    }

    /// Stops the guest and tells the host why. Only the first cause counts. No caller returns before
    /// the `EXIT` frame is sent, so the guest's thread cannot send `GONE` before it.
    pub fn end(&self, cause: ExitCause, message: &str) {
        self.ended.call_once(|| {
            let blamed = if cause == ExitCause::Time { &self.deadline_owner } else { &self.running };
            let blamed = blamed.load(Relaxed);
            self.guard.kill();
            unaccounted(|| self.transport.end(cause, frames::exit(cause, blamed, message).finish()));
        });
    }
}

fn enforce_deadlines() {
    let mut watched = lock(&WATCHED);
    loop {
        let (time, round) = (now(), NEXT_ROUND.load(SeqCst));
        if time < round {
            let rest = Duration::from_nanos(round - time);
            watched = EARLIER_DEADLINE.wait_timeout(watched, rest).unwrap_or_else(PoisonError::into_inner).0;
            continue;
        }
        NEXT_ROUND.store(NEVER, SeqCst);
        for watch in watched.watches.iter().filter_map(Weak::upgrade) {
            let deadline = watch.deadline.load(SeqCst);
            if deadline <= time {
                watch.end(ExitCause::Time, "");
            } else {
                NEXT_ROUND.fetch_min(deadline, SeqCst);
            }
        }
    }
}
