//! One thread that holds the time and CPU limits of all guests, so that a limit is kept even while the host
//! is busy, and is reported on time even if the guest will not stop.

use std::io;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};
use std::sync::{Arc, Condvar, Mutex, Once, OnceLock, PoisonError, Weak};
use std::thread;
use std::time::Duration;

use boam_guard::{Guard, unaccounted};

use crate::clock::{NEVER, Time, now};
use crate::cpu_clock::CpuClock;
use crate::frames::{self, RunUsage};
use crate::protocol::ExitCause;
use crate::transport::{Transport, lock};

/// A guest that has passed a limit reports that itself, with its stack. The watchdog reports it instead once the
/// guest has computed for this much longer, as inside one long step,
const REPORT_CPU_TIME: Time = 10_000_000;
/// or once this much time has passed, as when the guest gets no core.
const REPORT_TIME: Time = 500_000_000;
/// The least time between two looks at a guest's CPU clock.
const CPU_CHECK_INTERVAL: Time = 1_000_000;
/// The time between two samples of a profile.
const SAMPLE_INTERVAL: Time = 1_000_000;

/// The CPU time of the request that is running, as readings of the thread's clock.
#[derive(Clone, Copy)]
pub struct CpuBudget {
    /// The request, or 0 for work between calls.
    pub owner: u32,
    /// What the clock would have read at its start, had it run without a break.
    pub start: Time,
    /// What the clock reads when it passes its limit.
    pub end: Time,
}

impl CpuBudget {
    pub const NONE: Self = Self { owner: 0, start: 0, end: NEVER };
}

/// A limit that the guest has passed, and has yet to report.
struct Interruption {
    cause: ExitCause,
    blamed: u32,
    /// When it was noticed, on the wall clock and on the thread's.
    time: Time,
    cpu_time: Time,
}

/// What other threads can see of one guest, and the way to end it.
pub struct Watch {
    pub guard: Arc<Guard>,
    pub transport: Arc<dyn Transport>,
    deadline: AtomicU64,
    /// The request that `deadline` belongs to, or 0.
    deadline_owner: AtomicU32,
    /// The request from which the running guest code descends, or 0.
    pub running: AtomicU32,
    is_profiled: AtomicBool,
    is_asleep: AtomicBool,
    cpu_clock: Mutex<Option<CpuClock>>,
    cpu_budget: Mutex<CpuBudget>,
    interruption: OnceLock<Interruption>,
    ended: Once,
}

struct Watched {
    watches: Vec<Weak<Watch>>,
    has_thread: bool,
    /// Whether that thread has finished starting.
    is_running: bool,
}

