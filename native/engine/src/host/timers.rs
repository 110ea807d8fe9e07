//! The guest's pending timers, in the order in which they fall due.

use std::cell::RefCell;
use std::collections::BTreeMap;

use boa_engine::job::TimeoutJob;
use boa_engine::{Context, JsObject, JsResult, JsValue};
use rustc_hash::FxHashMap;

use crate::clock::{NEVER, Time, after, now};
use crate::context_data::ContextData;
use crate::session::origin::Origin;

pub enum Action {
    Once(JsObject),
    Every(JsObject, f64),
    /// One of the engine's own, for `Atomics.waitAsync`.
    Engine(TimeoutJob),
}

impl Action {
    pub fn run(self, context: &mut Context) -> JsResult<JsValue> {
        match self {
            Self::Once(callback) | Self::Every(callback, _) => {
                callback.call(&JsValue::undefined(), &[], context)
            }
            Self::Engine(job) if job.cancelled() => Ok(JsValue::undefined()),
            Self::Engine(job) => job.call(context),
        }
    }
}

pub struct Timer {
    pub action: Action,
    pub origin: Origin,
}

#[derive(Default)]
struct Schedule {
    queue: BTreeMap<(Time, u64), Timer>,
    due_times: FxHashMap<u64, Time>,
    last_id: u64,
}

impl Schedule {
    fn insert(&mut self, id: u64, milliseconds: f64, timer: Timer) {
        let due = after(now(), milliseconds);
        self.due_times.insert(id, due);
        self.queue.insert((due, id), timer);
    }
}

pub struct Timers {
    /// When the realm was made, which `performance.now()` counts from.
    pub time_origin: Time,
    /// How many timers guest code may have set at once.
    pub limit: usize,
    schedule: RefCell<Schedule>,
}

impl ContextData for Timers {}

impl Timers {
    pub fn new(limit: usize) -> Self {
        Self { time_origin: now(), limit, schedule: RefCell::default() }
    }

    pub fn set(&self, milliseconds: f64, timer: Timer) -> u64 {
        let mut schedule = self.schedule.borrow_mut();
        schedule.last_id += 1;
        let id = schedule.last_id;
        schedule.insert(id, milliseconds, timer);
        id
    }

    pub fn clear(&self, id: u64) {
        let mut schedule = self.schedule.borrow_mut();
        if let Some(due) = schedule.due_times.remove(&id) {
            schedule.queue.remove(&(due, id));
        }
    }

    pub fn count(&self) -> usize {
        self.schedule.borrow().queue.len()
    }

    pub fn next_due(&self) -> Time {
        self.schedule.borrow().queue.first_key_value().map_or(NEVER, |(&(due, _), _)| due)
    }

    /// Takes a timer that was due before `time`. A repeating one is set again, so that its own
    /// callback can clear it.
    pub fn take_due(&self, time: Time) -> Option<Timer> {
        self.take_due_among(time, |_| true).ok()
    }

    /// [`take_due`](Self::take_due) among the timers of some origins. If none is due, gives when one will be.
    pub fn take_due_among(&self, time: Time, is_wanted: impl Fn(&Origin) -> bool) -> Result<Timer, Time> {
        let mut schedule = self.schedule.borrow_mut();
        let (&(due, id), _) =
            schedule.queue.iter().find(|(_, timer)| is_wanted(&timer.origin)).ok_or(NEVER)?;
        let timer = (due < time).then(|| schedule.queue.remove(&(due, id))).flatten().ok_or(due)?;
        schedule.due_times.remove(&id);
        if let Action::Every(callback, period) = &timer.action {
            let action = Action::Every(callback.clone(), *period);
            schedule.insert(id, *period, Timer { action, origin: timer.origin.clone() });
        }
        Ok(timer)
    }
}
