//! Units: boam's own guest code, fetched from the host and run when it is first needed.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use boa_engine::embedding::standard_global;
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
use crate::session::Session;

pub struct Units {
    /// What each unit returned.
    loaded: RefCell<FxHashMap<JsString, JsValue>>,
    /// The functions that units defined for the host to call.
    pub entries: RefCell<FxHashMap<JsString, JsObject>>,
    /// The argument that every unit is given. It is made when the first unit loads.
    host_object: OnceCell<JsObject>,
    make_host_object: fn(&mut Context) -> JsObject,
    /// By its path, what each binding replaced.
    replaced: RefCell<Vec<(JsString, JsValue)>>,
    /// The bindings below built-ins that are yet to be made.
    waiting: RefCell<Vec<Arc<Binding>>>,
}

impl ContextData for Units {}

impl Units {
    /// No guest code may have run in `context` yet.
    pub fn install(
        make_host_object: fn(&mut Context) -> JsObject,
        bindings: &[Arc<Binding>],
        context: &mut Context,
    ) {
        let (loaded, entries, host_object, replaced, waiting) = Default::default();
        let units = Rc::new(Self { loaded, entries, host_object, make_host_object, replaced, waiting });
        let weak = Rc::downgrade(&units);
        let hook = move |name: &JsString, built_in: &JsObject| {
            if let Some(units) = weak.upgrade() {
                units.bind_waiting(name, built_in);
            }
        };
        context.realm().built_in_hook().get_or_init(|| Box::new(hook));
        let global = context.global_object();
        for binding in bindings {
            if units.bind(global.clone(), &binding.path, binding).is_none() {
                units.waiting.borrow_mut().push(binding.clone());
            }
        }
        units.attach(context);
    }

    /// Binds the paths that begin with `name`, now that its object has been made.
    pub fn bind_waiting(&self, name: &JsString, built_in: &JsObject) {
        let is_below =
            |binding: &mut Arc<Binding>| binding.path.split('.').next().is_some_and(|root| *name == root);
        let bindings: Vec<_> = self.waiting.borrow_mut().extract_if(.., is_below).collect();
        for binding in bindings {
            let bound = self.bind(built_in.clone(), &binding.path[name.len() + 1..], &binding);
            bound.expect("every binding has an owner");
        }
    }

    /// Defines the property at `path` as one whose first read loads the binding's unit. `None` if its owner
    /// has not been made.
    fn bind(&self, root: JsObject, path: &str, binding: &Arc<Binding>) -> Option<()> {
        let own =
            |owner: &JsObject, key: &PropertyKey| owner.borrow().properties().get(key)?.value().cloned();
        let mut keys = path.split('.').map(|segment| PropertyKey::from(JsString::from(segment)));
        let key = keys.next_back()?;
        let owner = keys.try_fold(root, |owner, key| own(&owner, &key)?.as_object())?;
        if let Some(old) = own(&owner, &key) {
            self.replaced.borrow_mut().push((binding.path.as_str().into(), old));
        }
        let make = |_: &JsValue, _: &[JsValue], binding: &Captured, context: &mut Context| {
            let exports = load(&binding.0.unit.as_str().into(), context)?.to_object(context)?;
            exports.get(JsString::from(binding.0.path.as_str()), context)
        };
        owner.insert_lazy_property(
            key,
            NativeFunction::from_copy_closure_with_captures(make, Captured(binding.clone())),
        );
        Some(())
    }
}

#[derive(Trace, Finalize)]
// SAFETY: a binding holds no garbage-collected value.
struct Captured(#[unsafe_ignore_trace] Arc<Binding>);

/// `host.builtin(name)`: a standard global, or what a binding replaced. A unit loads late, when the guest may have
/// replaced either.
pub fn builtin(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let name = args.get_or_undefined(0).to_string(context)?;
    if name == "globalThis" {
        return Ok(context.global_object().into());
    }
    // Making the root of a path applies the bindings below it.
    let root = name.slice(0, name.iter().position(|unit| unit == u16::from(b'.')).unwrap_or(name.len()));
    let standard = standard_global(&root, context)?.filter(|_| root == name);
    let replaced = || {
        Units::of(context)
            .replaced
            .borrow()
            .iter()
            .find(|(path, _)| *path == name)
            .map(|(_, old)| old.clone())
    };
    Ok(standard.or_else(replaced).unwrap_or_default())
}

pub fn load(unit: &JsString, context: &mut Context) -> JsResult<JsValue> {
    let units = Units::of(context);
    if let Some(exports) = units.loaded.borrow().get(unit) {
        return Ok(exports.clone());
    }
    let source = call_system("unit", &[unit.clone().into()], context)?.to_string(context)?;
    let file = format!("boam:{}", unit.display_escaped());
    let code = &Session::of(context).code;
    let before = code.expect_repeats(true);
    let program = Program::parse(source.as_str(), &file, context);
    code.expect_repeats(before);
    let factory = match &program? {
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
