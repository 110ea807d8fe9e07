//! The guest's pending timers, in the order in which they fall due.

use std::collections::BTreeMap;

use boa_engine::JsObject;
use boa_engine::job::TimeoutJob;
use rustc_hash::FxHashMap;

use crate::session::origin::Origin;
use crate::watchdog::{NEVER, Time, after, now};

pub enum Action {
    Once(JsObject),
    Every(JsObject, f64),
    /// One of the engine's own, for `Atomics.waitAsync`.
    Engine(TimeoutJob),
}

pub struct Timer {
    pub action: Action,
    pub origin: Origin,
}

#[derive(Default)]
pub struct Timers {
    queue: BTreeMap<(Time, u64), Timer>,
    due_times: FxHashMap<u64, Time>,
    last_id: u64,
}

impl Timers {
    pub fn set(&mut self, milliseconds: f64, timer: Timer) -> u64 {
        self.last_id += 1;
        self.schedule(self.last_id, milliseconds, timer);
        self.last_id
    }

    fn schedule(&mut self, id: u64, milliseconds: f64, timer: Timer) {
        let due = after(now(), milliseconds);
        self.due_times.insert(id, due);
        self.queue.insert((due, id), timer);
    }

    pub fn clear(&mut self, id: u64) {
        if let Some(due) = self.due_times.remove(&id) {
            self.queue.remove(&(due, id));
        }
    }

    pub fn count(&self) -> usize {
        self.queue.len()
    }

    pub fn next_due(&self) -> Time {
        self.queue.first_key_value().map_or(NEVER, |(&(due, _), _)| due)
    }

    /// Takes a timer that was due before `time`. A repeating one is set again, so that its own
    /// callback can clear it.
    pub fn take_due(&mut self, time: Time) -> Option<Timer> {
        let ((_, id), timer) = self.queue.first_entry().filter(|first| first.key().0 < time)?.remove_entry();
        self.due_times.remove(&id);
        if let Action::Every(callback, period) = &timer.action {
            let action = Action::Every(callback.clone(), *period);
            self.schedule(id, *period, Timer { action, origin: timer.origin.clone() });
        }
        Some(timer)
    }
}
