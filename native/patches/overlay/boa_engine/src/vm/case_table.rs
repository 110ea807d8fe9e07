//! The constant cases of a large `switch`, found by hash.

use rustc_hash::FxHashMap;

use crate::{JsString, JsValue};

/// A number or a string, in a form that is equal exactly when `===` holds.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum CaseKey {
    Number(u64),
    String(JsString),
}

impl CaseKey {
    /// The key of `number`. No literal is NaN, so no case has that key.
    pub(crate) fn number(number: f64) -> Self {
        // Adding zero turns -0 into 0.
        Self::Number((number + 0.0).to_bits())
    }

    pub(crate) fn of(value: &JsValue) -> Option<Self> {
        value.as_number().map(Self::number).or_else(|| value.as_string().map(Self::String))
    }
}

/// The address of the first clause that has each key.
pub(crate) type CaseTable = FxHashMap<CaseKey, u32>;
