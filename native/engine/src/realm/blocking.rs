//! What a guest does while it is blocked on a host call: it runs the callbacks that the handler calls.
//!
//! The blocked code is still on the stack, so this is a small event loop of its own. It runs only work that
//! descends from those callbacks, and leaves the rest for the real one.

use boa_engine::job::Job;
use boa_engine::{Context, JsResult, JsValue};
use boam_guard::safepoint;

use super::jobs::Jobs;
use super::outcomes::Outcomes;
use super::requests;
use crate::clock::{NEVER, now};
use crate::context_data::ContextData;
use crate::frames::Request;
use crate::host::timers::Timers;
use crate::host::{self, HostCalls};
use crate::protocol::Malformed;
use crate::session::Session;
use crate::session::inbox::{Received, Unblocking};
use crate::session::origin::Origin;

/// Blocks until the host answers the call `id`.
pub fn await_answer(id: u32, session: &Session, context: &mut Context) -> Result<Received, Malformed> {
    session.inbox.borrow_mut().block_on(id);
    loop {
        session.wait(NEVER, true)?;
        let Some(event) = session.inbox.borrow_mut().next_unblocking() else { continue };
        session.take_turn()?;
        return match event {
            Unblocking::Answer(answer) => Ok(answer),
            request @ Unblocking::Request(_) => session.within_turn(|| {
                let earlier_jobs = Jobs::of(context).count();
                NestedLoop { session, earlier_jobs, open: Vec::new() }.run(request, context)
            }),
        };
    }
}

struct NestedLoop<'a> {
    session: &'a Session,
    /// How many microtasks the blocked code had queued. They wait until it has finished.
    earlier_jobs: usize,
    /// The calls of callbacks that began here and have no reply yet.
    open: Vec<u32>,
}

impl NestedLoop<'_> {
    fn run(&mut self, first: Unblocking, context: &mut Context) -> Result<Received, Malformed> {
        let mut next = Some(first);
        loop {
            if next.is_some() {
                self.session.take_turn()?;
            }
            match next {
                Some(Unblocking::Answer(answer)) => return Ok(answer),
                Some(Unblocking::Request(request)) => self.begin(&request, context)?,
                None => self.advance(context)?,
            }
            self.reply(context);
            // A callback that returned no promise leaves its microtasks for later, as any function does.
            if !self.open.is_empty() {
                self.run_microtasks(context);
                self.reply(context);
            }
            self.session.wait_for_room();
            next = self.session.inbox.borrow_mut().next_unblocking();
        }
    }

    fn begin(&mut self, received: &Received, context: &mut Context) -> Result<(), Malformed> {
        let request = Request::parse(received.kind, received.id, received.body())?;
        let origin = self.session.open_call(&request);
        self.open.push(request.id);
        self.session.arm();
        self.session.with_origin(origin, || requests::begin(request, context))
    }

    /// Delivers one answer or fires one timer that an open callback waits for, or else sleeps.
    fn advance(&self, context: &mut Context) -> Result<(), Malformed> {
        if self.open.is_empty() {
            return self.session.wait(NEVER, true);
        }
        let is_ours = |origin: &Origin| self.open.contains(&origin.request());
        let (calls, timers) = (HostCalls::of(context), Timers::of(context));
        let answer = self
            .session
            .inbox
            .borrow_mut()
            .find_answer(|id| calls.origin_of(id).is_some_and(|it| is_ours(&it)));
        if let Some((call, answer)) = answer.and_then(|answer| Some((calls.take(answer.id)?, answer))) {
            self.session.take_turn()?;
            return self.session.with_origin(call.origin.clone(), || call.settle(&answer, context));
        }
        match timers.take_due_among(now(), is_ours) {
            Ok(timer) => {
                self.session.take_turn()?;
                self.session.with_origin(timer.origin, || report_failure(timer.action.run(context), context));
                Ok(())
            }
            Err(next_due) => self.session.wait(next_due, true),
        }
    }

    fn run_microtasks(&self, context: &mut Context) {
        let jobs = Jobs::of(context);
        while let Some((job, origin)) = jobs.next_after(self.earlier_jobs) {
            safepoint();
            self.session.with_origin(origin, || match job {
                Job::PromiseJob(job) => report_failure(job.call(context), context),
                Job::GenericJob(job) => report_failure(job.call(context), context),
                other => unreachable!("`next_after` gives no other kind: {other:?}"),
            });
        }
    }

    fn reply(&mut self, context: &mut Context) {
        let outcomes = Outcomes::of(context);
        while let Some((id, outcome)) = outcomes.next_among(&self.open) {
            self.open.retain(|&open| open != id);
            if let Some(reply) = requests::reply(id, outcome, self.session, context) {
                // The blocked code is yet to run on, which is work without a request.
                self.session.reply(id, reply, true);
            }
        }
    }
}

pub fn report_failure(result: JsResult<JsValue>, context: &mut Context) {
    if let Err(error) = result {
        host::report_uncaught(error, false, context);
    }
}
