//! Describes what a guest threw, for the host's `GuestError`.

use boa_engine::builtins::error::Error;
use boa_engine::error::Frame;
use boa_engine::string::JsStr;
use boa_engine::{Context, JsError, JsObject, JsString, JsValue, js_string};

use crate::codec::Encoder;
use crate::protocol::{Writer, tag};
use crate::realm::Realm;

/// Code units kept of a name, message or stack.
const TEXT_LIMIT: usize = 1 << 20;
/// Code units kept on each side of the offending column. A minified bundle is one long line.
const EXCERPT_REACH: usize = 120;
/// Files of boam's own guest code, which is never the place to show.
const OWN_FILES: &str = "boam:";

/// Writes two values: `[kind, message, stack, hostCall, file, line, column, excerpt, excerptColumn]`,
/// where the last five are left out if the place is unknown, and the data.
pub fn write(frame: &mut Writer, error: JsError, context: &mut Context) {
    let realm = Realm::of(context);
    let place = error.frames(context).into_iter().find(|frame| !frame.file.starts_with(OWN_FILES));
    let fallback = error.as_engine().map(|fault| JsString::from(fault.to_string()));
    let value = error.into_opaque(context).unwrap_or_else(|_| fallback.unwrap_or_default().into());
    let object = value.as_object();
    let error = object.clone().filter(|object| is_error(object, context));

    let mut text_of = |owner: &Option<JsObject>, key| owner.as_ref()?.get(key, context).ok()?.as_string();
    let kind = text_of(&error, js_string!("name")).unwrap_or(js_string!("Error"));
    let stack = text_of(&error, js_string!("stack")).unwrap_or_default();
    let message = text_of(&object, js_string!("message")).or_else(|| primitive_text(&value, context));
    let host_call = error.as_ref().map_or(0, |error| realm.host_calls.cause_of(error, context));

    frame.u8(tag::ARRAY).u32(if place.is_some() { 9 } else { 4 });
    for text in [kind, message.unwrap_or_default(), stack] {
        frame.text(text.slice(0, text.len().min(TEXT_LIMIT)).as_str());
    }
    frame.u8(tag::FLOAT).f64(host_call.into());
    if let Some(place) = place {
        write_place(frame, &place);
    }

    let mut encoder = Encoder::new(frame, realm.session.value_limits);
    match error {
        Some(error) => encoder.error_fields(&error, context),
        None => encoder.value_or_note(value, context),
    }
}

/// Also true of the old style of subclass, which only inherits from `Error.prototype`.
pub fn is_error(object: &JsObject, context: &Context) -> bool {
    let root = context.intrinsics().constructors().error().prototype();
    let mut prototypes = std::iter::successors(object.prototype(), JsObject::prototype).take(64);
    object.is::<Error>() || prototypes.any(|prototype| prototype == root)
}

fn primitive_text(value: &JsValue, context: &mut Context) -> Option<JsString> {
    match value.as_symbol() {
        Some(symbol) => Some(symbol.descriptive_string()),
        None if value.is_object() => None,
        None => value.to_string(context).ok(),
    }
}

fn write_place(frame: &mut Writer, place: &Frame) {
    let line = place.line_text().unwrap_or_default();
    let column = (place.column.saturating_sub(1) as usize).min(line.len());
    let start = column.saturating_sub(EXCERPT_REACH);
    let excerpt = &line[start..line.len().min(column + EXCERPT_REACH)];
    frame.text(JsString::from(place.file.as_str()).as_str());
    frame.u8(tag::FLOAT).f64(place.line.into()).u8(tag::FLOAT).f64(place.column.into());
    frame.text(JsStr::utf16(excerpt)).u8(tag::FLOAT).f64((column - start + 1) as f64);
}
