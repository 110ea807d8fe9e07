//! The guest's side of the conversation with the host. It outlives a reset.

pub mod headroom;
pub mod inbox;
mod meter;
pub mod open_calls;
pub mod origin;
mod turn;

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use boa_engine::code_cache::CodeCache;
use boam_guard::{safepoint, unaccounted};

use crate::clock::{NEVER, Time, after, now};
use crate::codec::Limits;
use crate::context_data::ContextData;
use crate::frames::{self, Config, Operation, Reply, Request, Usage};
use crate::large_blocks::disown;
use crate::protocol::{Malformed, Writer, reply, request};
use crate::session::headroom::Headroom;
use crate::session::inbox::Inbox;
use crate::session::meter::Meter;
use crate::session::open_calls::{OpenCall, OpenCalls};
use crate::session::origin::{Origin, Released};
use crate::session::turn::Turn;
use crate::watchdog::Watch;

/// Reading the CPU clock is a system call, so replies repeat a reading for this long.
const CPU_SAMPLE_AGE: Time = 1_000_000;
/// How often a guest that works without replying tells the host what it uses.
const USAGE_INTERVAL: Time = 250_000_000;
/// From this size, a frame is handed to the transport and not copied.
const LARGE_FRAME: usize = 256 << 10;

pub struct Session {
    watch: Arc<Watch>,
    timeout_ms: f64,
    pub value_limits: Limits,
    pub code: Rc<CodeCache>,
    pub headroom: Headroom,
    pub inbox: RefCell<Inbox>,
    pub calls: RefCell<OpenCalls>,
    pub meter: Meter,
    turn: Turn,
    origin: RefCell<Origin>,
    released: Released,
    last_host_call: Cell<u32>,
    last_callback: Cell<f64>,
    /// While callbacks run within a blocked turn, that turn's deadline and whose it is.
    blocked_deadline: Cell<(Time, u32)>,
    /// When the CPU clock was last read, and its milliseconds.
    cpu: Cell<(Time, f64)>,
    /// The CPU clock at the latest sample of a profile.
    sampled_at: Cell<Time>,
}

impl ContextData for Session {}

impl Session {
    pub fn new(config: &Config, watch: Arc<Watch>, code: Rc<CodeCache>) -> Self {
        Self {
            code,
            sampled_at: Cell::new(0),
            meter: Meter::new(config.cpu_ms, watch.clone()),
            turn: Turn::new(config.takes_turns),
            watch,
            timeout_ms: config.timeout_ms,
            value_limits: Limits {
                size: config.value_size,
                depth: config.value_depth,
                structured: config.structured,
            },
            headroom: Headroom::new(config.memory),
            inbox: RefCell::default(),
            calls: RefCell::default(),
            origin: RefCell::default(),
            released: Released::default(),
            last_host_call: Cell::new(0),
            last_callback: Cell::new(0.0),
            blocked_deadline: Cell::new((NEVER, 0)),
            cpu: Cell::new((0, 0.0)),
        }
    }

    /// A large frame is moved to the transport, which leaves `frame` empty.
    pub fn send(&self, frame: &mut Writer) {
        let bytes = frame.finish();
        if bytes.len() < LARGE_FRAME {
            return unaccounted(|| self.watch.transport.send(bytes));
        }
        let bytes = disown(std::mem::take(&mut frame.0));
        unaccounted(|| self.watch.transport.send_owned(bytes));
    }

    pub fn wait_for_room(&self) {
        self.watch.transport.wait_for_room();
    }

    pub fn poll(&self) -> Result<(), Malformed> {
        self.inbox.borrow_mut().poll(&*self.watch.transport)?;
        self.apply_notices();
        Ok(())
    }

    /// Sleeps until a frame comes, or at most `until`. A guest that does not `expect_soon` what it waits for
    /// gives up its turn at once.
    pub fn wait(&self, until: Time, expect_soon: bool) -> Result<(), Malformed> {
        let grants = self.inbox.borrow().grants;
        if !self.turn.is_required() || !self.turn.is_held(grants) {
            return self.sleep(until);
        }
        let time = now();
        let patient_until = if expect_soon { self.turn.waiting_since(time) + turn::PATIENCE } else { time };
        if until <= time + turn::PATIENCE {
            self.sleep(until)
        } else if time < patient_until {
            self.sleep(patient_until)
        } else {
            self.turn.give_up(grants);
            self.send(&mut frames::yield_turn(grants));
            self.sleep(until)
        }
    }

    /// Blocks until the guest may compute.
    #[inline]
    pub fn take_turn(&self) -> Result<(), Malformed> {
        if !self.turn.is_required() {
            return Ok(());
        }
        self.turn.note_work();
        let grants = self.inbox.borrow().grants;
        if !self.turn.is_held(grants) {
            self.send(&mut frames::want_turn(grants));
        }
        while !self.turn.is_held(self.inbox.borrow().grants) {
            self.sleep(NEVER)?;
        }
        Ok(())
    }

    /// It wakes at its own deadline, so that a guest which is killed in its sleep can say where it was.
    fn sleep(&self, until: Time) -> Result<(), Malformed> {
        let until = until.min(self.watch.deadline().0);
        let timeout = (until != NEVER).then(|| Duration::from_nanos(until.saturating_sub(now())));
        self.watch.while_asleep(|| self.inbox.borrow_mut().wait(&*self.watch.transport, timeout))?;
        if until != NEVER && self.watch.check_deadline(now()) {
            safepoint();
        }
        self.apply_notices();
        Ok(())
    }

