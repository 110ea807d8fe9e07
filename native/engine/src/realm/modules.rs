//! ES modules. All source comes from the host; nothing here can read a file.

use std::cell::RefCell;
use std::rc::Rc;

use boa_engine::module::{ModuleLoader, ModuleRequest, Referrer, SyntheticModuleInitializer};
use boa_engine::property::{PropertyDescriptor, PropertyKey};
use boa_engine::string::JsStr;
use boa_engine::{
    Context, JsArgs, JsNativeError, JsObject, JsResult, JsString, JsValue, Module, NativeFunction, js_string,
};
use rustc_hash::FxHashMap;

use super::globals::define_global;
use super::jobs::Jobs;
use super::outcomes::{continue_after, follow};
use crate::context_data::ContextData;
use crate::host;
use crate::session::Session;

/// The modules that can be imported without asking the host for source, by name.
#[derive(Default)]
pub struct Modules(RefCell<FxHashMap<JsString, Module>>);

impl ContextData for Modules {}

impl Modules {
    fn replace(&self, name: JsString, module: Option<Module>) -> Option<Module> {
        match module {
            Some(module) => self.0.borrow_mut().insert(name, module),
            None => self.0.borrow_mut().remove(&name),
        }
    }
}

pub fn parse(source: JsStr<'_>, filename: &str, context: &mut Context) -> JsResult<Module> {
    Session::of(context).headroom.grant(source.len());
    Module::parse_text(source, filename, context)
}

/// `loadModule`. The module is registered before it is evaluated, so that an import cycle finds it. If
/// evaluation fails, the name goes back to the module that had it.
pub fn load(id: u32, name: JsString, module: Module, context: &mut Context) -> JsResult<()> {
    let previous = Modules::of(context).replace(name.clone(), Some(module.clone()));
    let evaluated = module.load_link_evaluate(context);
    continue_after(id, &evaluated, (name, module, previous), context, |id, captures, outcome, context| {
        let (name, module, previous) = captures;
        let modules = Modules::of(context);
        if outcome.is_err() && modules.0.borrow().get(name) == Some(module) {
            modules.replace(name.clone(), previous.clone());
        }
        outcome?;
        promote_exports(module, context)?;
        follow(id, JsValue::undefined(), context)
    })
}

/// `eval` of a source with `import` or `export`. Its imports stay visible too, as a REPL needs.
pub fn evaluate(id: u32, module: &Module, context: &mut Context) -> JsResult<()> {
    let evaluated = module.load_link_evaluate(context);
    continue_after(id, &evaluated, module.clone(), context, |id, module, outcome, context| {
        outcome?;
        for (name, value) in module.import_bindings() {
            let key = name.into();
            if !is_constant(&key, context) {
                define_global(key, value, context)?;
            }
        }
        promote_exports(module, context)?;
        follow(id, module.take_completion_value(), context)
    })
}

/// True of `Infinity`, `NaN` and `undefined`, which a module may well use as names of its own.
fn is_constant(key: &PropertyKey, context: &Context) -> bool {
    let old = context.global_object().borrow().properties().get(key);
    old.is_some_and(|old| old.configurable() == Some(false) && old.writable() == Some(false))
}

/// Makes each export a global. Those that are not functions stay live, as imports do.
fn promote_exports(module: &Module, context: &mut Context) -> JsResult<()> {
    let namespace = module.namespace(context);
    for key in namespace.own_property_keys(context)? {
        let PropertyKey::String(name) = &key else { continue };
        if is_constant(&key, context) {
            continue;
        }
        let value = namespace.get(key.clone(), context)?;
        let is_function = value.is_callable();
        define_global(key.clone(), value, context)?;
        let global = context.global_object();
        let is_declared = global.borrow().properties().get(&key).is_some_and(|it| !it.expect_configurable());
        if !is_function && !is_declared {
            global.define_property_or_throw(key.clone(), live_binding(&namespace, name, context), context)?;
        }
    }
    Ok(())
}

