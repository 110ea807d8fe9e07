//! Starts a run: compiles its snippet, loads what that imports, calls it, and follows it to its value.

use std::cell::RefCell;
use std::ops::Range;

use boa_engine::object::builtins::JsPromise;
use boa_engine::program::compile_snippet;
use boa_engine::string::JsStr;
use boa_engine::{Context, Finalize, JsObject, JsResult, JsString, JsValue, Trace};
use rustc_hash::FxHashMap;

use super::outcomes::continue_after;
use super::{modules, snippet};
use crate::context_data::ContextData;
use crate::host::runs::Runs;
use crate::protocol::Text;
use crate::session::Session;

const CACHED_SNIPPETS: usize = 64;
const CACHED_SOURCE_SIZE: usize = 4096;

/// What the host sent.
pub struct Input<'a> {
    pub filename: Text<'a>,
    pub source: Text<'a>,
    /// The bytes of those two.
    pub bytes: &'a [u8],
    pub globals: Option<JsObject>,
    pub args: Vec<JsValue>,
}

#[derive(Clone, Trace, Finalize)]
struct Compiled {
    /// Takes a value for each of `names`, and gives the async function whose body is the snippet.
    function: JsObject,
    names: Vec<JsString>,
    /// A module with the snippet's import declarations in their places, and nothing else.
    imports: Option<JsString>,
    uses_common_js: bool,
}

/// Short snippets that have been compiled, by file name and source, and the names of their `globals`.
#[derive(Default)]
pub struct Snippets(RefCell<FxHashMap<CacheKey, Compiled>>);

type CacheKey = (Box<[u8]>, Vec<JsString>);

impl ContextData for Snippets {}

#[derive(Clone, Trace, Finalize)]
struct Prepared {
    compiled: Compiled,
    /// What `compiled.names` stand for. Of two with one name, the later counts.
    values: Vec<(JsString, JsValue)>,
    args: Vec<JsValue>,
}

/// The run's outcome lands in `Runs`, now or later.
pub fn begin(id: u32, input: Input<'_>, context: &mut Context) {
    let session = Session::of(context);
    Runs::of(context).open(session.origin());
    let started = fields_of(input.globals.as_ref(), context).and_then(|values| {
        let names = values.iter().map(|(name, _)| name.clone()).collect();
        let compiled = compile_cached(&input, names, context).inspect_err(|_| session.mark_unparsed(id))?;
        load_imports(id, Prepared { compiled, values, args: input.args }, &input.filename, context)
    });
    fail_on(id, started, context);
}

fn fail_on(id: u32, step: JsResult<()>, context: &Context) {
    if let Err(error) = step {
        Runs::of(context).fail(id, error);
    }
}

fn fields_of(object: Option<&JsObject>, context: &mut Context) -> JsResult<Vec<(JsString, JsValue)>> {
    let Some(object) = object else { return Ok(Vec::new()) };
    let keys = object.own_property_keys(context)?;
    keys.into_iter()
        .map(|key| Ok((JsValue::from(&key).to_string(context)?, object.get(key, context)?)))
        .collect()
}

fn compile_cached(input: &Input<'_>, globals: Vec<JsString>, context: &mut Context) -> JsResult<Compiled> {
    if input.bytes.len() > CACHED_SOURCE_SIZE {
        return compile(input, &globals, context);
    }
    let (cache, key) = (Snippets::of(context), (input.bytes.into(), globals));
    if let Some(compiled) = cache.0.borrow().get(&key) {
        return Ok(compiled.clone());
    }
    let compiled = compile(input, &key.1, context)?;
    let mut snippets = cache.0.borrow_mut();
    if snippets.len() == CACHED_SNIPPETS {
        snippets.clear();
    }
    snippets.insert(key, compiled.clone());
    Ok(compiled)
}

