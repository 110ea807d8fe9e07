//! Describes what a guest threw, for the host's `GuestError`.

use std::cell::OnceCell;

use boa_engine::error::Frame;
use boa_engine::object::builtins::JsWeakMap;
use boa_engine::{Context, JsError, JsObject, JsResult, JsString, JsValue, js_string};

use super::brand::is_error;
use super::encode::{Encoder, Limits};
use crate::context_data::ContextData;
use crate::frames::{Place, Thrown};
use crate::protocol::Writer;

/// Code units kept of a name, message or stack.
const TEXT_LIMIT: usize = 1 << 20;
/// Code units kept on each side of the offending column. A minified bundle is one long line.
const EXCERPT_REACH: usize = 120;
/// Files of boam's own guest code, which is never the place to show.
const OWN_FILES: &str = "boam:";

/// The guest's errors that came from the host, each with the id of the host call that failed.
#[derive(Default)]
pub struct HostErrors(OnceCell<JsWeakMap>);

impl ContextData for HostErrors {}

impl HostErrors {
    pub fn insert(&self, error: &JsObject, host_call: u32, context: &mut Context) -> JsResult<()> {
        self.0.get_or_init(|| JsWeakMap::new(context)).set(error, host_call.into(), context).map(drop)
    }

    /// The id of the host call that failed with `error`, or 0.
    fn host_call_of(&self, error: &JsObject, context: &mut Context) -> u32 {
        let number = self.0.get().and_then(|errors| errors.get(error, context).ok()?.as_number());
        number.unwrap_or(0.0) as u32
    }
}

/// Writes two values: a [`Thrown`], and the error's data. Only the data spells out keys, so the two can be
/// read with one key table or with one each.
pub fn write(frame: &mut Writer, error: JsError, limits: Limits, context: &mut Context) {
    let place = error.frames(context).into_iter().find(|frame| !frame.file.starts_with(OWN_FILES));
    let fallback = error.as_engine().map(|fault| JsString::from(fault.to_string()));
    let value = error.into_opaque(context).unwrap_or_else(|_| fallback.unwrap_or_default().into());
    let object = value.as_object();
    let error = object.clone().filter(|object| is_error(object, context));

    let mut text_of = |owner: &Option<JsObject>, key| owner.as_ref()?.get(key, context).ok()?.as_string();
    let kind = text_of(&error, js_string!("name")).unwrap_or(js_string!("Error"));
    let stack = text_of(&error, js_string!("stack")).unwrap_or_default();
    let message = text_of(&object, js_string!("message")).or_else(|| primitive_text(&value, context));
    let host_call = error.as_ref().map_or(0, |error| HostErrors::of(context).host_call_of(error, context));

    let [kind, message, stack] =
        [kind, message.unwrap_or_default(), stack].map(|text| text.slice(0, text.len().min(TEXT_LIMIT)));
    let place = place.as_ref().map(place_of);
    Thrown { class: kind.as_str(), message: message.as_str(), stack: stack.as_str(), host_call, place }
        .write(frame);

    let mut encoder = Encoder::new(frame, limits);
    match error {
        Some(error) => encoder.error_fields(&error, context),
        None => encoder.value_or_note(value, context),
    }
}

fn primitive_text(value: &JsValue, context: &mut Context) -> Option<JsString> {
    match value.as_symbol() {
        Some(symbol) => Some(symbol.descriptive_string()),
        None if value.is_object() => None,
        None => value.to_string(context).ok(),
    }
}

fn place_of(place: &Frame) -> Place {
    let line = place.line_text().unwrap_or_default();
    let column = (place.column.saturating_sub(1) as usize).min(line.len());
    let start = column.saturating_sub(EXCERPT_REACH);
    let excerpt = &line[start..line.len().min(column + EXCERPT_REACH)];
    Place {
        file: place.file.as_str().into(),
        line: place.line,
        column: place.column,
        excerpt: excerpt.into(),
        excerpt_column: (column - start + 1) as u32,
    }
}
