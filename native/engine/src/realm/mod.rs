//! A Boa context and all the state that belongs to it. A reset replaces the whole of it.

pub mod blocking;
mod globals;
mod jobs;
mod modules;
mod outcomes;
pub mod requests;
pub mod require;
mod run;
mod snippet;

use std::rc::Rc;

use boa_engine::{Context, JsResult, JsValue};

use crate::codec::thrown::HostErrors;
use crate::codec::{Classes, Pids};
use crate::context_data::ContextData;
use crate::frames::Config;
use crate::host::runs::Runs;
use crate::host::streams::{self, HostStreams};
use crate::host::timers::Timers;
use crate::host::{self, Callbacks, ConsoleBudget, Hooks, HostCalls};
use crate::session::Session;
use jobs::Jobs;
use modules::Modules;
use outcomes::Outcomes;
use requests::Scripts;

/// About twice V8's depth, since re-entry from a built-in counts twice. Past it is a `RangeError`.
const CALL_DEPTH: usize = 25_000;
const STACK_SLOTS: usize = 1 << 21;

/// The parts of a context's state that the event loop drives. Native functions do not know this type: they
/// find the part that they need through [`ContextData`].
pub struct Realm {
    pub jobs: Rc<Jobs>,
    pub timers: Rc<Timers>,
    pub host_calls: Rc<HostCalls>,
    pub outcomes: Rc<Outcomes>,
    pub runs: Rc<Runs>,
    pub pids: Rc<Pids>,
    pub callbacks: Rc<Callbacks>,
    pub host_streams: Rc<HostStreams>,
}

impl Realm {
    pub fn create(config: &Config, session: &Rc<Session>) -> JsResult<(Self, Context)> {
        let timers = Rc::new(Timers::new(config.timers));
        let hooks = Hooks { await_answer: blocking::await_answer, receive_stream: streams::receive };
        let realm = Self {
            jobs: Rc::new(Jobs::new(session.clone(), timers.clone())),
            timers,
            host_calls: Rc::new(HostCalls::new(config.host_calls, hooks)),
            outcomes: Rc::default(),
            runs: Rc::default(),
            pids: Rc::default(),
            callbacks: Rc::default(),
            host_streams: Rc::new(HostStreams::new(config.host_calls)),
        };
        let modules = Rc::new(Modules::default());
        let mut context = Context::builder()
            .code_cache(session.code.clone())
            .host_hooks(realm.jobs.clone())
            .job_executor(realm.jobs.clone())
            .module_loader(modules.clone())
            .build()?;
        context.runtime_limits_mut().set_recursion_limit(CALL_DEPTH);
        context.runtime_limits_mut().set_stack_size_limit(STACK_SLOTS);

        boa_engine::embedding::set_sampler(crate::sampler::sample, &mut context);

        session.attach(&mut context);
        modules.attach(&mut context);
        realm.jobs.attach(&mut context);
        realm.callbacks.attach(&mut context);
        realm.host_streams.attach(&mut context);
        realm.timers.attach(&mut context);
        realm.host_calls.attach(&mut context);
        realm.outcomes.attach(&mut context);
        realm.runs.attach(&mut context);
        Rc::new(run::Snippets::default()).attach(&mut context);
        realm.pids.attach(&mut context);
        Rc::new(Classes::new(host::buffer_prototype, &context)).attach(&mut context);
        Rc::new(HostErrors::default()).attach(&mut context);
        Rc::new(Scripts::default()).attach(&mut context);
        Rc::new(ConsoleBudget::new(config.console_output)).attach(&mut context);
        host::install(&config.bindings, &mut context)?;
        Ok((realm, context))
    }

    /// A request whose outcome is known. What is left of a run's timers ends with it.
    pub fn next_outcome(&self) -> Option<(u32, JsResult<JsValue>)> {
        self.outcomes
            .next()
            .or_else(|| self.runs.take_ended().inspect(|&(id, _)| self.timers.clear_all_of(id)))
    }

    /// Whether guest code may run again without a new request.
    pub fn has_background_work(&self) -> bool {
        self.timers.count() > 0 || self.host_calls.any_pending()
    }
}
