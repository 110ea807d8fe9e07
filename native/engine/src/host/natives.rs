//! The private `host` object that units are given. `packages/js-shim/guest` declares its type.

use boa_engine::builtins::promise::PromiseState;
use boa_engine::job::{GenericJob, Job};
use boa_engine::native_function::NativeFunctionPointer;
use boa_engine::object::builtins::JsArray;
use boa_engine::property::PropertyDescriptor;
use boa_engine::{
    Context, JsArgs, JsError, JsNativeError, JsObject, JsResult, JsString, JsValue, NativeFunction, js_string,
};

use super::timers::{Action, Timer, Timers};
use super::{calls, console, intl, path, streams, units, web};
use crate::clock::now;
use crate::codec;
use crate::context_data::ContextData;
use crate::protocol::host_call::{BLOCKING, NO_ANSWER, STRUCTURED, SYSTEM};
use crate::realm::require;
use crate::session::Session;

const FUNCTIONS: &[(&str, NativeFunctionPointer)] = &[
    ("call", |_, args, context| calls::call(SYSTEM | BLOCKING, args, context)),
    ("callAsync", |_, args, context| calls::call(SYSTEM, args, context)),
    ("cast", |_, args, context| calls::call(SYSTEM | NO_ANSWER, args, context)),
    ("callStructured", |_, args, context| calls::call(SYSTEM | STRUCTURED, args, context)),
    ("callPath", call_path),
    ("sendItem", streams::send_item),
    ("streamEnded", streams::ended),
    ("load", |_, args, context| units::load(&args.get_or_undefined(0).to_string(context)?, context)),
    ("builtin", units::builtin),
    ("define", define),
    ("console", console::write),
    ("report", report),
    ("setTimer", set_timer),
    ("clearTimer", clear_timer),
    ("refTimer", ref_timer),
    ("queueMicrotask", queue_microtask),
    ("now", elapsed),
    ("timeOrigin", time_origin),
    ("brand", brand),
    ("promiseState", promise_state),
    ("evaluate", require::evaluate),
    ("requireModule", require::require_module),
    ("zoneId", intl::zone_id),
    ("zoneOffset", intl::zone_offset),
    ("forgetLocalZone", intl::forget_local_zone),
    ("temporalSlots", intl::temporal_slots),
    ("durationFields", intl::duration_fields),
];

/// It has no prototype, so nothing that a guest puts on `Object.prototype` can get hold of it.
pub fn host_object(context: &mut Context) -> JsObject {
    let host = JsObject::with_null_proto();
    for &(name, function) in FUNCTIONS.iter().chain(web::FUNCTIONS) {
        let function = NativeFunction::from_fn_ptr(function).to_js_function(context.realm());
        let property = PropertyDescriptor::builder().value(function).writable(false).enumerable(true);
        host.insert_property(JsString::from(name), property.configurable(false));
    }
    host
}

fn callback(value: &JsValue) -> JsResult<JsObject> {
    value
        .as_callable()
        .ok_or_else(|| JsNativeError::typ().with_message("the callback must be a function").into())
}

fn define(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let (name, entry) = (args.get_or_undefined(0).to_string(context)?, callback(args.get_or_undefined(1))?);
    units::Units::of(context).entries.borrow_mut().insert(name, entry);
    Ok(JsValue::undefined())
}

fn call_path(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    path::call_path(&args.get_or_undefined(0).to_string(context)?, args.get(1..).unwrap_or_default(), context)
}

fn report(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    calls::report_uncaught(JsError::from_opaque(args.get_or_undefined(0).clone()), false, context);
    Ok(JsValue::undefined())
}

fn set_timer(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let (callback, delay) =
        (callback(args.get_or_undefined(0))?, args.get_or_undefined(1).to_number(context)?);
    let timers = Timers::of(context);
    if timers.count() >= timers.limit {
        let message = format!("more than {} timers (limits.timers)", timers.limit);
        return Err(JsNativeError::range().with_message(message).into());
    }
    let repeats = args.get_or_undefined(2).to_boolean();
    let action = if repeats { Action::Every(callback, delay) } else { Action::Once(callback) };
    let id = timers.set(delay, Timer { action, origin: Session::of(context).origin() });
    Ok(id.into())
}

fn clear_timer(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let id = args.get_or_undefined(0).as_number().unwrap_or(0.0);
    Timers::of(context).clear(id as u64);
    Ok(JsValue::undefined())
}

fn ref_timer(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let id = args.get_or_undefined(0).as_number().unwrap_or(0.0);
    Timers::of(context).set_referenced(id as u64, args.get_or_undefined(1).to_boolean());
    Ok(JsValue::undefined())
}

fn queue_microtask(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let callback = callback(args.get_or_undefined(0))?;
    let run = move |context: &mut Context| callback.call(&JsValue::undefined(), &[], context);
    context.enqueue_job(Job::GenericJob(GenericJob::new(run, context.realm().clone())));
    Ok(JsValue::undefined())
}

/// Milliseconds in steps of 5 µs, as browsers give them, to blunt timing attacks.
fn elapsed(_: &JsValue, _: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let steps = (now() - Timers::of(context).time_origin.get().0) / 5000;
    Ok((steps as f64 / 200.0).into())
}

fn time_origin(_: &JsValue, _: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    Ok(((Timers::of(context).time_origin.get().1.as_micros() / 5) as f64 / 200.0).into())
}

fn brand(_: &JsValue, args: &[JsValue], _: &mut Context) -> JsResult<JsValue> {
    Ok(JsString::from(args.get_or_undefined(0).as_object().as_ref().map_or("Other", codec::brand)).into())
}

fn promise_state(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let state = match args.get_or_undefined(0).as_promise().map(|promise| promise.state()) {
        Some(PromiseState::Fulfilled(value)) => vec![js_string!("fulfilled").into(), value],
        Some(PromiseState::Rejected(reason)) => vec![js_string!("rejected").into(), reason],
        Some(PromiseState::Pending) | None => vec![js_string!("pending").into()],
    };
    Ok(JsArray::from_iter(state, context).into())
}
