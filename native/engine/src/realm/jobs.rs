//! Boa's hooks. Those for jobs and promises only queue; the event loop does the running.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;

use boa_engine::builtins::promise::{OperationType, Promise};
use boa_engine::context::{HostHooks, Zone};
use boa_engine::job::{Job, JobCallback, JobExecutor, NativeAsyncJob};
use boa_engine::object::builtins::JsFunction;
use boa_engine::{Context, JsObject, JsResult, JsString, JsValue};
use rustc_hash::FxHashMap;

use crate::context_data::ContextData;
use crate::host::timers::{Action, Timer, Timers};
use crate::host::{Units, intl};
use crate::session::Session;
use crate::session::origin::Origin;

pub struct Jobs {
    session: Rc<Session>,
    timers: Rc<Timers>,
    queue: RefCell<VecDeque<(Job, Origin)>>,
    /// Rejected promises that have no handler yet, numbered in the order of their rejection.
    unhandled: RefCell<FxHashMap<JsObject, (u64, Origin)>>,
    rejections: Cell<u64>,
    /// Where async jobs go instead of the queue, while `require` loads an ES module.
    diverted: RefCell<Option<VecDeque<NativeAsyncJob>>>,
}

impl ContextData for Jobs {}

impl Jobs {
    pub fn new(session: Rc<Session>, timers: Rc<Timers>) -> Self {
        Self {
            session,
            timers,
            queue: RefCell::default(),
            unhandled: RefCell::default(),
            rejections: Cell::new(0),
            diverted: RefCell::default(),
        }
    }

    pub fn of(context: &Context) -> Rc<Self> {
        context.downcast_job_executor().expect("every context is built with these jobs")
    }

    /// Runs `work` with new async jobs either set aside for [`Self::next_diverted`], or queued as usual.
    pub fn diverting_tasks<T>(&self, divert: bool, work: impl FnOnce() -> T) -> T {
        let outer = self.diverted.replace(divert.then(VecDeque::new));
        let result = work();
        self.diverted.replace(outer);
        result
    }

    pub fn next_diverted(&self) -> Option<NativeAsyncJob> {
        self.diverted.borrow_mut().as_mut()?.pop_front()
    }

    /// Keeps a rejected promise from being reported as unhandled.
    pub fn mark_handled(&self, promise: &JsObject) {
        self.unhandled.borrow_mut().remove(promise);
    }

    pub fn next(&self) -> Option<(Job, Origin)> {
        self.queue.borrow_mut().pop_front()
    }

    pub fn count(&self) -> usize {
        self.queue.borrow().len()
    }

    /// The first microtask past the first `skipped` jobs, other than a native future.
    pub fn next_after(&self, skipped: usize) -> Option<(Job, Origin)> {
        let mut queue = self.queue.borrow_mut();
        let is_plain = |(job, _): &(Job, Origin)| matches!(job, Job::PromiseJob(_) | Job::GenericJob(_));
        let index = queue.iter().skip(skipped).position(is_plain)?;
        queue.remove(skipped + index)
    }

    pub fn is_empty(&self) -> bool {
        self.queue.borrow().is_empty() && self.unhandled.borrow().is_empty()
    }

    pub fn take_unhandled(&self) -> Vec<(JsObject, Origin)> {
        let mut promises: Vec<_> = self.unhandled.take().into_iter().collect();
        promises.sort_by_key(|(_, (number, _))| *number);
        promises.into_iter().map(|(promise, (_, origin))| (promise, origin)).collect()
    }
}

impl JobExecutor for Jobs {
    fn enqueue_job(self: Rc<Self>, job: Job, _: &mut Context) {
        let job = match (job, &mut *self.diverted.borrow_mut()) {
            (Job::AsyncJob(task), Some(diverted)) => return diverted.push_back(task),
            (job, _) => job,
        };
        let origin = self.session.origin();
        if let Job::TimeoutJob(job) = job {
            let delay = job.timeout().as_millis() as f64;
            self.timers.set(delay, Timer { action: Action::Engine(job), origin });
        } else {
            self.queue.borrow_mut().push_back((job, origin));
        }
    }

    /// Does nothing: the event loop runs the jobs, once the guest code that queued them has returned.
    fn run_jobs(self: Rc<Self>, _: &mut Context) -> JsResult<()> {
        Ok(())
    }
}

impl HostHooks for Jobs {
    fn locale(&self, context: &mut Context) -> JsResult<Option<JsString>> {
        intl::default_locale(context)
    }

    fn time_zone(&self, context: &mut Context) -> JsResult<Option<Zone>> {
        intl::default_zone(context)
    }

    fn time_zone_name(&self, time: f64, context: &mut Context) -> JsResult<Option<JsString>> {
        intl::local_zone_name(time, context)
    }

    fn temporal_created(&self, temporal: &JsObject, context: &mut Context) -> JsResult<()> {
        Units::of(context).bind_waiting(&"Temporal".into(), temporal);
        Ok(())
    }

    fn make_job_callback(&self, callback: JsFunction, _: &mut Context) -> JobCallback {
        JobCallback::new(callback, self.session.origin())
    }

    fn call_job_callback(
        &self,
        job: &JobCallback,
        this: &JsValue,
        args: &[JsValue],
        context: &mut Context,
    ) -> JsResult<JsValue> {
        let origin = job.host_defined().downcast_ref::<Origin>().cloned().unwrap_or_default();
        self.session.with_origin(origin, || job.callback().call(this, args, context))
    }

    fn promise_rejection_tracker(&self, promise: &JsObject<Promise>, change: OperationType, _: &mut Context) {
        let promise = promise.clone().upcast();
        let number = self.rejections.replace(self.rejections.get() + 1);
        let mut unhandled = self.unhandled.borrow_mut();
        match change {
            OperationType::Reject => unhandled.insert(promise, (number, self.session.origin())),
            OperationType::Handle => unhandled.remove(&promise),
        };
    }
}
