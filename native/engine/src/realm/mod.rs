//! A context and everything that belongs to it. A reset replaces the whole of it.

pub mod jobs;
pub mod modules;
pub mod requests;
pub mod timers;

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use boa_engine::{Context, JsResult, JsValue};

use crate::codec::Pids;
use crate::host::{self, ConsoleBudget, HostCalls, Units};
use crate::protocol::Config;
use crate::realm::jobs::Jobs;
use crate::realm::modules::Modules;
use crate::realm::requests::Scripts;
use crate::realm::timers::Timers;
use crate::session::Session;
use crate::watchdog::{Time, now};

/// About twice V8's depth, since re-entry from a built-in counts twice. Past it is a `RangeError`.
const CALL_DEPTH: usize = 25_000;
const STACK_SLOTS: usize = 1 << 21;

pub struct Realm {
    pub session: Rc<Session>,
    pub began: Time,
    pub jobs: Jobs,
    pub timers: RefCell<Timers>,
    pub timer_limit: usize,
    pub host_calls: HostCalls,
    pub console: ConsoleBudget,
    pub units: Units,
    pub modules: Modules,
    pub scripts: Scripts,
    /// Calls whose outcome is known. They are answered once the microtasks have run.
    pub settled: RefCell<VecDeque<(u32, JsResult<JsValue>)>>,
}

impl Realm {
    pub fn create(config: &Config, session: Rc<Session>) -> JsResult<(Rc<Self>, Context)> {
        let realm = Rc::new(Self {
            session,
            began: now(),
            jobs: Jobs::default(),
            timers: RefCell::default(),
            timer_limit: config.timers,
            host_calls: HostCalls::new(config.host_calls),
            console: ConsoleBudget::new(config.console_output),
            units: Units::default(),
            modules: Modules::default(),
            scripts: Scripts::default(),
            settled: RefCell::default(),
        });
        let mut context = Context::builder()
            .host_hooks(realm.clone())
            .job_executor(realm.clone())
            .module_loader(realm.clone())
            .build()?;
        context.runtime_limits_mut().set_recursion_limit(CALL_DEPTH);
        context.runtime_limits_mut().set_stack_size_limit(STACK_SLOTS);
        context.insert_data(realm.clone());
        context.insert_data(Rc::new(Pids::default()));
        host::install(&config.bindings, &mut context)?;
        Ok((realm, context))
    }

    pub fn of(context: &Context) -> Rc<Self> {
        context.get_data::<Rc<Self>>().expect("native functions exist only in a realm's context").clone()
    }

    /// Whether guest code may run again without a new request.
    pub fn has_background_work(&self) -> bool {
        self.timers.borrow().count() > 0 || self.host_calls.any_pending()
    }
}
