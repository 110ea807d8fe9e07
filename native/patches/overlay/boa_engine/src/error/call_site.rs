//! `Error.prepareStackTrace`, and the call sites that it is given, as in V8.

use boa_gc::{Finalize, Trace};

use super::frame::Frame;
use crate::{
    Context, JsArgs, JsData, JsObject, JsResult, JsValue, NativeFunction,
    builtins::{Array, error::Error},
    js_error, js_string,
    object::FunctionObjectBuilder,
    property::PropertyDescriptor,
    vm::shadow_stack::Backtrace,
};

/// What a context keeps for `Error.prepareStackTrace`.
#[derive(Debug, Default)]
pub(crate) struct StackPreparation {
    /// An error that the function itself makes gets a plain stack.
    running: bool,
    /// The prototype of call sites, made on first use.
    prototype: Option<JsObject>,
}

#[derive(Debug, Trace, Finalize, JsData)]
struct CallSite(#[unsafe_ignore_trace] Frame);

type Method = fn(&Frame) -> JsValue;

/// Frames keep no receiver or function alive, so they answer as those of strict code do in V8.
const METHODS: &[(&str, Method)] = &[
    ("getFileName", |frame| js_string!(frame.file.as_str()).into()),
    ("getScriptNameOrSourceURL", |frame| js_string!(frame.file.as_str()).into()),
    ("getLineNumber", |frame| frame.line.into()),
    ("getColumnNumber", |frame| frame.column.into()),
    ("getFunctionName", |frame| {
        if frame.function.is_empty() { JsValue::null() } else { frame.function.clone().into() }
    }),
    ("getMethodName", |_| JsValue::null()),
    ("getTypeName", |_| JsValue::null()),
    ("getPromiseIndex", |_| JsValue::null()),
    ("getThis", |_| JsValue::undefined()),
    ("getFunction", |_| JsValue::undefined()),
    ("getEvalOrigin", |_| JsValue::undefined()),
    ("isConstructor", |frame| frame.construct.into()),
    ("isToplevel", |frame| (!frame.construct).into()),
    ("isEval", |frame| frame.in_eval.into()),
    ("isNative", |_| false.into()),
    ("isAsync", |_| false.into()),
    ("isPromiseAll", |_| false.into()),
    ("toString", |frame| js_string!(frame.to_string()).into()),
];

fn prototype(context: &mut Context) -> JsObject {
    if let Some(prototype) = &context.vm.stack_preparation.prototype {
        return prototype.clone();
    }
    let prototype = JsObject::with_object_proto(context.intrinsics());
    for &(name, method) in METHODS {
        let body = NativeFunction::from_copy_closure(move |this, _, _| {
            let site = this.as_object().and_then(|site| Some(method(&site.downcast_ref::<CallSite>()?.0)));
            site.ok_or_else(|| js_error!(TypeError: "'this' of {} is no call site", name))
        });
        let function = FunctionObjectBuilder::new(context.realm(), body).name(name).build();
        prototype.create_non_enumerable_data_property_or_throw(js_string!(name), function, context);
    }
    context.vm.stack_preparation.prototype = Some(prototype.clone());
    prototype
}

/// `Error.prepareStackTrace`, if it is a function that is not running. Runs no JavaScript.
fn hook(context: &Context) -> Option<JsObject> {
    let error = context.intrinsics().constructors().error().constructor();
    let property = error.borrow().properties().get(&js_string!("prepareStackTrace").into())?;
    property.value()?.as_callable().filter(|_| !context.vm.stack_preparation.running)
}

/// The `stack` that `Error.prepareStackTrace` gives `error`, if that function is set.
pub(crate) fn prepared_stack(
    error: &JsObject,
    backtrace: &Backtrace,
    context: &mut Context,
) -> JsResult<Option<JsValue>> {
    let Some(hook) = hook(context) else {
        return Ok(None);
    };
    let prototype = prototype(context);
    let frames = backtrace.frames().take(context.stack_trace_limit());
    let sites = frames.map(|frame| JsObject::from_proto_and_data(prototype.clone(), CallSite(frame)).into());
    let arguments = [error.clone().into(), Array::create_array_from_list(sites, context).into()];
    let this = context.intrinsics().constructors().error().constructor().into();

    context.vm.stack_preparation.running = true;
    let stack = hook.call(&this, &arguments, context);
    context.vm.stack_preparation.running = false;
    stack.map(Some)
}

/// Leaves `Error.prepareStackTrace` to the first read of `stack`: the engine makes errors where no
/// JavaScript may run.
pub(super) fn prepare_on_read(error: &JsObject, text: JsValue, context: &mut Context) {
    if hook(context).is_none() {
        return;
    }
    let get = NativeFunction::from_copy_closure_with_captures(
        |_, _, (error, text), context| {
            let backtrace =
                error.downcast_ref::<Error>().and_then(|error| error.stack.0.backtrace().cloned());
            let stack = prepared_stack(error, &backtrace.unwrap_or_default(), context)?;
            keep_stack(error, stack.unwrap_or_else(|| text.clone()), context)
        },
        (error.clone(), text),
    );
    let set = NativeFunction::from_copy_closure_with_captures(
        |_, args, error, context| keep_stack(error, args.get_or_undefined(0).clone(), context),
        error.clone(),
    );
    let [get, set] = [get, set].map(|function| function.to_js_function(context.realm()));
    let accessor = PropertyDescriptor::builder().get(get).set(set).enumerable(false).configurable(true);
    error.insert_property(js_string!("stack"), accessor);
}

/// Makes `stack` a data property, unless the error has been frozen since.
fn keep_stack(error: &JsObject, stack: JsValue, context: &mut Context) -> JsResult<JsValue> {
    let property = PropertyDescriptor::builder().value(stack.clone()).writable(true).build();
    error.__define_own_property__(&js_string!("stack").into(), property, &mut context.into())?;
    Ok(stack)
}
