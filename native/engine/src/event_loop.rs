//! The guest's event loop: answers, timers and requests in turn, each followed by its microtasks.

use std::cell::RefCell;
use std::future::Future;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{self, Poll, Wake, Waker};

use boa_engine::builtins::promise::PromiseState;
use boa_engine::code_cache::CodeCache;
use boa_engine::job::Job;
use boa_engine::object::builtins::JsPromise;
use boa_engine::{Context, JsError, JsNativeError, JsResult, JsValue};
use boam_guard::safepoint;

use crate::clock::{NEVER, now};
use crate::frames::{self, Config, Request};
use crate::host;
use crate::host::timers::Timer;
use crate::protocol::{Malformed, request, to_guest, to_host};
use crate::realm::blocking::report_failure;
use crate::realm::{Realm, requests};
use crate::session::Session;
use crate::session::inbox::Received;
use crate::session::origin::Origin;
use crate::stack_reporter::StackReporter;
use crate::watchdog::Watch;

/// After a context that used more than this, free pages go back to the system.
const KEPT_MEMORY: usize = 16 << 20;

/// Serves the host until the guest is killed, which unwinds, or the host breaks the protocol.
pub fn serve(config: &Config, watch: &Arc<Watch>, code: Rc<CodeCache>) -> Malformed {
    let session = Rc::new(Session::new(config, watch.clone(), code));
    let mut request = config.request;
    loop {
        match serve_until_reset(config, &session, watch, request) {
            Ok(reset) => request = reset,
            Err(malformed) => return malformed,
        }
        let used = watch.guard.live_bytes();
        boa_engine::embedding::release_waiters();
        session.code.end_context();
        // The old context is dropped, so a collection now has nothing to mark, and frees its memory for the next.
        boa_gc::force_collect();
        if used > KEPT_MEMORY {
            boam_guard::release_memory();
        }
    }
}

/// Makes a context, answers the `request` for it, and gives the id of the reset that ends it.
fn serve_until_reset(
    config: &Config,
    session: &Rc<Session>,
    watch: &Watch,
    request: u32,
) -> Result<u32, Malformed> {
    let (realm, mut context) = Realm::create(config, session).expect("a new context can be made");
    let context = RefCell::new(&mut context);
    let mut event_loop = EventLoop {
        realm: &realm,
        session,
        context: &context,
        tasks: Vec::new(),
        woken: Arc::default(),
        awaiting_settle: Vec::new(),
        may_be_stalled: false,
    };
    let _reporter = StackReporter { watch, context: &context };
    session.meter.reset();
    event_loop.reply_empty(to_host::DONE, request);
    event_loop.run()
}

/// One of Boa's native futures: a module load, an `Atomics.waitAsync` or a finalization registry.
type Task<'a> = Pin<Box<dyn Future<Output = JsResult<JsValue>> + 'a>>;

#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

struct EventLoop<'a, 'b> {
    realm: &'a Realm,
    session: &'a Session,
    context: &'a RefCell<&'b mut Context>,
    tasks: Vec<(Task<'a>, Origin)>,
    woken: Arc<Woken>,
    /// `SETTLE` requests.
    awaiting_settle: Vec<u32>,
    /// Whether guest code has run since the open runs were last checked for a wait without end.
    may_be_stalled: bool,
}

impl<'a> EventLoop<'a, '_> {
    /// Runs until a reset is due, and gives its id.
    fn run(&mut self) -> Result<u32, Malformed> {
        loop {
            // Work that has begun comes before new requests, because its time limit is running.
            let worked = self.deliver_answers()? | self.fire_timers()?;
            let blocked = self.session.calls.borrow().behind_barrier();
            let next = self.session.inbox.borrow_mut().next_request(blocked);
            match next {
                Some((request, true)) => self.reply_empty(to_host::DROPPED, request.id),
                Some((request, _)) if request.kind == to_guest::RESET => {
                    self.drop_open_calls();
                    return Ok(request.id);
                }
                Some((request, _)) if request.kind == to_guest::SETTLE => {
                    self.awaiting_settle.push(request.id)
                }
                Some((request, _)) if request.kind == to_guest::SNAPSHOT => self.snapshot(request.id)?,
                Some((request, _)) => self.begin(&request)?,
                None if worked => {}
                None => {
                    self.idle()?;
                    continue;
                }
            }
            self.session.wait_for_room();
            self.session.poll()?;
        }
    }

