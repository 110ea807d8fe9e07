//! What each request does in the guest, and how its outcome becomes a reply.

use std::cell::RefCell;

use boa_engine::object::builtins::JsPromise;
use boa_engine::program::Program;
use boa_engine::property::{PropertyDescriptor, PropertyKey};
use boa_engine::{
    Context, JsArgs, JsError, JsNativeError, JsObject, JsResult, JsString, JsValue, NativeFunction, Script,
    Trace, embedding, js_string,
};
use rustc_hash::FxHashMap;

use crate::codec::thrown;
use crate::codec::{self, Encoder, Failure};
use crate::host;
use crate::protocol::{Malformed, Reader, Text, request, to_guest, to_host};
use crate::realm::Realm;
use crate::realm::modules;

const CACHED_SCRIPTS: usize = 64;
const CACHED_SOURCE_SIZE: usize = 4096;

/// Compiled scripts that declare nothing, and so can run again, by file name and source.
#[derive(Default)]
pub struct Scripts(RefCell<FxHashMap<Box<[u8]>, Script>>);

/// Starts the request `id`. Its outcome lands in `Realm::settled`, now or later.
pub fn begin(
    kind: u8,
    id: u32,
    flags: u8,
    mut body: Reader<'_>,
    context: &mut Context,
) -> Result<(), Malformed> {
    let started = match kind {
        to_guest::EVAL if flags & request::MAIN != 0 => {
            let (filename, source) = (body.text()?, body.text()?);
            compile(&source, &filename.to_lossy(), context)
                .and_then(|program| run_main(id, filename.to_js(), &program, context))
        }
        to_guest::EVAL => parse(body, context)?.and_then(|program| run(id, program, context)),
        to_guest::MODULE => {
            let (name, filename, source) = (body.text()?.to_js(), body.text()?.to_lossy(), body.text()?);
            modules::parse(source.as_str(), &filename, context)
                .and_then(|module| modules::load(id, name, module, context))
        }
        to_guest::CALL => {
            let (name, args) = (body.text()?.to_js(), codec::decode_list(&mut body, context)?);
            call(&name, &args, context).and_then(|value| follow(id, value, context))
        }
        to_guest::INVOKE => {
            let (unit, name) = (body.text()?.to_js(), body.text()?.to_js());
            let args = codec::decode_list(&mut body, context)?;
            host::invoke(&unit, &name, &args, context).and_then(|value| follow(id, value, context))
        }
        to_guest::GLOBALS => {
            let globals = codec::decode(&mut body, context)?.as_object().ok_or(Malformed)?;
            define_globals(&globals, context).and_then(|()| follow(id, JsValue::undefined(), context))
        }
        _ => return Err(Malformed),
    };
    if let Err(error) = started {
        settle(id, Err(error), context);
    }
    Ok(())
}

fn parse(mut body: Reader<'_>, context: &mut Context) -> Result<JsResult<Program>, Malformed> {
    let (realm, key) = (Realm::of(context), body.0);
    let cacheable = key.len() <= CACHED_SOURCE_SIZE;
    if cacheable && let Some(script) = realm.scripts.0.borrow().get(key) {
        return Ok(Ok(Program::Script(script.clone())));
    }
    let (filename, source) = (body.text()?.to_lossy(), body.text()?);
    let program = compile(&source, &filename, context);
    if let (true, Ok(Program::Script(script))) = (cacheable, &program)
        && script.declares_nothing()
    {
        let mut scripts = realm.scripts.0.borrow_mut();
        if scripts.len() == CACHED_SCRIPTS {
            scripts.clear();
        }
        scripts.insert(key.into(), script.clone());
    }
    Ok(program)
}

/// A script is compiled here, so that it runs under the plain memory limit.
fn compile(source: &Text<'_>, filename: &str, context: &mut Context) -> JsResult<Program> {
    let realm = Realm::of(context);
    realm.session.headroom.grant(source.as_str().len());
    let program = Program::parse(source.as_str(), filename, context)?;
    if let Program::Script(script) = &program {
        script.codeblock(context)?;
        realm.session.headroom.withdraw();
    }
    Ok(program)
}

fn run(id: u32, program: Program, context: &mut Context) -> JsResult<()> {
    match &program {
        Program::Script(script) => follow(id, script.evaluate(context)?, context),
        Program::Module(module) => modules::evaluate(id, module, context),
    }
}

fn run_main(id: u32, filename: JsString, program: &Program, context: &mut Context) -> JsResult<()> {
    let script = match program {
        Program::Script(script) => script,
        Program::Module(module) => return modules::load(id, filename, module.clone(), context),
    };
    match script.evaluate(context)?.as_promise().filter(|_| script.is_async()) {
        Some(awaits) => continue_after(id, &awaits, (), context, |id, (), outcome, context| {
            outcome.and_then(|_| follow(id, JsValue::undefined(), context))
        }),
        None => follow(id, JsValue::undefined(), context),
    }
}

/// Walks a dotted path from the global scope, property by property, and calls what it finds.
fn call(name: &JsString, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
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

fn define_globals(globals: &JsObject, context: &mut Context) -> JsResult<()> {
    for key in globals.own_property_keys(context)? {
        let value = globals.get(key.clone(), context)?;
        define_global(key, value, context)?;
    }
    Ok(())
}

pub fn define_global(key: PropertyKey, value: JsValue, context: &mut Context) -> JsResult<()> {
    let global = context.global_object();
    // A `var` or a function declaration cannot be redefined, only assigned.
    if global.borrow().properties().get(&key).is_some_and(|old| old.configurable() == Some(false)) {
        return global.set(key, value, true, context).map(drop);
    }
    let property =
        PropertyDescriptor::builder().value(value).writable(true).enumerable(true).configurable(true);
    global.define_property_or_throw(key, property, context).map(drop)
}

fn settle(id: u32, outcome: JsResult<JsValue>, context: &Context) {
    Realm::of(context).settled.borrow_mut().push_back((id, outcome));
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

/// Encodes the outcome, which runs the guest's getters on the call's own time, and sends it.
pub fn reply(id: u32, outcome: JsResult<JsValue>, context: &mut Context) {
    let realm = Realm::of(context);
    let session = &realm.session;
    let Some((flags, origin)) = session.calls.borrow().get(id).map(|call| (call.flags, call.origin.clone()))
    else {
        return;
    };
    let frame = session.with_origin(origin, || {
        let mut done = session.begin_reply(to_host::DONE, id);
        let encoded = outcome.map_err(Failure::Threw).and_then(|value| {
            let value = match flags & (request::IGNORE_VALUE | request::INSPECT) {
                0 => value,
                request::INSPECT => {
                    host::invoke(&js_string!("inspect"), &js_string!("inspect"), &[value], context)?
                }
                _ => JsValue::undefined(),
            };
            Encoder::new(&mut done, session.value_limits).value(value, context)
        });
        match encoded {
            Ok(()) => done,
            Err(Failure::Threw(error)) => {
                let mut frame = session.begin_reply(to_host::THREW, id);
                thrown::write(&mut frame, error, context);
                frame
            }
            Err(Failure::Refused(error)) => {
                let mut frame = session.begin_reply(to_host::REFUSED, id);
                error.write(&mut frame);
                frame
            }
        }
    });
    session.reply(id, frame, realm.has_background_work());
}