static WATCHED: Mutex<Watched> =
    Mutex::new(Watched { watches: Vec::new(), has_thread: false, is_running: false });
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
            is_profiled: AtomicBool::new(false),
            is_asleep: AtomicBool::new(false),
            cpu_clock: Mutex::new(None),
            cpu_budget: Mutex::new(CpuBudget::NONE),
            interruption: OnceLock::new(),
            ended: Once::new(),
        });
        let mut watched = lock(&WATCHED);
        if !watched.has_thread {
            start_watchdog()?;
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

    /// Must be called on the guest's thread, before it runs any guest code.
    pub fn attach_thread(&self) {
        *lock(&self.cpu_clock) = Some(CpuClock::current());
    }

    /// The CPU time of the guest's thread.
    pub fn cpu_time(&self) -> Time {
        lock(&self.cpu_clock).as_ref().map_or(0, CpuClock::read)
    }

    pub fn set_profiling(&self, is_on: bool) {
        self.is_profiled.store(is_on, SeqCst);
        self.guard.request_sample(false);
        wake_by(now() + SAMPLE_INTERVAL);
    }

    /// A request for a sample slows every guest's safepoints until it is met, so none is made during `wait`.
    #[inline]
    pub fn while_asleep<T>(&self, wait: impl FnOnce() -> T) -> T {
        self.is_asleep.store(true, Relaxed);
        let result = wait();
        self.is_asleep.store(false, Relaxed);
        result
    }

    /// Calls `fork` while the watchdog holds no lock. In the new process, it starts another watchdog.
    #[cfg(target_os = "linux")]
    pub fn across_fork(&self, fork: impl FnOnce() -> io::Result<bool>) -> io::Result<bool> {
        let watched = loop {
            match lock(&WATCHED) {
                watched if watched.is_running => break watched,
                watched => drop(watched),
            }
            thread::yield_now();
        };
        let is_fork = fork()?;
        drop(watched);
        if is_fork {
            self.attach_thread();
            start_watchdog()?;
        }
        Ok(is_fork)
    }

    /// The deadline that is in force, and the request that it belongs to.
    pub fn deadline(&self) -> (Time, u32) {
        (self.deadline.load(SeqCst), self.deadline_owner.load(Relaxed))
    }

    pub fn set_deadline(&self, deadline: Time, owner: u32) {
        self.deadline_owner.store(owner, Relaxed);
        self.deadline.store(deadline, SeqCst);
        wake_by(deadline);
    }

    /// `cpu_time` is a fresh reading of the thread's clock.
    pub fn set_cpu_budget(&self, budget: CpuBudget, cpu_time: Time) {
        *lock(&self.cpu_budget) = budget;
        if budget.end < NEVER / 2 {
            wake_by(now() + budget.end.saturating_sub(cpu_time));
        }
    }

    /// Interrupts the guest if its deadline has passed, and says whether it has.
    pub fn check_deadline(&self, time: Time) -> bool {
        let (deadline, owner) = self.deadline();
        if deadline <= time {
            self.interrupt(ExitCause::Time, owner);
        }
        deadline <= time
    }

    /// Stops the guest for a limit, and leaves it to the guest to [`end`](Self::end) with its stack.
    pub fn interrupt(&self, cause: ExitCause, blamed: u32) {
        if !self.guard.is_killed() {
            self.interruption.get_or_init(|| Interruption {
                cause,
                blamed,
                time: now(),
                cpu_time: self.cpu_time(),
            });
            self.guard.kill();
        }
    }

    pub fn interrupted_for(&self) -> Option<ExitCause> {
        self.interruption.get().map(|interruption| interruption.cause)
    }

    /// Stops the guest and tells the host why. Only the first cause counts. No caller returns before
    /// the `EXIT` frame is sent, so the guest's thread cannot send `GONE` before it.
    pub fn end(&self, cause: ExitCause, message: &str) {
        self.ended.call_once(|| {
            let (cause, blamed, message) = match self.interruption.get() {
                Some(first) => (first.cause, first.blamed, if first.cause == cause { message } else { "" }),
                None => (cause, self.running.load(Relaxed), message),
            };
            self.guard.kill();
            let budget = *lock(&self.cpu_budget);
            unaccounted(|| {
                let mut last_frames = Vec::new();
                if budget.owner != 0 {
                    let cpu = self.cpu_time().saturating_sub(budget.start);
                    let usage = RunUsage { cpu, peak_memory: self.guard.take_peak_bytes() };
                    last_frames.extend_from_slice(frames::run_usage(budget.owner, usage).finish());
                }
                last_frames.extend_from_slice(frames::exit(cause, blamed, message).finish());
                self.transport.end(cause, &last_frames);
            });
        });
    }

    /// Enforces the guest's limits, and gives the time at which to do so again.
    fn check(&self, time: Time) -> Time {
        if self.ended.is_completed() {
            return NEVER;
        }
        let next = if self.check_deadline(time) { time } else { self.deadline().0.min(self.check_cpu(time)) };
        match self.interruption.get() {
            Some(it) if time < it.time + REPORT_TIME && self.cpu_time() < it.cpu_time + REPORT_CPU_TIME => {
                time + REPORT_CPU_TIME / 2
            }
            Some(interruption) => {
                self.end(interruption.cause, "");
                NEVER
            }
            // It was killed for its memory, and is taking until past its deadline to stop.
            None if next <= time => {
                self.end(ExitCause::Memory, "");
                NEVER
            }
            None => next,
        }
    }

    /// Gives the time at which to ask again.
    fn ask_for_sample(&self, time: Time) -> Time {
        if !self.is_profiled.load(SeqCst) || self.ended.is_completed() {
            return NEVER;
        }
        self.guard.request_sample(!self.is_asleep.load(Relaxed));
        // Profiling may have ended meanwhile, and then nothing else would withdraw the request.
        if !self.is_profiled.load(SeqCst) {
            self.guard.request_sample(false);
        }
        time + SAMPLE_INTERVAL
    }

    /// Interrupts the guest if it has passed its CPU limit. Gives the earliest time at which it could.
    fn check_cpu(&self, time: Time) -> Time {
        // The lock is held while the clock is read, so the reading belongs to this budget.
        let budget = lock(&self.cpu_budget);
        if budget.end >= NEVER / 2 {
            return NEVER;
        }
        let left = budget.end.saturating_sub(self.cpu_time());
        if left == 0 {
            self.interrupt(ExitCause::Cpu, budget.owner);
        }
        time + left.max(CPU_CHECK_INTERVAL)
    }
}

/// Has the watchdog look at the guests no later than `time`.
fn wake_by(time: Time) {
    if time < NEXT_ROUND.load(SeqCst) {
        let _watched = lock(&WATCHED);
        NEXT_ROUND.fetch_min(time, SeqCst);
        EARLIER_DEADLINE.notify_one();
    }
}

fn start_watchdog() -> io::Result<()> {
    thread::Builder::new().name("boam-watchdog".into()).spawn(enforce_deadlines).map(drop)
}

fn enforce_deadlines() {
    let mut watched = lock(&WATCHED);
    watched.is_running = true;
    loop {
        let (time, round) = (now(), NEXT_ROUND.load(SeqCst));
        if time < round {
            let rest = Duration::from_nanos(round - time);
            watched = EARLIER_DEADLINE.wait_timeout(watched, rest).unwrap_or_else(PoisonError::into_inner).0;
            continue;
        }
        NEXT_ROUND.store(NEVER, SeqCst);
        for watch in watched.watches.iter().filter_map(Weak::upgrade) {
            NEXT_ROUND.fetch_min(watch.check(time).min(watch.ask_for_sample(time)), SeqCst);
        }
    }
}