fn live_binding(namespace: &JsObject, name: &JsString, context: &Context) -> PropertyDescriptor {
    let get = NativeFunction::from_copy_closure_with_captures(
        |_, _, (namespace, name), context| namespace.get(name.clone(), context),
        (namespace.clone(), name.clone()),
    );
    let set = NativeFunction::from_copy_closure_with_captures(
        |_, args, name, context| {
            define_global(name.clone().into(), args.get_or_undefined(0).clone(), context)?;
            Ok(JsValue::undefined())
        },
        name.clone(),
    );
    let [get, set] = [get, set].map(|function| function.to_js_function(context.realm()));
    PropertyDescriptor::builder().get(get).set(set).enumerable(true).configurable(true).build()
}

impl ModuleLoader for Modules {
    /// Blocks on the host, so that a module graph is loaded before any later request begins.
    async fn load_imported_module(
        self: Rc<Self>,
        referrer: Referrer,
        request: ModuleRequest,
        context: &RefCell<&mut Context>,
    ) -> JsResult<Module> {
        let context = &mut context.borrow_mut();
        let importer =
            referrer.path().map(|path| JsString::from(&*path.to_string_lossy())).unwrap_or_default();
        let names = [request.specifier().clone().into(), importer.into()];
        let name = host::call_system("moduleName", &names, context)?.to_string(context)?;
        let is_json = request.get_attribute("type").is_some_and(|kind| kind == "json");
        find(&name, &names[1], is_json, context)
    }
}

/// The module of that name. Its source is fetched from the host the first time.
pub fn find(name: &JsString, importer: &JsValue, is_json: bool, context: &mut Context) -> JsResult<Module> {
    let modules = Modules::of(context);
    if let Some(module) = modules.0.borrow().get(name) {
        return Ok(module.clone());
    }
    let found = host::call_system("moduleSource", &[name.clone().into(), importer.clone()], context)?;
    let found = found.to_object(context)?;
    let filename = found.get(js_string!("filename"), context)?.to_string(context)?.to_std_string_lossy();
    let text = found.get(js_string!("text"), context)?.to_string(context)?;
    let flag = js_string!("mayBeCommonJs");
    let may_be_common_js =
        found.has_own_property(flag.clone(), context)? && found.get(flag, context)?.to_boolean();
    let module = if may_be_common_js && let Some(module) = from_common_js(name, context)? {
        module
    } else if is_json || filename.ends_with(".json") {
        Module::parse_json(text, context).map_err(|error| {
            let problem = error.try_native(context).map(|it| it.message().to_owned()).unwrap_or_default();
            JsNativeError::syntax().with_message(format!("{filename}: {problem}"))
        })?
    } else {
        parse(text.as_str(), &filename, context)?
    };
    // CommonJS code ran meanwhile, and may have loaded this name. Boa needs one module for each.
    Ok(modules.0.borrow_mut().entry(name.clone()).or_insert(module).clone())
}

/// Runs a CommonJS or `node:` module, and makes an ES module of its exports. `None` if it is one already.
fn from_common_js(name: &JsString, context: &mut Context) -> JsResult<Option<Module>> {
    // The jobs that its code queues are not those of the import that is being loaded.
    let exports = Jobs::of(context).diverting_tasks(false, || {
        host::invoke(&js_string!("require"), &js_string!("exportsOf"), &[name.clone().into()], context)
    })?;
    let Some(exports) = exports.as_object() else { return Ok(None) };
    let keys = exports.own_property_keys(context)?;
    let names: Vec<_> =
        keys.iter().map(|key| JsValue::from(key).to_string(context)).collect::<JsResult<_>>()?;
    let initializer = SyntheticModuleInitializer::from_copy_closure_with_captures(
        |module, (names, exports): &(Vec<JsString>, JsObject), context| {
            names.iter().try_for_each(|name| module.set_export(name, exports.get(name.clone(), context)?))
        },
        (names.clone(), exports),
    );
    Ok(Some(Module::synthetic(&names, initializer, None, None, context)))
}
