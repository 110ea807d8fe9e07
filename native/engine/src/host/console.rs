//! The bound on console output.

use std::cell::Cell;

use boa_engine::{Context, JsArgs, JsNativeError, JsResult, JsValue, js_string};

use super::calls::call_named;
use crate::clock::{Time, now};
use crate::context_data::ContextData;
use crate::protocol::host_call::{NO_ANSWER, SYSTEM};

const WINDOW: Time = 1_000_000_000;
/// What a message counts besides its text, since even an empty one costs the host a log entry.
const MESSAGE_WEIGHT: usize = 32;

/// A rate, not a total, so that a runtime which lives for months can go on logging.
pub struct ConsoleBudget {
    per_window: usize,
    window_end: Cell<Time>,
    left: Cell<usize>,
}

impl ContextData for ConsoleBudget {}

impl ConsoleBudget {
    pub fn new(per_window: usize) -> Self {
        Self { per_window, window_end: Cell::new(0), left: Cell::new(0) }
    }

    fn spend(&self, size: usize) -> bool {
        let time = now();
        if time >= self.window_end.get() {
            self.window_end.set(time + WINDOW);
            self.left.set(self.per_window);
        }
        self.left.get().checked_sub(size).inspect(|&left| self.left.set(left)).is_some()
    }
}

/// `host.console(level, text)`.
pub fn write(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let budget = ConsoleBudget::of(context);
    let text = args.get_or_undefined(1).to_string(context)?;
    if !budget.spend(text.len() + MESSAGE_WEIGHT) {
        let limit = budget.per_window;
        let message = format!("more than {limit} bytes of console output in a second (limits.consoleOutput)");
        return Err(JsNativeError::range().with_message(message).into());
    }
    let args = [args.get_or_undefined(0).clone(), text.into()];
    call_named(SYSTEM | NO_ANSWER, &js_string!("console"), &args, context)
}