    /// Acts on the frames that take effect at once.
    fn apply_notices(&self) {
        if let Some(is_on) = self.inbox.borrow_mut().profiling.take() {
            self.cpu_since_sample();
            self.watch.set_profiling(is_on);
        }
        let charges = std::mem::take(&mut self.inbox.borrow_mut().charges);
        for (request, millis) in charges {
            self.meter.charge_host_work(request, millis);
        }
    }

    pub fn cpu_since_sample(&self) -> Time {
        let time = self.watch.cpu_time();
        time.saturating_sub(self.sampled_at.replace(time))
    }

    /// Makes this process a template. It returns in each fork, whose limits start afresh.
    pub fn await_fork(&self) -> Result<(), Malformed> {
        #[cfg(target_os = "linux")]
        if unaccounted(|| crate::child::template::await_fork(&self.watch)) {
            self.meter.reset();
            self.turn.restart();
            self.inbox.borrow_mut().grants = 0;
            self.cpu.set((0, 0.0));
            return Ok(());
        }
        Err(Malformed)
    }

    /// Has the reply to the run `id` say that its source did not compile.
    pub fn mark_unparsed(&self, id: u32) {
        if let Some(call) = self.calls.borrow_mut().get_mut(id) {
            call.reply_flags |= reply::UNPARSED;
        }
    }

    pub fn next_host_call(&self) -> u32 {
        self.last_host_call.set(self.last_host_call.get().checked_add(1).unwrap_or(1));
        self.last_host_call.get()
    }

    pub fn next_callback(&self) -> f64 {
        self.last_callback.set(self.last_callback.get() + 1.0);
        self.last_callback.get()
    }

    /// Starts a request's time and CPU limits, and gives the origin of the work that descends from it.
    pub fn open_call(&self, request: &Request<'_>) -> Origin {
        let (origin, deadline) = (Origin::of(request.id), after(now(), request.timeout_ms));
        let call = OpenCall { flags: request.flags, reply_flags: 0, deadline, origin: origin.clone() };
        self.calls.borrow_mut().open(request.id, call);
        self.meter.open(request.id, request.cpu_ms, matches!(request.operation, Operation::Run { .. }));
        origin
    }

    /// Runs `work`, which serves requests while a turn is blocked, without lifting that turn's deadline.
    pub fn within_turn<T>(&self, work: impl FnOnce() -> T) -> T {
        let outer = self.blocked_deadline.replace(self.watch.deadline());
        let result = work();
        self.disarm();
        self.blocked_deadline.set(outer);
        self.watch.running.store(self.origin.borrow().request(), Relaxed);
        result
    }

    fn set_deadline(&self, deadline: (Time, u32)) {
        let (deadline, owner) = deadline.min(self.blocked_deadline.get());
        self.watch.set_deadline(deadline, owner);
    }

    pub fn origin(&self) -> Origin {
        self.origin.borrow().clone()
    }

    /// Runs `work` as a descendant of `origin`.
    pub fn with_origin<T>(&self, origin: Origin, work: impl FnOnce() -> T) -> T {
        self.watch.running.store(origin.request(), Relaxed);
        self.meter.switch_to(origin.request());
        let outer = self.origin.replace(origin);
        let result = work();
        if outer.request() != 0 {
            self.meter.switch_to(outer.request());
        }
        self.origin.replace(outer);
        result
    }

    /// Starts the clock on guest work. While a call is open, its own timeout is the bound.
    pub fn arm(&self) {
        let earliest = self.calls.borrow().earliest();
        self.set_deadline(earliest.unwrap_or_else(|| (after(now(), self.timeout_ms), 0)));
    }

    /// Leaves only the deadlines of open calls running.
    pub fn disarm(&self) {
        self.set_deadline(self.calls.borrow().earliest().unwrap_or((NEVER, 0)));
    }

    /// The head of a reply, which [`reply`](Self::reply) completes.
    pub fn begin_reply(&self, kind: u8, id: u32) -> Reply {
        Reply::new(kind, id, self.usage())
    }

    /// Closes the call and sends its reply. The clock stops first, since the host may be slow to read.
    pub fn reply(&self, id: u32, mut reply: Reply, background: bool) {
        // A limit may have passed since the last safepoint, as while a long string was encoded. The guest's state
        // is then about to be lost, so the call must not succeed.
        boam_guard::poll();
        if let Some(usage) = self.meter.close(id) {
            usage.write(&mut reply.frame);
            reply.add_flag(reply::METERED);
        }
        let call = self.calls.borrow_mut().close(id);
        reply.add_flag(call.as_ref().map_or(0, |call| call.reply_flags));
        let tracked = call.filter(|call| call.flags & request::TRACKED != 0);
        if tracked.is_some_and(|call| call.origin.report_release(&self.released)) {
            reply.add_flag(reply::RETAINED);
        }
        if background {
            reply.add_flag(reply::BACKGROUND);
        }
        self.disarm();
        self.send(&mut reply.frame);
    }

    fn usage(&self) -> Usage {
        let time = now();
        if time - self.cpu.get().0 > CPU_SAMPLE_AGE {
            self.cpu.set((time, self.watch.cpu_time() as f64 / 1e6));
        }
        Usage { memory: self.watch.guard.live_bytes(), cpu_ms: self.cpu.get().1 }
    }

    /// Tells the host which requests no guest work descends from any more, and now and then what the guest uses.
    pub fn report(&self) {
        for id in self.released.take() {
            self.send(&mut frames::release_origin(id));
        }
        if now() - self.cpu.get().0 > USAGE_INTERVAL {
            self.send(&mut frames::usage(self.usage()));
        }
    }
}
