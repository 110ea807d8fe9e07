//! The guest's pending timers, in the order in which they fall due.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::time::{Duration, UNIX_EPOCH};

use boa_engine::job::TimeoutJob;
use boa_engine::{Context, JsObject, JsResult, JsValue};
use rustc_hash::{FxHashMap, FxHashSet};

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
    /// The timers that do not keep a run open.
    unreferenced: FxHashSet<u64>,
    last_id: u64,
}

impl Schedule {
    fn insert(&mut self, id: u64, milliseconds: f64, timer: Timer) {
        let due = after(now(), milliseconds);
        self.due_times.insert(id, due);
        timer.origin.count_pending(1);
        self.queue.insert((due, id), timer);
    }

    /// Gives the timer, and whether it was referenced.
    fn remove(&mut self, id: u64) -> Option<(Timer, bool)> {
        let timer = self.queue.remove(&(self.due_times.remove(&id)?, id))?;
        let was_referenced = !self.unreferenced.remove(&id);
        if was_referenced {
            timer.origin.count_pending(-1);
        }
        Some((timer, was_referenced))
    }

    fn set_referenced(&mut self, id: u64, is_referenced: bool) {
        let Some(timer) = self.due_times.get(&id).and_then(|&due| self.queue.get(&(due, id))) else { return };
        let changed =
            if is_referenced { self.unreferenced.remove(&id) } else { self.unreferenced.insert(id) };
        if changed {
            timer.origin.count_pending(if is_referenced { 1 } else { -1 });
        }
    }
}

pub struct Timers {
    /// When the realm was made or forked, which `performance.now()` counts from, and that as a Unix time.
    pub time_origin: Cell<(Time, Duration)>,
    /// How many timers guest code may have set at once.
    pub limit: usize,
    schedule: RefCell<Schedule>,
}

impl ContextData for Timers {}

fn this_moment() -> (Time, Duration) {
    (now(), UNIX_EPOCH.elapsed().unwrap_or_default())
}

impl Timers {
    pub fn new(limit: usize) -> Self {
        Self { time_origin: Cell::new(this_moment()), limit, schedule: RefCell::default() }
    }

    pub fn restart_clock(&self) {
        self.time_origin.set(this_moment());
    }

    pub fn set(&self, milliseconds: f64, timer: Timer) -> u64 {
        let mut schedule = self.schedule.borrow_mut();
        schedule.last_id += 1;
        let id = schedule.last_id;
        schedule.insert(id, milliseconds, timer);
        id
    }

    pub fn clear(&self, id: u64) {
        self.schedule.borrow_mut().remove(id);
    }

    /// Clears every timer that descends from `request`.
    pub fn clear_all_of(&self, request: u32) {
        let mut schedule = self.schedule.borrow_mut();
        let owned = schedule.queue.iter().filter(|(_, timer)| timer.origin.request() == request);
        for id in owned.map(|(&(_, id), _)| id).collect::<Vec<_>>() {
            schedule.remove(id);
        }
    }

    /// As Node's `ref` and `unref`: only a referenced timer keeps a run open.
    pub fn set_referenced(&self, id: u64, is_referenced: bool) {
        self.schedule.borrow_mut().set_referenced(id, is_referenced);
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
        let (timer, was_referenced) = (due < time).then(|| schedule.remove(id)).flatten().ok_or(due)?;
        if let Action::Every(callback, period) = &timer.action {
            let action = Action::Every(callback.clone(), *period);
            schedule.insert(id, *period, Timer { action, origin: timer.origin.clone() });
            schedule.set_referenced(id, was_referenced);
        }
        Ok(timer)
    }
}
