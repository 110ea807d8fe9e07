//! `Iterator.prototype.chunks` and `Iterator.prototype.windows`.

use std::cell::Cell;
use std::collections::VecDeque;

use boa_gc::{Finalize, Trace};

use super::IteratorHelper;
use crate::builtins::iterable::{IteratorRecord, get_iterator_direct};
use crate::builtins::{Array, Number};
use crate::native_function::{CoroutineBranch, CoroutineState, NativeCoroutine};
use crate::{Context, JsArgs, JsResult, JsValue, js_error, limits};

#[derive(Trace, Finalize)]
#[boa_gc(unsafe_no_drop)]
struct Batches {
    iterated: IteratorRecord,
    buffer: VecDeque<JsValue>,
    size: usize,
    /// Whether a batch shares all values but one with the last.
    overlap: bool,
    /// Whether values that do not fill a batch are given at the end.
    partial: bool,
}

pub(crate) fn chunks(this: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    start(this, size_of_batch(args).map(|size| (size, true)), false, context)
}

pub(crate) fn windows(this: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let undersized = args.get_or_undefined(1);
    let settings = size_of_batch(args).and_then(|size| match undersized.as_string() {
        None if undersized.is_undefined() => Ok((size, false)),
        Some(text) if text == "only-full" => Ok((size, false)),
        Some(text) if text == "allow-partial" => Ok((size, true)),
        _ => Err(js_error!(TypeError: "undersized must be \"only-full\" or \"allow-partial\"")),
    });
    start(this, settings, true, context)
}

fn size_of_batch(args: &[JsValue]) -> JsResult<usize> {
    match args.get_or_undefined(0).as_number().filter(|size| Number::is_float_integer(*size)) {
        Some(size) if (1.0..=f64::from(u32::MAX)).contains(&size) => Ok(size as usize),
        Some(_) => Err(js_error!(RangeError: "the size must be between 1 and 2 ** 32 - 1")),
        None => Err(js_error!(TypeError: "the size must be an integer")),
    }
}

fn start(
    this: &JsValue,
    settings: JsResult<(usize, bool)>,
    overlap: bool,
    context: &mut Context,
) -> JsResult<JsValue> {
    let iterator = this.as_object().ok_or_else(|| js_error!(TypeError: "this is not an iterator"))?;
    let (size, partial) = match settings {
        Ok(settings) => settings,
        Err(error) => return IteratorRecord::new(iterator, JsValue::undefined()).close(Err(error), context),
    };
    let iterated = get_iterator_direct(&iterator, context)?;
    let coroutine = NativeCoroutine::from_copy_closure_with_captures(
        |completion, state, context| {
            // The state is put back only if there may be more to come.
            let Some(mut batches) = state.take() else { return CoroutineState::Break(Ok(())) };
            batches.iterated.if_abrupt_close_iterator(completion, context)?;
            let is_full = batches.fill(context).branch()?;
            if !is_full && (batches.buffer.is_empty() || !batches.partial) {
                return CoroutineState::Break(Ok(()));
            }
            let batch = Array::create_array_from_list(batches.buffer.iter().cloned(), context);
            if is_full {
                batches.buffer.drain(..if batches.overlap { 1 } else { batches.size });
                batches.partial &= !batches.overlap;
                state.set(Some(batches));
            }
            CoroutineState::Continue(batch.into())
        },
        Cell::new(Some(Batches { iterated, buffer: VecDeque::new(), size, overlap, partial })),
    );
    Ok(IteratorHelper::create(coroutine, context).into())
}

impl Batches {
    /// Says whether there were enough values.
    fn fill(&mut self, context: &mut Context) -> JsResult<bool> {
        while self.buffer.len() < self.size {
            let Some(value) = self.iterated.step_value(context)? else { return Ok(false) };
            limits::before_insert(self.buffer.len(), self.buffer.capacity(), size_of::<JsValue>());
            self.buffer.push_back(value);
        }
        Ok(true)
    }
}