    fn deliver_answers(&mut self) -> Result<bool, Malformed> {
        let count = self.session.inbox.borrow().answer_count();
        for _ in 0..count {
            let Some(answer) = self.session.inbox.borrow_mut().next_answer() else { break };
            self.session.take_turn()?;
            let Some(call) = self.realm.host_calls.take(answer.id) else { continue };
            self.run_turn(call.origin.clone(), |context| call.settle(&answer, context))?;
            self.session.report();
        }
        Ok(count > 0)
    }

    fn fire_timers(&mut self) -> Result<bool, Malformed> {
        if self.realm.timers.count() == 0 {
            return Ok(false);
        }
        let (time, mut fired) = (now(), false);
        loop {
            let Some(Timer { action, origin }) = self.realm.timers.take_due(time) else {
                return Ok(fired);
            };
            self.session.take_turn()?;
            fired = true;
            self.run_turn(origin, |context| report_failure(action.run(context), context));
            self.session.report();
        }
    }

    fn begin(&mut self, received: &Received) -> Result<(), Malformed> {
        let request = Request::parse(received.kind, received.id, received.body())?;
        self.session.take_turn()?;
        self.session.code.expect_repeats(request.flags & request::BARRIER != 0);
        let origin = self.session.open_call(&request);
        self.run_turn(origin, |context| requests::begin(request, context))
    }

    /// One turn of the loop: runs `work` under the time limit, then the microtasks that it queued, and
    /// replies to the requests that they settled.
    fn run_turn<T>(&mut self, origin: Origin, work: impl FnOnce(&mut Context) -> T) -> T {
        self.session.arm();
        let result = self.session.with_origin(origin, || work(&mut self.context.borrow_mut()));
        loop {
            self.run_microtasks();
            // Modules are compiled when they are linked, which is a microtask.
            self.session.headroom.withdraw();
            safepoint();
            let Some((id, outcome)) = self.realm.next_outcome() else { break };
            if let Some(reply) = requests::reply(id, outcome, self.session, &mut self.context.borrow_mut()) {
                self.session.reply(id, reply, self.realm.has_background_work());
            }
            if self.realm.jobs.is_empty() && self.realm.outcomes.is_empty() && self.realm.runs.is_empty() {
                break;
            }
            // Encoding the result ran getters, which queued more microtasks.
            self.session.arm();
        }
        self.session.meter.pause();
        self.session.disarm();
        self.may_be_stalled = true;
        self.context.borrow_mut().clear_kept_objects();
        result
    }

    fn run_microtasks(&mut self) {
        while !self.realm.jobs.is_empty() || self.woken.0.load(Relaxed) {
            while let Some((job, origin)) = self.realm.jobs.next() {
                safepoint();
                self.run_job(job, origin);
            }
            if self.woken.0.swap(false, Relaxed) {
                for (task, origin) in std::mem::take(&mut self.tasks) {
                    self.poll_task(task, origin);
                }
            } else {
                self.report_unhandled_rejections();
            }
        }
    }

    fn run_job(&mut self, job: Job, origin: Origin) {
        if let Job::AsyncJob(job) | Job::FinalizationRegistryCleanupJob(job) = job {
            return self.poll_task(Box::pin(job.call(self.context)), origin);
        }
        let context = &mut self.context.borrow_mut();
        self.session.with_origin(origin, || match job {
            Job::PromiseJob(job) => report_failure(job.call(context), context),
            Job::GenericJob(job) => report_failure(job.call(context), context),
            other => unreachable!("Boa queued a job that only an embedder can make: {other:?}"),
        });
    }

