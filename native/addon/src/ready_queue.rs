//! Tells JavaScript which guests have output, with one wake-up however much of it there is.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError};

use napi::bindgen_prelude::Function;
use napi::threadsafe_function::{ThreadsafeFunction, ThreadsafeFunctionCallMode};
use napi::{Result, Status};

/// Weak, so that it never keeps Node alive. It carries no data, so a refused call loses nothing.
type Bell = ThreadsafeFunction<(), (), (), Status, false, true>;

struct State {
    callers: VecDeque<u32>,
    armed: bool,
    bell: Option<Bell>,
}

pub struct Doorbell {
    state: Mutex<State>,
    /// Lets JavaScript poll without contending for the lock.
    has_callers: AtomicBool,
}

impl Doorbell {
    pub fn new(callback: &Function<(), ()>) -> Result<Self> {
        let bell = callback.build_threadsafe_function().weak::<true>().build()?;
        let state = State { callers: VecDeque::new(), armed: true, bell: Some(bell) };
        Ok(Self { state: Mutex::new(state), has_callers: AtomicBool::new(false) })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn ring(&self, caller: u32) {
        let mut state = self.state();
        state.callers.push_back(caller);
        if std::mem::take(&mut state.armed)
            && let Some(bell) = &state.bell
        {
            self.has_callers.store(true, SeqCst);
            bell.call((), ThreadsafeFunctionCallMode::NonBlocking);
        }
        drop(state);
        self.has_callers.store(true, SeqCst);
    }

    pub fn next_caller(&self) -> Option<u32> {
        if !self.has_callers.load(SeqCst) {
            return None;
        }
        let mut state = self.state();
        self.has_callers.store(state.callers.len() > 1, SeqCst);
        state.callers.pop_front()
    }

    /// Has the next caller wake JavaScript, unless one is waiting already.
    pub fn arm(&self) -> bool {
        let mut state = self.state();
        state.armed = state.callers.is_empty();
        state.armed
    }

    pub fn silence(&self) {
        self.state().bell = None;
    }
}
