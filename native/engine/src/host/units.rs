//! Units: boam's own guest code, fetched from the host and run when it is first needed.

use std::cell::{OnceCell, RefCell};
use std::sync::Arc;

use boa_engine::program::Program;
use boa_engine::property::{PropertyDescriptor, PropertyKey};
use boa_engine::{
    Context, Finalize, JsArgs, JsNativeError, JsObject, JsResult, JsString, JsValue, NativeFunction, Trace,
    js_string,
};
use rustc_hash::FxHashMap;

use super::calls::call_system;
use crate::context_data::ContextData;
use crate::frames::Binding;

pub struct Units {
    /// What each unit returned.
    loaded: RefCell<FxHashMap<JsString, JsValue>>,
    /// The functions that units defined for the host to call.
    pub entries: RefCell<FxHashMap<JsString, JsObject>>,
    /// The argument that every unit is given. It is made when the first unit loads.
    host_object: OnceCell<JsObject>,
    make_host_object: fn(&mut Context) -> JsObject,
    /// The globals of the bare context. A unit loads late, when the guest may have replaced them.
    builtins: Vec<(PropertyKey, JsValue)>,
}

impl ContextData for Units {}

impl Units {
    /// No guest code may have run in `context` yet.
    pub fn new(make_host_object: fn(&mut Context) -> JsObject, context: &Context) -> Self {
        let global = context.global_object();
        let global = global.borrow();
        let with_value = |key| global.properties().get(&key)?.value().map(|value| (key, value.clone()));
        let builtins = global.shape().keys().into_iter().filter_map(with_value).collect();
        let (loaded, entries, host_object) = Default::default();
        Self { loaded, entries, host_object, make_host_object, builtins }
    }
}

/// `host.builtin(name)`.
pub fn builtin(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let (name, units) = (args.get_or_undefined(0).to_property_key(context)?, Units::of(context));
    let found = units.builtins.iter().find(|(key, _)| *key == name);
    Ok(found.map(|(_, value)| value.clone()).unwrap_or_default())
}

pub fn load(unit: &JsString, context: &mut Context) -> JsResult<JsValue> {
    let units = Units::of(context);
    if let Some(exports) = units.loaded.borrow().get(unit) {
        return Ok(exports.clone());
    }
    let source = call_system("unit", &[unit.clone().into()], context)?.to_string(context)?;
    let file = format!("boam:{}", unit.display_escaped());
    let factory = match &Program::parse(source.as_str(), &file, context)? {
        Program::Script(script) => script.evaluate(context)?.as_callable(),
        Program::Module(_) => None,
    };
    let factory =
        factory.ok_or_else(|| JsNativeError::typ().with_message(format!("{file} is not a unit")))?;
    let host = units.host_object.get_or_init(|| (units.make_host_object)(context)).clone();
    let exports = factory.call(&JsValue::undefined(), &[host.into()], context)?;
    units.loaded.borrow_mut().insert(unit.clone(), exports.clone());
    Ok(exports)
}

/// Calls the function that `unit` defines under `name`.
pub fn invoke(
    unit: &JsString,
    name: &JsString,
    args: &[JsValue],
    context: &mut Context,
) -> JsResult<JsValue> {
    load(unit, context)?;
    let entry = Units::of(context).entries.borrow().get(name).cloned();
    let missing = || format!("boam:{} does not define {}", unit.display_escaped(), name.display_escaped());
    let entry = entry.ok_or_else(|| JsNativeError::reference().with_message(missing()))?;
    entry.call(&JsValue::undefined(), args, context)
}

/// `Buffer.prototype`, unless its unit is not loaded and `load` is false, or loading it fails.
pub fn buffer_prototype(load: bool, context: &mut Context) -> Option<JsObject> {
    let unit = js_string!("buffer");
    let exports = if load {
        self::load(&unit, context).ok()
    } else {
        Units::of(context).loaded.borrow().get(&unit).cloned()
    };
    let own =
        |owner: JsObject, key: JsString| owner.borrow().properties().get(&key.into())?.value()?.as_object();
    own(own(exports?.as_object()?, js_string!("Buffer"))?, js_string!("prototype"))
}

#[derive(Trace, Finalize)]
struct Lazy {
    owner: JsObject,
    key: JsString,
    // SAFETY: a binding holds no garbage-collected value.
    #[unsafe_ignore_trace]
    binding: Arc<Binding>,
}

impl Lazy {
    /// The accessor is one function: it is the setter when it is given an argument.
    fn access(this: &JsValue, args: &[JsValue], lazy: &Self, context: &mut Context) -> JsResult<JsValue> {
        if !args.is_empty() {
            // As with a data property, assigning on an object that inherits it gives that object its own.
            let target = this.as_object().unwrap_or_else(|| lazy.owner.clone());
            return lazy.define(&target, args.get_or_undefined(0).clone(), context);
        }
        let exports = load(&lazy.binding.unit.as_str().into(), context)?.to_object(context)?;
        let value = exports.get(JsString::from(lazy.binding.path.as_str()), context)?;
        let current = lazy.owner.borrow().properties().get(&lazy.key.clone().into());
        // A guest that froze the owner keeps the accessor, and one that replaced it keeps its own value.
        if current.is_some_and(|it| it.is_accessor_descriptor() && it.expect_configurable()) {
            return lazy.define(&lazy.owner, value, context);
        }
        Ok(value)
    }

    fn define(&self, target: &JsObject, value: JsValue, context: &mut Context) -> JsResult<JsValue> {
        let property = PropertyDescriptor::builder().value(value.clone()).writable(true).configurable(true);
        target.define_property_or_throw(
            self.key.clone(),
            property.enumerable(*target != self.owner),
            context,
        )?;
        Ok(value)
    }
}

/// Defines the property at the binding's path as an accessor that loads its unit.
pub fn bind_lazily(binding: &Arc<Binding>, context: &mut Context) -> JsResult<()> {
    let mut segments = binding.path.split('.');
    let key = JsString::from(segments.next_back().unwrap_or_default());
    let owner = segments.try_fold(context.global_object(), |owner, segment| {
        owner.get(JsString::from(segment), context)?.to_object(context)
    })?;
    let lazy = Lazy { owner: owner.clone(), key: key.clone(), binding: binding.clone() };
    let access =
        NativeFunction::from_copy_closure_with_captures(Lazy::access, lazy).to_js_function(context.realm());
    let accessor = PropertyDescriptor::builder().get(access.clone()).set(access);
    owner.insert_property(key, accessor.enumerable(false).configurable(true));
    Ok(())
}