    fn poll_task(&mut self, mut task: Task<'a>, origin: Origin) {
        let waker = Waker::from(self.woken.clone());
        let poll = || task.as_mut().poll(&mut task::Context::from_waker(&waker));
        match self.session.with_origin(origin.clone(), poll) {
            Poll::Ready(result) => report_failure(result, &mut self.context.borrow_mut()),
            Poll::Pending => self.tasks.push((task, origin)),
        }
    }

    fn report_unhandled_rejections(&self) {
        let context = &mut self.context.borrow_mut();
        for (promise, origin) in self.realm.jobs.take_unhandled() {
            if let Ok(PromiseState::Rejected(reason)) = JsPromise::from_object(promise).map(|it| it.state()) {
                let error = JsError::from_opaque(reason);
                self.session.with_origin(origin, || host::report_uncaught(error, true, context));
            }
        }
    }

    /// Nothing is ready to run: tidies up, and sleeps until a frame comes or a timer is due.
    fn idle(&mut self) -> Result<(), Malformed> {
        if std::mem::take(&mut self.may_be_stalled)
            && !self.realm.runs.is_empty()
            && !self.realm.has_background_work()
        {
            self.fail_stalled_runs();
            return Ok(());
        }
        if !self.awaiting_settle.is_empty() && !self.realm.has_background_work() {
            for id in std::mem::take(&mut self.awaiting_settle) {
                self.reply_empty(to_host::DONE, id);
            }
        }
        self.realm.pids.report_dropped(|frame| self.session.send(frame));
        self.realm.host_streams.report_dropped(self.session);
        self.realm.callbacks.forget_released(self.session);
        self.session.report();
        let next_timer = self.realm.timers.next_due();
        let awaits_only_timers = next_timer != NEVER && !self.realm.host_calls.any_pending();
        self.session.wait(next_timer, !awaits_only_timers)
    }

    /// The guest has no timer or host call left, so only the host could settle what the open runs await.
    fn fail_stalled_runs(&mut self) {
        let (realm, session) = (self.realm, self.session);
        self.run_turn(Origin::default(), |context| {
            let may_be_called =
                host::call_system("mayCallGuest", &[], context).is_ok_and(|it| it.to_boolean());
            if !may_be_called && session.inbox.borrow().is_empty() {
                let message = "The code awaits a promise that nothing is left to settle";
                realm.runs.fail_awaiting(|| JsNativeError::error().with_message(message).into());
            }
        });
        self.may_be_stalled = false;
    }

    /// Makes this process a template, unless the guest has work left. In a template it returns only in a fork.
    fn snapshot(&mut self, id: u32) -> Result<(), Malformed> {
        let mut reply = self.session.begin_reply(to_host::DONE, id);
        let pending = [self.realm.timers.count(), self.realm.host_calls.pending_count()];
        frames::pending_work(&mut reply.frame, pending);
        if pending != [0, 0] {
            self.session.reply(id, reply, true);
            return Ok(());
        }
        // A fork that inherits no garbage and no young objects copies fewer pages.
        boa_gc::force_collect();
        boam_guard::release_memory();
        self.session.reply(id, reply, false);
        self.session.await_fork()?;
        boa_engine::embedding::reseed();
        self.realm.timers.restart_clock();
        Ok(())
    }

    fn drop_open_calls(&mut self) {
        loop {
            let Some((_, id)) = self.session.calls.borrow().earliest() else { break };
            self.reply_empty(to_host::DROPPED, id);
        }
        for id in std::mem::take(&mut self.awaiting_settle) {
            self.reply_empty(to_host::DROPPED, id);
        }
        self.realm.pids.report_all(|frame| self.session.send(frame));
    }

    fn reply_empty(&self, kind: u8, id: u32) {
        self.session.reply(id, self.session.begin_reply(kind, id).empty(), self.realm.has_background_work());
    }
}
