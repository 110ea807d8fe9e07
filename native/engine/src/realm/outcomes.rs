//! Follows a request's promises to its outcome, and keeps that until the event loop replies.

use std::cell::RefCell;
use std::collections::VecDeque;

use boa_engine::object::builtins::JsPromise;
use boa_engine::{Context, JsArgs, JsError, JsResult, JsValue, NativeFunction, Trace, js_string};

use crate::context_data::ContextData;

/// The requests whose outcome is known, by id. They are replied to once the microtasks have run.
#[derive(Default)]
pub struct Outcomes(RefCell<VecDeque<(u32, JsResult<JsValue>)>>);

impl ContextData for Outcomes {}

impl Outcomes {
    pub fn next(&self) -> Option<(u32, JsResult<JsValue>)> {
        self.0.borrow_mut().pop_front()
    }

    /// The first outcome of one of these requests, out of turn.
    pub fn next_among(&self, ids: &[u32]) -> Option<(u32, JsResult<JsValue>)> {
        let mut outcomes = self.0.borrow_mut();
        let index = outcomes.iter().position(|(id, _)| ids.contains(id))?;
        outcomes.remove(index)
    }

    pub fn is_empty(&self) -> bool {
        self.0.borrow().is_empty()
    }
}

pub fn settle(id: u32, outcome: JsResult<JsValue>, context: &Context) {
    Outcomes::of(context).0.borrow_mut().push_back((id, outcome));
}

/// Settles the call with `value`, once that is no longer a promise or another thenable.
pub fn follow(id: u32, value: JsValue, context: &mut Context) -> JsResult<()> {
    let promise = match (value.as_promise(), value.as_object()) {
        (Some(promise), _) => promise,
        (None, Some(object)) if object.get(js_string!("then"), context)?.is_callable() => {
            JsPromise::resolve(value, context)?
        }
        _ => {
            settle(id, Ok(value), context);
            return Ok(());
        }
    };
    continue_after(id, &promise, (), context, |id, (), outcome, context| follow(id, outcome?, context))
}

/// Calls `next` with the promise's outcome. If `next` fails, so does the call.
pub fn continue_after<T: Trace + Clone + 'static>(
    id: u32,
    promise: &JsPromise,
    captures: T,
    context: &mut Context,
    next: fn(u32, &T, JsResult<JsValue>, &mut Context) -> JsResult<()>,
) -> JsResult<()> {
    let [fulfilled, rejected] = [true, false].map(|fulfilled| {
        let react = move |_: &JsValue, args: &[JsValue], captures: &T, context: &mut Context| {
            let value = args.get_or_undefined(0).clone();
            let outcome = if fulfilled { Ok(value) } else { Err(JsError::from_opaque(value)) };
            if let Err(error) = next(id, captures, outcome, context) {
                settle(id, Err(error), context);
            }
            Ok(JsValue::undefined())
        };
        NativeFunction::from_copy_closure_with_captures(react, captures.clone())
            .to_js_function(context.realm())
    });
    promise.then(Some(fulfilled), Some(rejected), context).map(drop)
}
