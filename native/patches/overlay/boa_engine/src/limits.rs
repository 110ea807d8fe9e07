//! The bounds of `boam_guard`, as errors that a script can catch.

use boa_string::{JsStrVariant, JsString};

use crate::{JsError, JsNativeError, JsResult};

#[cold]
pub(crate) fn stack_overflow() -> JsError {
    JsNativeError::range().with_message("Maximum call stack size exceeded").into()
}

/// Call before native code recurses to a depth that a script chose.
#[inline]
pub(crate) fn check_stack() -> JsResult<()> {
    if boam_guard::stack_exhausted() {
        return Err(stack_overflow());
    }
    Ok(())
}

/// Call before allocating `count` items of `T`. Throws if they alone would pass the memory limit.
#[inline]
pub(crate) fn reserve<T>(count: u64, what: &str) -> JsResult<()> {
    let count = usize::try_from(count).unwrap_or(usize::MAX);
    if boam_guard::reserve(count.saturating_mul(size_of::<T>())) {
        return Ok(());
    }
    Err(JsNativeError::range().with_message(format!("{what} would be larger than the memory limit")).into())
}

/// Adds `text` to a string that is being built, within the memory limit.
#[inline]
pub(crate) fn append(units: &mut Vec<u16>, text: &JsString) {
    if text.len() > units.capacity() - units.len() {
        boam_guard::require(text.len().max(units.len()) * 2);
    }
    match text.variant() {
        JsStrVariant::Latin1(text) => units.extend(text.iter().copied().map(u16::from)),
        JsStrVariant::Utf16(text) => units.extend_from_slice(text),
    }
}

/// Call before inserting into a table of `len` entries that, when full, takes `bytes` more for each.
#[inline]
pub(crate) fn before_insert(len: usize, capacity: usize, bytes: usize) {
    if len == capacity {
        boam_guard::require(len * bytes);
    }
}
