//! Runs patterns, and makes result objects only for code that can see them.

use std::rc::Rc;

use boa_parser::lexer::regex::RegExpFlags;
use regress::{Match, Range, Regex};
use rustc_hash::FxHashMap;

use super::{RegExp, advance_string_index};
use crate::{
    Context, JsObject, JsResult, JsString, JsValue,
    builtins::Array,
    js_string,
    native_function::{NativeFunctionObject, NativeFunctionPointer},
    string::JsStrVariant,
};

/// What a context remembers of regular expressions.
#[derive(Debug, Default)]
pub(crate) struct Memory {
    compiled: FxHashMap<(JsString, JsString), RegExp>,
    compiled_bytes: usize,
    /// The shape id of `RegExp.prototype`, and its flag getters with their slots, when these were the built-in ones.
    flag_getters: (u64, Vec<(usize, JsValue)>),
    last_input: JsString,
    /// The latest match, then its groups.
    last_groups: Vec<Range>,
}

impl Memory {
    const MAX_COMPILED_BYTES: usize = 1 << 20;

    pub(super) fn compiled(&self, source: &JsString, flags: &JsString) -> Option<RegExp> {
        self.compiled.get(&(source.clone(), flags.clone())).cloned()
    }

    pub(super) fn keep(
        &mut self,
        matcher: Regex,
        flags: RegExpFlags,
        source: &JsString,
        flags_text: &JsString,
    ) -> RegExp {
        // Copies, since a slice would keep the whole of a longer string alive.
        let key: (JsString, JsString) = (source.as_str().into(), flags_text.as_str().into());
        let regexp = RegExp {
            matcher: Rc::new(matcher),
            flags,
            original_source: key.0.clone(),
            original_flags: key.1.clone(),
        };
        let bytes = regexp.matcher.compiled_size() + 2 * source.len() + 256;
        if bytes <= Self::MAX_COMPILED_BYTES {
            if self.compiled_bytes + bytes > Self::MAX_COMPILED_BYTES {
                self.compiled.clear();
                self.compiled_bytes = 0;
            }
            self.compiled_bytes += bytes;
            self.compiled.insert(key, regexp.clone());
        }
        regexp
    }
}

/// The static properties of `RegExp` that tell of the latest match, under each of their names.
pub(super) const LEGACY_GETTERS: [(&[&str], NativeFunctionPointer); 14] = [
    (&["$1"], group::<1>),
    (&["$2"], group::<2>),
    (&["$3"], group::<3>),
    (&["$4"], group::<4>),
    (&["$5"], group::<5>),
    (&["$6"], group::<6>),
    (&["$7"], group::<7>),
    (&["$8"], group::<8>),
    (&["$9"], group::<9>),
    (&["lastMatch", "$&"], group::<0>),
    (&["input", "$_"], |_, _, context| last(context, |_| Some(0..usize::MAX))),
    (&["lastParen", "$+"], |_, _, context| last(context, |groups| groups.get(1..)?.last().cloned())),
    (&["leftContext", "$`"], |_, _, context| last(context, |groups| Some(0..groups.first()?.start))),
    (&["rightContext", "$'"], |_, _, context| last(context, |groups| Some(groups.first()?.end..usize::MAX))),
];

fn group<const N: usize>(_: &JsValue, _: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    last(context, |groups| groups.get(N).cloned())
}

#[allow(clippy::unnecessary_wraps)]
fn last(context: &Context, part: fn(&[Range]) -> Option<Range>) -> JsResult<JsValue> {
    let memory = &context.vm.regexps;
    let range = part(&memory.last_groups).unwrap_or_default();
    Ok(memory.last_input.slice(range.start, range.end).into())
}

/// The outcome of a successful `RegExpExec`.
pub(super) enum Found {
    /// From the built-in `exec`.
    Match(Match),
    /// From another `exec`.
    Object(JsObject),
}

impl Found {
    pub(super) fn matched(&self, input: &JsString, context: &mut Context) -> JsResult<JsString> {
        match self {
            Self::Match(found) => Ok(input.slice(found.start(), found.end())),
            Self::Object(result) => result.get(0, context)?.to_string(context),
        }
    }
}

pub(super) fn capture(input: &JsString, range: Option<Range>) -> JsValue {
    range.map_or_else(JsValue::undefined, |range| input.slice(range.start, range.end).into())
}

/// The `groups` object of a result, with what `value` makes of each group's range.
pub(super) fn groups(
    found: &Match,
    context: &mut Context,
    value: impl Fn(Option<Range>, &mut Context) -> JsValue,
) -> JsResult<JsValue> {
    let mut groups = None;
    for (name, range) in found.named_groups() {
        let value = value(range, context);
        groups.get_or_insert_with(JsObject::with_null_proto).create_data_property_or_throw(
            js_string!(name),
            value,
            context,
        )?;
    }
    Ok(groups.map_or_else(JsValue::undefined, JsValue::from))
}

pub(super) fn is_builtin_exec(exec: &JsValue) -> bool {
    exec.as_object().is_some_and(|exec| {
        exec.downcast_ref::<NativeFunctionObject>().is_some_and(|native| native.f.is(RegExp::exec))
    })
}

const FLAG_GETTERS: [(&str, NativeFunctionPointer); 8] = [
    ("hasIndices", RegExp::get_has_indices),
    ("global", RegExp::get_global),
    ("ignoreCase", RegExp::get_ignore_case),
    ("multiline", RegExp::get_multiline),
    ("dotAll", RegExp::get_dot_all),
    ("unicode", RegExp::get_unicode),
    ("unicodeSets", RegExp::get_unicode_sets),
    ("sticky", RegExp::get_sticky),
];

