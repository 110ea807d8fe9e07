//! A JavaScript shell on Boa's public API alone, so that it builds on stock Boa and on the patched one.
//!
//! Each line of input is `script NAME TEXT`, `module NAME TEXT` or `register NAME TEXT`, with the name and the text
//! as hexadecimal UTF-16. The first script defines `$settle` and `$answer`, which give the line of output.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;
use std::{io, thread};

use boa_engine::module::{ModuleLoader, ModuleRequest, Referrer};
use boa_engine::{Context, JsNativeError, JsResult, JsString, JsValue, Module, Source, js_string};

const STACK_BYTES: usize = 1 << 30;

#[derive(Default)]
struct Modules(RefCell<HashMap<String, Module>>);

impl ModuleLoader for Modules {
    async fn load_imported_module(
        self: Rc<Self>,
        _: Referrer,
        request: ModuleRequest,
        _: &RefCell<&mut Context>,
    ) -> JsResult<Module> {
        let found = self.0.borrow().get(&request.specifier().to_std_string_lossy()).cloned();
        found.ok_or_else(|| JsNativeError::typ().with_message("Cannot find module").into())
    }
}

fn decode(hex: &str) -> Vec<u16> {
    let unit = |at| u16::from_str_radix(&hex[at..at + 4], 16).expect("the input is hexadecimal");
    (0..hex.len()).step_by(4).map(unit).collect()
}

/// Gives a script's value, or a module's promise and namespace.
fn run(line: &str, modules: &Modules, context: &mut Context) -> JsResult<Vec<JsValue>> {
    let [command, name, text] = line.split(' ').collect::<Vec<_>>()[..] else {
        panic!("a line has three words")
    };
    let text = decode(text);
    if command == "script" {
        return Ok(vec![context.eval(Source::from_utf16(&text))?]);
    }
    let module = Module::parse(Source::from_utf16(&text), None, context)?;
    modules.0.borrow_mut().insert(String::from_utf16_lossy(&decode(name)), module.clone());
    if command == "register" {
        return Ok(Vec::new());
    }
    let evaluated = module.load_link_evaluate(context);
    context.run_jobs()?;
    let namespace = evaluated.state().as_fulfilled().map(|_| module.namespace(context).into());
    Ok([evaluated.into()].into_iter().chain(namespace).collect())
}

fn call(name: JsString, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let function = context.global_object().get(name, context)?;
    function.as_callable().expect("the first script defines it").call(&JsValue::undefined(), args, context)
}

fn answer(line: &str, modules: &Modules, context: &mut Context) -> JsResult<String> {
    let outcome = match run(line, modules, context) {
        Ok(values) => [vec![true.into()], values].concat(),
        Err(error) => vec![false.into(), error.into_opaque(context)?],
    };
    call(js_string!("$settle"), &outcome, context)?;
    context.run_jobs()?;
    Ok(call(js_string!("$answer"), &[], context)?.to_string(context)?.to_std_string_lossy())
}

fn serve() {
    let modules = Rc::new(Modules::default());
    let mut context = Context::builder().module_loader(modules.clone()).build().expect("Boa starts");
    for line in io::stdin().lines().map_while(Result::ok) {
        println!("{}", answer(&line, &modules, &mut context).expect("the engine can answer"));
    }
}

fn main() {
    let thread = thread::Builder::new().stack_size(STACK_BYTES).spawn(serve).expect("a thread starts");
    thread.join().expect("the engine does not panic");
}
