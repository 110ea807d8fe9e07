//! Defines globals for the host.

use boa_engine::property::{PropertyDescriptor, PropertyKey};
use boa_engine::{Context, JsObject, JsResult, JsValue};

/// Makes a global of each field of `globals`.
pub fn define_globals(globals: &JsObject, context: &mut Context) -> JsResult<()> {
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
