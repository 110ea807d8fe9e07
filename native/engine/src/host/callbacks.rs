//! The guest functions that the host holds as callbacks.

use std::cell::RefCell;

use boa_engine::JsObject;
use rustc_hash::FxHashMap;

use crate::context_data::ContextData;
use crate::protocol::Writer;
use crate::session::Session;

/// By the bits of their numbers. A number is never used twice, not even after a reset.
#[derive(Default)]
pub struct Callbacks(RefCell<FxHashMap<u64, JsObject>>);

impl ContextData for Callbacks {}

impl Callbacks {
    /// Numbers the functions among a host call's arguments, each given with the place of its number in
    /// `frame`. The frame must be sent next: the host refuses numbers that do not rise.
    pub fn register(&self, functions: Vec<(usize, JsObject)>, frame: &mut Writer, session: &Session) {
        self.forget_released(session);
        for (position, function) in functions {
            let number = session.next_callback();
            frame.0[position..position + size_of::<f64>()].copy_from_slice(&number.to_le_bytes());
            self.0.borrow_mut().insert(number.to_bits(), function);
        }
    }

    pub fn get(&self, number: f64) -> Option<JsObject> {
        self.0.borrow().get(&number.to_bits()).cloned()
    }

    /// Lets go of the functions that the host has released.
    pub fn forget_released(&self, session: &Session) {
        for number in session.inbox.borrow_mut().released_callbacks() {
            self.0.borrow_mut().remove(&number.to_bits());
        }
    }
}