fn compile(input: &Input<'_>, globals: &[JsString], context: &mut Context) -> JsResult<Compiled> {
    let (session, source) = (Session::of(context), input.source.as_str());
    session.headroom.grant(source.len());
    let variant = format!("{:?}", globals.iter().map(JsString::to_vec).collect::<Vec<_>>());
    let (script, found) =
        compile_snippet(source, &input.filename.to_lossy(), &variant, context, |parsed, interner| {
            let imports = std::mem::take(&mut parsed.imports);
            snippet::assemble(parsed, globals, interner)
                .map(|(script, parameters)| (script, (parameters, imports)))
        })?;
    let (parameters, imports) = &*found;
    session.headroom.withdraw();
    Ok(Compiled {
        function: script.evaluate(context)?.to_object(context)?,
        names: parameters.names.clone(),
        imports: (!imports.is_empty()).then(|| blank_around(source, imports)),
        uses_common_js: parameters.uses_common_js,
    })
}

/// `source` up to the end of the last range, with spaces for all but the ranges and the ends of lines.
fn blank_around(source: JsStr<'_>, ranges: &[Range<usize>]) -> JsString {
    let (mut text, mut kept) = (source.to_vec(), 0);
    for range in ranges {
        for unit in
            text[kept..range.start].iter_mut().filter(|unit| !matches!(**unit, 0xA | 0xD | 0x2028 | 0x2029))
        {
            *unit = b' '.into();
        }
        kept = range.end.min(text.len());
    }
    JsString::from(&text[..kept])
}

fn load_imports(id: u32, prepared: Prepared, filename: &Text<'_>, context: &mut Context) -> JsResult<()> {
    let Some(imports) = &prepared.compiled.imports else { return call_body(id, &prepared, context) };
    let module = modules::parse(imports.as_str(), &filename.to_lossy(), context)?;
    let evaluated = module.load_link_evaluate(context);
    continue_after(id, &evaluated, (module, prepared), context, |id, (module, prepared), outcome, context| {
        let mut prepared = prepared.clone();
        let called = outcome.and_then(|_| {
            prepared.values.extend(module.import_bindings());
            call_body(id, &prepared, context)
        });
        fail_on(id, called, context);
        Ok(())
    })
}

fn call_body(id: u32, prepared: &Prepared, context: &mut Context) -> JsResult<()> {
    let mut values: FxHashMap<_, _> = prepared.values.iter().cloned().collect();
    if prepared.compiled.uses_common_js {
        let [module, exports] = [(); 2].map(|()| JsObject::with_object_proto(context.intrinsics()));
        module.create_data_property_or_throw(JsString::from("exports"), exports.clone(), context)?;
        values.entry("module".into()).or_insert(module.into());
        values.entry("exports".into()).or_insert(exports.into());
    }
    let parameters: Vec<_> =
        prepared.compiled.names.iter().map(|name| values.remove(name).unwrap_or_default()).collect();
    let body =
        prepared.compiled.function.call(&JsValue::undefined(), &parameters, context)?.to_object(context)?;
    let result = body.call(&JsValue::undefined(), &[], context)?;
    follow(id, result, Some(prepared.args.clone()), context)
}

/// Awaits `value`. If it is a function and `args` are still unused, calls it and awaits its result.
fn follow(id: u32, value: JsValue, args: Option<Vec<JsValue>>, context: &mut Context) -> JsResult<()> {
    let promise = match value.as_promise() {
        Some(promise) => promise,
        None => JsPromise::resolve(value, context)?,
    };
    continue_after(id, &promise, args, context, |id, args, outcome, context| {
        let step = outcome.and_then(|value| match value.as_callable().zip(args.as_ref()) {
            Some((function, args)) => {
                let result = function.call(&JsValue::undefined(), args, context)?;
                follow(id, result, None, context)
            }
            None => {
                Runs::of(context).succeed(id, value);
                Ok(())
            }
        });
        fail_on(id, step, context);
        Ok(())
    })
}
