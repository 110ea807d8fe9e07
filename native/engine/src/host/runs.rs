//! The runs that are open. A run ends as a Node program does: when it has its value and its timers and host
//! calls have ended, or at the first error that nothing catches.

use std::cell::RefCell;
use std::collections::BTreeMap;

use boa_engine::{JsError, JsResult, JsValue};

use crate::context_data::ContextData;
use crate::session::origin::Origin;

struct Run {
    origin: Origin,
    outcome: Option<JsResult<JsValue>>,
}

#[derive(Default)]
pub struct Runs(RefCell<BTreeMap<u32, Run>>);

impl ContextData for Runs {}

impl Runs {
    pub fn open(&self, origin: Origin) {
        self.0.borrow_mut().insert(origin.request(), Run { origin, outcome: None });
    }

    pub fn is_empty(&self) -> bool {
        self.0.borrow().is_empty()
    }

    pub fn succeed(&self, id: u32, value: JsValue) {
        if let Some(run) = self.0.borrow_mut().get_mut(&id) {
            run.outcome.get_or_insert(Ok(value));
        }
    }

    /// Gives the error back if `id` is not an open run. Only a run's first error counts.
    pub fn fail(&self, id: u32, error: JsError) -> Option<JsError> {
        let mut runs = self.0.borrow_mut();
        let Some(run) = runs.get_mut(&id) else { return Some(error) };
        if !matches!(run.outcome, Some(Err(_))) {
            run.outcome = Some(Err(error));
        }
        None
    }

    /// Fails every run that still awaits its value.
    pub fn fail_awaiting(&self, error: impl Fn() -> JsError) {
        for run in self.0.borrow_mut().values_mut() {
            run.outcome.get_or_insert_with(|| Err(error()));
        }
    }

    /// Removes a run that has ended, and gives its id and outcome.
    pub fn take_ended(&self) -> Option<(u32, JsResult<JsValue>)> {
        let mut runs = self.0.borrow_mut();
        let has_ended = |run: &Run| match &run.outcome {
            Some(Ok(_)) => !run.origin.has_pending_work(),
            Some(Err(_)) => true,
            None => false,
        };
        let id = runs.iter().find_map(|(&id, run)| has_ended(run).then_some(id))?;
        Some((id, runs.remove(&id)?.outcome?))
    }
}
