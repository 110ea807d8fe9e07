//! Finds and calls a guest function by its name.

use boa_engine::{Context, JsNativeError, JsResult, JsString, JsValue, embedding, js_string};

/// Walks a dotted path from the global scope, property by property, and calls what it finds.
pub fn call_path(name: &JsString, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let dot = js_string!(".");
    let segment_end = |from: usize| name.index_of(dot.as_str(), from).unwrap_or(name.len());
    let mut end = segment_end(0);
    let first = name.slice(0, end);
    let mut owner = JsValue::undefined();
    let mut value = match embedding::global_lexical(&first, context) {
        Some(value) => value,
        None => context.global_object().get(first.clone(), context)?,
    };
    if value.is_undefined() && !context.global_object().has_property(first.clone(), context)? {
        let message = format!("{} is not defined", first.display_escaped());
        return Err(JsNativeError::reference().with_message(message).into());
    }
    while end < name.len() && !value.is_null_or_undefined() {
        let start = end + 1;
        end = segment_end(start);
        let next = value.to_object(context)?.get(name.slice(start, end), context)?;
        owner = std::mem::replace(&mut value, next);
    }
    let Some(function) = value.as_callable() else {
        let message = format!("{} is not a function", name.display_escaped());
        return Err(JsNativeError::typ().with_message(message).into());
    };
    function.call(&owner, args, context)
}
