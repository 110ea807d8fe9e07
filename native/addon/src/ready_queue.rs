//! Tells JavaScript which guests have output, with one wake-up however much of it there is.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError};

use napi::bindgen_prelude::Function;
use napi::threadsafe_function::{ThreadsafeFunction, ThreadsafeFunctionCallMode};
use napi::{Result, Status};

/// Weak, so that it never keeps Node alive. It carries no data, so a refused call loses nothing.
type Wake = ThreadsafeFunction<(), (), (), Status, false, true>;

struct State {
    guests: VecDeque<u32>,
    armed: bool,
    wake: Option<Wake>,
}

pub struct ReadyQueue {
    state: Mutex<State>,
    /// Lets JavaScript poll without contending for the lock.
    has_ready: AtomicBool,
}

impl ReadyQueue {
    pub fn new(callback: &Function<(), ()>) -> Result<Self> {
        let wake = callback.build_threadsafe_function().weak::<true>().build()?;
        let state = State { guests: VecDeque::new(), armed: true, wake: Some(wake) };
        Ok(Self { state: Mutex::new(state), has_ready: AtomicBool::new(false) })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn push(&self, guest: u32) {
        let mut state = self.state();
        state.guests.push_back(guest);
        if std::mem::take(&mut state.armed)
            && let Some(wake) = &state.wake
        {
            self.has_ready.store(true, SeqCst);
            wake.call((), ThreadsafeFunctionCallMode::NonBlocking);
        }
        drop(state);
        self.has_ready.store(true, SeqCst);
    }

    pub fn pop(&self) -> Option<u32> {
        if !self.has_ready.load(SeqCst) {
            return None;
        }
        let mut state = self.state();
        self.has_ready.store(state.guests.len() > 1, SeqCst);
        state.guests.pop_front()
    }

    /// Has the next `push` wake JavaScript. Gives `false`, and does nothing, if a guest is queued already.
    pub fn arm(&self) -> bool {
        let mut state = self.state();
        state.armed = state.guests.is_empty();
        state.armed
    }

    pub fn close(&self) {
        self.state().wake = None;
    }
}
