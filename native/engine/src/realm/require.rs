//! What the guest's `require` needs of the engine. `packages/js-shim/guest/units/require.ts` has the rest.

use std::cell::RefCell;
use std::pin::pin;
use std::task::{self, Poll, Waker};

use boa_engine::builtins::promise::PromiseState;
use boa_engine::object::builtins::JsPromise;
use boa_engine::program::Program;
use boa_engine::{Context, JsArgs, JsError, JsNativeError, JsResult, JsValue, Module};

use super::jobs::Jobs;
use super::modules;
use crate::context_data::ContextData;
use crate::session::Session;

/// `host.evaluate(text, filename)`: the value of a script.
pub fn evaluate(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let text = args.get_or_undefined(0).to_string(context)?;
    let filename = args.get_or_undefined(1).to_string(context)?.to_std_string_lossy();
    Session::of(context).headroom.grant(text.len());
    match &Program::parse(text.as_str(), &filename, context)? {
        Program::Script(script) => script.evaluate(context),
        Program::Module(_) => {
            Err(JsNativeError::syntax().with_message(format!("{filename} is an ES module")).into())
        }
    }
}

/// `host.requireModule(name, importer)`: evaluates an ES module at once, and gives its namespace.
pub fn require_module(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let name = args.get_or_undefined(0).to_string(context)?;
    let module = modules::find(&name, args.get_or_undefined(1), false, context)?;
    load_now(&module, context)?;
    if let Some(obstacle) = module.obstacle_to_evaluating_now() {
        let message = format!("Cannot require {}, as {obstacle}; import it instead", name.display_escaped());
        return Err(JsNativeError::error().with_message(message).into());
    }
    module.link(context)?;
    let evaluated = module.evaluate(context)?;
    check(&evaluated, context)?;
    Ok(module.namespace(context).into())
}

/// Loads all that a module imports. Boa queues a job for each import, and here they are run at once.
fn load_now(module: &Module, context: &mut Context) -> JsResult<()> {
    let jobs = Jobs::of(context);
    let loaded = jobs.diverting_tasks(true, || {
        let loaded = module.load(context);
        let context = RefCell::new(&mut *context);
        while let Some(job) = jobs.next_diverted() {
            match pin!(job.call(&context)).poll(&mut task::Context::from_waker(Waker::noop())) {
                Poll::Ready(result) => result?,
                Poll::Pending => unreachable!("the module loader blocks on the host, and never awaits"),
            };
        }
        JsResult::Ok(loaded)
    })?;
    check(&loaded, context)
}

/// Throws what a promise was rejected with.
fn check(promise: &JsPromise, context: &Context) -> JsResult<()> {
    let PromiseState::Rejected(reason) = promise.state() else { return Ok(()) };
    Jobs::of(context).mark_handled(&promise.clone().into());
    Err(JsError::from_opaque(reason))
}
