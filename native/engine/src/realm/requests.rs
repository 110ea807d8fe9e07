//! What each request does in the guest, and how its outcome becomes a reply.

use std::cell::RefCell;

use boa_engine::program::Program;
use boa_engine::{Context, JsResult, JsString, JsValue, Script, js_string};
use rustc_hash::FxHashMap;

use super::globals::define_globals;
use super::outcomes::{continue_after, follow, settle};
use super::{modules, run};
use crate::codec::{self, Encoder, Failure, thrown};
use crate::context_data::ContextData;
use crate::frames::{Operation, Reply, Request};
use crate::host::{self, Callbacks};
use crate::protocol::{Malformed, Text, request, to_host};
use crate::session::Session;

const CACHED_SCRIPTS: usize = 64;
const CACHED_SOURCE_SIZE: usize = 4096;

/// Compiled scripts that declare nothing, and so can run again, by file name and source.
#[derive(Default)]
pub struct Scripts(RefCell<FxHashMap<Box<[u8]>, Script>>);

impl ContextData for Scripts {}

/// Starts a request. Its outcome lands in `Outcomes`, now or later.
pub fn begin(request: Request<'_>, context: &mut Context) -> Result<(), Malformed> {
    let id = request.id;
    let started = match request.operation {
        Operation::Eval { filename, source, .. } if request.flags & request::MAIN != 0 => {
            compile(&source, &filename.to_lossy(), context)
                .and_then(|program| run_main(id, filename.to_js(), &program, context))
        }
        Operation::Eval { filename, source, bytes } => {
            compile_cached(bytes, &source, &filename, context).and_then(|program| run(id, program, context))
        }
        Operation::Module { name, filename, source } => {
            modules::parse(source.as_str(), &filename.to_lossy(), context)
                .and_then(|module| modules::load(id, name.to_js(), module, context))
        }
        Operation::Call { name, mut arguments } => codec::decode_list(&mut arguments, context)?
            .and_then(|args| host::call_path(&name.to_js(), &args, context))
            .and_then(|value| follow(id, value, context)),
        Operation::Invoke { unit, name, mut arguments } => codec::decode_list(&mut arguments, context)?
            .and_then(|args| host::invoke(&unit.to_js(), &name.to_js(), &args, context))
            .and_then(|value| follow(id, value, context)),
        Operation::Callback { number, mut arguments, .. } => {
            // The host sends no call of a callback after its release, or after a reset.
            let function = Callbacks::of(context).get(number).ok_or(Malformed)?;
            codec::decode_list(&mut arguments, context)?
                .and_then(|args| function.call(&JsValue::undefined(), &args, context))
                .and_then(|value| follow(id, value, context))
        }
        Operation::Run { filename, source, bytes, mut values } => {
            let args = match codec::decode(&mut values, context)? {
                Ok(globals) => {
                    codec::decode_list(&mut values, context)?.map(|args| (globals.as_object(), args))
                }
                Err(error) => Err(error),
            };
            args.map(|(globals, args)| {
                run::begin(id, run::Input { filename, source, bytes, globals, args }, context)
            })
        }
        Operation::Globals { mut object } => codec::decode(&mut object, context)?
            .and_then(|globals| define_globals(&globals.to_object(context)?, context))
            .and_then(|()| follow(id, JsValue::undefined(), context)),
    };
    if let Err(error) = started {
        settle(id, Err(error), context);
    }
    Ok(())
}

fn compile_cached(
    key: &[u8],
    source: &Text<'_>,
    filename: &Text<'_>,
    context: &mut Context,
) -> JsResult<Program> {
    let cache = Scripts::of(context);
    let cacheable = key.len() <= CACHED_SOURCE_SIZE;
    if cacheable && let Some(script) = cache.0.borrow().get(key) {
        return Ok(Program::Script(script.clone()));
    }
    let program = compile(source, &filename.to_lossy(), context);
    if let (true, Ok(Program::Script(script))) = (cacheable, &program)
        && script.declares_nothing()
    {
        let mut scripts = cache.0.borrow_mut();
        if scripts.len() == CACHED_SCRIPTS {
            scripts.clear();
        }
        scripts.insert(key.into(), script.clone());
    }
    program
}

/// Compiles a script now, and not when it first runs, so that the extra memory granted for compiling is
/// withdrawn before any of its code runs.
fn compile(source: &Text<'_>, filename: &str, context: &mut Context) -> JsResult<Program> {
    let session = Session::of(context);
    session.headroom.grant(source.as_str().len());
    let program = Program::parse(source.as_str(), filename, context)?;
    if let Program::Script(script) = &program {
        script.codeblock(context)?;
        session.headroom.withdraw();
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

/// The reply to the request `id`, unless it has had one. The result's getters run here, within the
/// request's own time limit.
pub fn reply(id: u32, outcome: JsResult<JsValue>, session: &Session, context: &mut Context) -> Option<Reply> {
    let (flags, origin) = session.calls.borrow().get(id).map(|call| (call.flags, call.origin.clone()))?;
    Some(session.with_origin(origin, || {
        let mut done = session.begin_reply(to_host::DONE, id);
        let encoded = outcome.map_err(Failure::Threw).and_then(|value| {
            let value = match flags & (request::IGNORE_VALUE | request::INSPECT | request::STREAM) {
                0 => value,
                request::INSPECT => {
                    host::invoke(&js_string!("inspect"), &js_string!("inspect"), &[value], context)?
                }
                request::STREAM => host::invoke(
                    &js_string!("stream"),
                    &js_string!("stream.open"),
                    &[id.into(), value],
                    context,
                )?,
                _ => JsValue::undefined(),
            };
            Encoder::new(&mut done.frame, session.value_limits).value(value, context)
        });
        match encoded {
            Ok(()) => done,
            Err(Failure::Threw(error)) => {
                let mut reply = session.begin_reply(to_host::THREW, id);
                thrown::write(&mut reply.frame, error, session.value_limits, context);
                reply
            }
            Err(Failure::Refused(error)) => {
                let mut reply = session.begin_reply(to_host::REFUSED, id);
                error.write(&mut reply.frame);
                reply
            }
        }
    }))
}
