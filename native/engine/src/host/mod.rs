//! What guest code can reach of the host: the global `beam`, and the private object that boam's own
//! guest code is given.

mod callbacks;
mod calls;
mod console;
pub mod intl;
mod natives;
mod path;
pub mod runs;
pub mod streams;
pub mod timers;
mod units;
mod web;

use std::sync::Arc;

use boa_engine::object::ObjectInitializer;
use boa_engine::property::Attribute;
use boa_engine::{Context, JsResult, NativeFunction, js_string};

pub use callbacks::Callbacks;
pub use calls::{Hooks, HostCalls, call_system, report_uncaught};
pub use console::ConsoleBudget;
pub use path::call_path;
pub use units::{Units, buffer_prototype, invoke};

use crate::frames::Binding;
use crate::protocol::host_call;

pub fn install(bindings: &[Arc<Binding>], context: &mut Context) -> JsResult<()> {
    let call =
        NativeFunction::from_fn_ptr(|_, args, context| calls::call(host_call::BLOCKING, args, context));
    let call_async = NativeFunction::from_fn_ptr(|_, args, context| calls::call(0, args, context));
    let beam = ObjectInitializer::new(context)
        .function(call, js_string!("call"), 1)
        .function(call_async, js_string!("callAsync"), 1)
        .build();
    context.register_global_property(
        js_string!("beam"),
        beam,
        Attribute::WRITABLE | Attribute::CONFIGURABLE,
    )?;
    intl::install(context);
    Units::install(natives::host_object, bindings, context);
    Ok(())
}
