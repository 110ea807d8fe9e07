//! Units: boam's own guest code, fetched from the host and run when it is first needed.

use std::cell::{OnceCell, RefCell};
use std::sync::Arc;

use boa_engine::program::Program;
use boa_engine::property::PropertyKey;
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
    /// The globals of the bare context, and by its path what each binding replaced. A unit loads late, when
    /// the guest may have replaced them.
    builtins: RefCell<Vec<(PropertyKey, JsValue)>>,
    /// The bindings that wait for Temporal to be made.
    temporal_bindings: RefCell<Vec<Arc<Binding>>>,
}

impl ContextData for Units {}

impl Units {
    /// No guest code may have run in `context` yet.
    pub fn new(make_host_object: fn(&mut Context) -> JsObject, context: &Context) -> Self {
        let global = context.global_object();
        let global = global.borrow();
        let with_value = |key| global.properties().get(&key)?.value().map(|value| (key, value.clone()));
        let builtins = RefCell::new(global.shape().keys().into_iter().filter_map(with_value).collect());
        let (loaded, entries, host_object, temporal_bindings) = Default::default();
        Self { loaded, entries, host_object, make_host_object, builtins, temporal_bindings }
    }
}

/// `host.builtin(name)`.
pub fn builtin(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let (name, units) = (args.get_or_undefined(0).to_property_key(context)?, Units::of(context));
    let builtins = units.builtins.borrow();
    let found = builtins.iter().find(|(key, _)| *key == name);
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

/// Temporal is itself made on first use, so the paths below it are bound then.
const IN_TEMPORAL: &str = "Temporal.";

/// Defines the property at the binding's path as one whose first read loads its unit.
pub fn bind_lazily(binding: &Arc<Binding>, context: &mut Context) -> JsResult<()> {
    if binding.path.starts_with(IN_TEMPORAL) {
        Units::of(context).temporal_bindings.borrow_mut().push(binding.clone());
        return Ok(());
    }
    bind_below(context.global_object(), &binding.path, binding, context)
}

pub fn bind_temporal(temporal: &JsObject, context: &mut Context) -> JsResult<()> {
    Units::of(context).temporal_bindings.take().iter().try_for_each(|binding| {
        bind_below(temporal.clone(), &binding.path[IN_TEMPORAL.len()..], binding, context)
    })
}

#[derive(Trace, Finalize)]
// SAFETY: a binding holds no garbage-collected value.
struct Captured(#[unsafe_ignore_trace] Arc<Binding>);

fn bind_below(root: JsObject, path: &str, binding: &Arc<Binding>, context: &mut Context) -> JsResult<()> {
    let mut segments = path.split('.');
    let key = PropertyKey::from(JsString::from(segments.next_back().unwrap_or_default()));
    let owner = segments
        .try_fold(root, |owner, segment| owner.get(JsString::from(segment), context)?.to_object(context))?;
    if let Some(replaced) = owner.borrow().properties().get(&key).and_then(|old| old.value().cloned()) {
        let path = JsString::from(binding.path.as_str());
        Units::of(context).builtins.borrow_mut().push((path.into(), replaced));
    }
    let make = |_: &JsValue, _: &[JsValue], binding: &Captured, context: &mut Context| {
        let exports = load(&binding.0.unit.as_str().into(), context)?.to_object(context)?;
        exports.get(JsString::from(binding.0.path.as_str()), context)
    };
    let make = NativeFunction::from_copy_closure_with_captures(make, Captured(binding.clone()));
    owner.insert_lazy_property(key, make);
    Ok(())
}