impl RegExp {
    /// The value of `object.flags`, if only built-in getters would have a part in it.
    pub(super) fn unwatched_flags(object: &JsObject, context: &mut Context) -> Option<JsString> {
        let flags = object.downcast_ref::<Self>()?.flags;
        let prototype = context.intrinsics().constructors().regexp().prototype();
        // Its one own property is `lastIndex`.
        if object.borrow().properties().storage.len() != 1 || object.prototype()? != prototype {
            return None;
        }
        let prototype = prototype.borrow();
        let (shape, storage) = (&prototype.properties().shape, &prototype.properties().storage);
        let known = &mut context.vm.regexps.flag_getters;
        if known.0 != shape.id() || known.1.iter().any(|(index, getter)| storage[*index] != *getter) {
            let getters = FLAG_GETTERS.iter().map(|&(name, builtin)| {
                let slot = shape.lookup(&js_string!(name).into()).filter(|slot| slot.attributes.has_get())?;
                let getter = storage[slot.index as usize].as_object()?;
                let is_builtin = getter.downcast_ref::<NativeFunctionObject>()?.f.is(builtin);
                is_builtin.then(|| (slot.index as usize, getter.into()))
            });
            *known = (shape.id(), getters.collect::<Option<_>>()?);
        }
        Some(flags.write_to_buf(&mut [0; 8]).into())
    }

    fn is_unicode(&self) -> bool {
        self.flags.intersects(RegExpFlags::UNICODE | RegExpFlags::UNICODE_SETS)
    }

    fn run(&self, input: &JsString, start: usize, sticky: bool, context: &mut Context) -> Option<Match> {
        let found = match input.variant() {
            JsStrVariant::Latin1(text) => self.matcher.exec_latin1(text, start, sticky),
            JsStrVariant::Utf16(text) => self.matcher.exec_utf16(text, self.is_unicode(), start, sticky),
        }?;
        let memory = &mut context.vm.regexps;
        memory.last_input = input.clone();
        memory.last_groups.clear();
        memory.last_groups.extend(found.groups().map(Option::unwrap_or_default));
        Some(found)
    }

    /// `RegExpBuiltinExec`, up to the making of its result.
    pub(super) fn builtin_match(
        this: &JsObject<Self>,
        input: &JsString,
        context: &mut Context,
    ) -> JsResult<Option<Match>> {
        // `lastIndex` is every RegExp's first property, and can only be a data property.
        let last_index = this.borrow().properties().storage[0].clone();
        let last_index = last_index.to_length(context)?;

        let regexp = this.borrow().data().clone();
        let sticky = regexp.flags.contains(RegExpFlags::STICKY);
        if !sticky && !regexp.flags.contains(RegExpFlags::GLOBAL) {
            return Ok(regexp.run(input, 0, false, context));
        }
        let found = (last_index <= input.len() as u64)
            .then(|| regexp.run(input, last_index as usize, sticky, context))
            .flatten();
        let end = found.as_ref().map_or(0, Match::end);
        this.clone().upcast().set(js_string!("lastIndex"), end, true, context)?;
        Ok(found)
    }

    /// The array that `exec` returns.
    pub(super) fn result(
        found: &Match,
        input: &JsString,
        has_indices: bool,
        context: &mut Context,
    ) -> JsResult<JsObject> {
        let array = Array::create_array_from_list(found.groups().map(|range| capture(input, range)), context);
        array.create_data_property_or_throw(js_string!("index"), found.start(), context)?;
        array.create_data_property_or_throw(js_string!("input"), input.clone(), context)?;
        let named = groups(found, context, |range, _| capture(input, range))?;
        array.create_data_property_or_throw(js_string!("groups"), named, context)?;

        if has_indices {
            let pair = |range: Option<Range>, context: &mut Context| {
                range.map_or_else(JsValue::undefined, |range| {
                    Array::create_array_from_list([range.start.into(), range.end.into()], context).into()
                })
            };
            let pairs: Vec<_> = found.groups().map(|range| pair(range, context)).collect();
            let indices = Array::create_array_from_list(pairs, context);
            let named = groups(found, context, pair)?;
            indices.create_data_property_or_throw(js_string!("groups"), named, context)?;
            array.create_data_property_or_throw(js_string!("indices"), indices, context)?;
        }
        Ok(array)
    }

    /// `RegExpExec`, for a caller that does not hand the result to a script.
    pub(super) fn find(this: &JsObject, input: &JsString, context: &mut Context) -> JsResult<Option<Found>> {
        let exec = this.get(js_string!("exec"), context)?;
        if is_builtin_exec(&exec)
            && let Ok(regexp) = this.clone().downcast::<Self>()
        {
            return Ok(Self::builtin_match(&regexp, input, context)?.map(Found::Match));
        }
        Ok(Self::exec_with(this, &exec, input.clone(), context)?.map(Found::Object))
    }

    /// The loop of `RegExp.prototype[@@split]`, for a splitter that no script can watch. It
    /// searches where the specification tries one position after another.
    pub(super) fn split_unwatched(&self, input: &JsString, limit: usize, context: &mut Context) -> JsObject {
        let mut parts = Vec::new();
        let (mut part_start, mut from) = (0, 0);
        while from < input.len() && parts.len() < limit {
            boam_guard::safepoint();
            let Some(found) =
                self.run(input, from, false, context).filter(|found| found.start() < input.len())
            else {
                break;
            };
            if found.end() == part_start {
                from = advance_string_index(input, from as u64, self.is_unicode()) as usize;
                continue;
            }
            parts.push(input.slice(part_start, found.start()).into());
            parts.extend(found.groups().skip(1).map(|range| capture(input, range)));
            (part_start, from) = (found.end(), found.end());
        }
        parts.push(input.slice(part_start, input.len()).into());
        parts.truncate(limit);
        Array::create_array_from_list(parts, context)
    }
}
