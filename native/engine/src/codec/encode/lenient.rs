//! The data of a thrown error. An error must reach the host in any case, so a part of it that cannot cross
//! is replaced by a note.

use boa_engine::property::PropertyKey;
use boa_engine::{Context, JsObject, JsString, JsValue, embedding, js_string};

use super::Encoder;
use crate::codec::brand::is_error;
use crate::codec::error::Failure;
use crate::protocol::tag;

/// How many of an error's fields are kept, and how many of its `errors`.
const PART_LIMIT: usize = 256;

impl Encoder<'_> {
    /// Writes `value`, or else writes nothing and gives a noun phrase for why it cannot cross.
    fn attempt(&mut self, value: JsValue, context: &mut Context) -> Result<(), String> {
        let (length, size, keys) = (self.frame.0.len(), self.size, self.keys.len());
        let reason = match self.value(value, context) {
            Ok(()) => return Ok(()),
            Err(Failure::Refused(error)) => error.to_string(),
            Err(Failure::Threw(_)) => "a value that threw when it was read".into(),
        };
        self.frame.0.truncate(length);
        self.size = size;
        self.keys.retain(|_, number| usize::from(*number) < keys);
        self.written.retain(|_, position| *position < length);
        self.open.clear();
        Err(reason)
    }

    /// Writes `value`, or a note in brackets. An error's note is its name and message.
    pub fn value_or_note(&mut self, value: JsValue, context: &mut Context) {
        let is_error = value.as_object().is_some_and(|object| is_error(&object, context));
        let attempted = if is_error && !self.limits.structured {
            Err(String::new())
        } else {
            self.attempt(value.clone(), context)
        };
        let note = match attempted {
            Ok(()) => return,
            Err(_) if is_error => {
                value.to_string(context).map_or("an Error".into(), |it| it.to_std_string_lossy())
            }
            Err(reason) => reason,
        };
        self.frame.text(JsString::from(format!("[{note:.1000}]")).as_str());
    }

    /// Writes an error's own fields, `cause` and `errors` as an object, or `undefined` if it has none.
    pub fn error_fields(&mut self, error: &JsObject, context: &mut Context) {
        let mut keys = embedding::enumerable_keys(error, context).unwrap_or_default();
        let errors = PropertyKey::from(js_string!("errors"));
        for hidden in [js_string!("cause").into(), errors.clone()] {
            if !keys.contains(&hidden) && error.has_own_property(hidden.clone(), context).unwrap_or(false) {
                keys.push(hidden);
            }
        }
        // These have their own places in the description.
        keys.retain(|key| !matches!(key, PropertyKey::String(key) if key == "name" || key == "message" || key == "stack"));
        if keys.is_empty() {
            self.frame.u8(tag::UNDEFINED);
            return;
        }
        self.frame.u8(tag::OBJECT);
        for key in keys.into_iter().take(PART_LIMIT) {
            let (value, is_errors) = (error.get(key.clone(), context).unwrap_or_default(), key == errors);
            if (value.is_undefined() && !self.limits.structured) || self.key(key).is_err() {
                continue;
            }
            match value.as_object().filter(|list| is_errors && list.is_array()) {
                Some(list) => self.errors(&list, context),
                None => self.value_or_note(value, context),
            }
        }
        self.frame.u8(tag::END);
    }

    /// Writes the list of an `AggregateError`, with a note for each item that cannot cross.
    fn errors(&mut self, list: &JsObject, context: &mut Context) {
        if self.attempt(list.clone().into(), context).is_ok() {
            return;
        }
        let length = list.get(js_string!("length"), context).ok().and_then(|length| length.as_number());
        let count = (length.unwrap_or(0.0) as usize).min(PART_LIMIT);
        self.frame.u8(tag::ARRAY).u32(count as u32);
        for index in 0..count {
            let item = list.get(index, context).unwrap_or_default();
            self.value_or_note(item, context);
        }
    }
}
