//! `Iterator.zip` and `Iterator.zipKeyed`.

use std::cell::Cell;

use boa_gc::{Finalize, Trace};

use super::IteratorHelper;
use crate::builtins::Array;
use crate::builtins::iterable::{IteratorHint, IteratorRecord, get_iterator_flattenable};
use crate::builtins::options::get_options_object;
use crate::native_function::{CoroutineState, NativeCoroutine};
use crate::property::PropertyKey;
use crate::vm::CompletionRecord;
use crate::{Context, JsArgs, JsError, JsObject, JsResult, JsValue, js_error, js_string};

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Shortest,
    Longest,
    Strict,
}

#[derive(Trace, Finalize)]
#[boa_gc(unsafe_no_drop)]
struct Zip {
    /// `None` stands for one that has ended or failed.
    iterators: Vec<Option<IteratorRecord>>,
    padding: Vec<JsValue>,
    // SAFETY: neither keys nor the mode hold a garbage-collected value.
    #[unsafe_ignore_trace]
    keys: Option<Vec<PropertyKey>>,
    #[unsafe_ignore_trace]
    mode: Mode,
}

pub(crate) fn zip(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    start(args, Zip::open_listed, context)
}

pub(crate) fn zip_keyed(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    start(args, Zip::open_keyed, context)
}

fn start(
    args: &[JsValue],
    open: fn(&mut Zip, &JsObject, Option<JsObject>, &mut Context) -> JsResult<()>,
    context: &mut Context,
) -> JsResult<JsValue> {
    let iterables = args.get_or_undefined(0).as_object();
    let iterables = iterables.ok_or_else(|| js_error!(TypeError: "the iterables must be an object"))?;
    let options = get_options_object(args.get_or_undefined(1))?;
    let mode = options.get(js_string!("mode"), context)?;
    let mode = match mode.as_string() {
        None if mode.is_undefined() => Mode::Shortest,
        Some(text) if text == "shortest" => Mode::Shortest,
        Some(text) if text == "longest" => Mode::Longest,
        Some(text) if text == "strict" => Mode::Strict,
        _ => return Err(js_error!(TypeError: "mode must be \"shortest\", \"longest\" or \"strict\"")),
    };
    let padding = if mode == Mode::Longest {
        options.get(js_string!("padding"), context)?
    } else {
        JsValue::undefined()
    };
    if !padding.is_undefined() && !padding.is_object() {
        return Err(js_error!(TypeError: "padding must be an object"));
    }

    let mut zip = Zip { iterators: Vec::new(), padding: Vec::new(), keys: None, mode };
    if let Err(error) = open(&mut zip, &iterables, padding.as_object(), context) {
        return zip.close(Err(error), context);
    }
    let coroutine = NativeCoroutine::from_copy_closure_with_captures(
        |completion, state, context| {
            // The state is put back only if there may be more to come.
            let Some(mut zip) = state.take() else { return CoroutineState::Break(Ok(())) };
            let row = match completion {
                CompletionRecord::Normal(_) => zip.next_row(context),
                CompletionRecord::Return(_) => Ok(None),
                CompletionRecord::Throw(error) => Err(error),
            };
            if let Ok(Some(row)) = row {
                state.set(Some(zip));
                return CoroutineState::Continue(row.into());
            }
            CoroutineState::Break(zip.close(row.map(|_| JsValue::undefined()), context).map(drop))
        },
        Cell::new(Some(zip)),
    );
    Ok(IteratorHelper::create(coroutine, context).into())
}

impl Zip {
    fn open_listed(
        &mut self,
        list: &JsObject,
        padding: Option<JsObject>,
        context: &mut Context,
    ) -> JsResult<()> {
        let mut list = JsValue::from(list.clone()).get_iterator(IteratorHint::Sync, context)?;
        while let Some(iterable) = list.step_value(context)? {
            match get_iterator_flattenable(&iterable, false, context) {
                Ok(iterator) => self.iterators.push(Some(iterator)),
                Err(error) => {
                    // The list is closed last.
                    self.iterators.insert(0, Some(list));
                    return Err(error);
                }
            }
        }
        let Some(padding) = padding else { return Ok(()) };
        let mut padding = JsValue::from(padding).get_iterator(IteratorHint::Sync, context)?;
        while self.padding.len() < self.iterators.len() {
            let Some(value) = padding.step_value(context)? else { return Ok(()) };
            self.padding.push(value);
        }
        padding.close(Ok(JsValue::undefined()), context).map(drop)
    }

    fn open_keyed(
        &mut self,
        object: &JsObject,
        padding: Option<JsObject>,
        context: &mut Context,
    ) -> JsResult<()> {
        let mut keys = Vec::new();
        for key in object.own_property_keys(context)? {
            let property = object.__get_own_property__(&key, &mut context.into())?;
            if !property.is_some_and(|property| property.expect_enumerable()) {
                continue;
            }
            let iterable = object.get(key.clone(), context)?;
            if !iterable.is_undefined() {
                self.iterators.push(Some(get_iterator_flattenable(&iterable, false, context)?));
                keys.push(key);
            }
        }
        if let Some(padding) = padding {
            self.padding =
                keys.iter().map(|key| padding.get(key.clone(), context)).collect::<JsResult<_>>()?;
        }
        self.keys = Some(keys);
        Ok(())
    }

    /// Runs `step` on an iterator that is still open, which it stays only if that gives a value.
    fn step<T>(
        &mut self,
        index: usize,
        step: impl FnOnce(&mut IteratorRecord) -> JsResult<Option<T>>,
    ) -> JsResult<Option<T>> {
        let Some(mut iterator) = self.iterators[index].take() else { return Ok(None) };
        let value = step(&mut iterator)?;
        self.iterators[index] = value.is_some().then_some(iterator);
        Ok(value)
    }

    fn next_row(&mut self, context: &mut Context) -> JsResult<Option<JsObject>> {
        let uneven = || -> JsError { js_error!(TypeError: "the iterables differ in length") };
        let mut values = Vec::with_capacity(self.iterators.len());
        for index in 0..self.iterators.len() {
            boam_guard::safepoint();
            values.push(match (self.step(index, |iterator| iterator.step_value(context))?, self.mode) {
                (Some(value), _) => value,
                (None, Mode::Longest) => self.padding.get(index).cloned().unwrap_or_default(),
                (None, Mode::Shortest) => return Ok(None),
                (None, Mode::Strict) if index > 0 => return Err(uneven()),
                (None, Mode::Strict) => {
                    for other in 1..self.iterators.len() {
                        if self
                            .step(other, |iterator| Ok((!iterator.step(context)?).then_some(())))?
                            .is_some()
                        {
                            return Err(uneven());
                        }
                    }
                    return Ok(None);
                }
            });
        }
        if self.iterators.iter().all(Option::is_none) {
            return Ok(None);
        }
        let Some(keys) = &self.keys else { return Ok(Some(Array::create_array_from_list(values, context))) };
        let row = JsObject::with_null_proto();
        for (key, value) in keys.iter().zip(values) {
            row.create_data_property_or_throw(key.clone(), value, context)?;
        }
        Ok(Some(row))
    }

    /// `IteratorCloseAll`.
    fn close(self, outcome: JsResult<JsValue>, context: &mut Context) -> JsResult<JsValue> {
        self.iterators
            .iter()
            .rev()
            .flatten()
            .fold(outcome, |outcome, iterator| iterator.close(outcome, context))
    }
}
