//! Writes a value as JSON text, into one buffer.

use boa_string::JsStrVariant;
use rustc_hash::FxHashSet;

use super::RawJson;
use crate::{
    Context, JsBigInt, JsNativeError, JsObject, JsResult, JsStr, JsString, JsValue, js_string,
    property::PropertyKey, text_buffer::TextBuffer, value::JsVariant,
};

/// The state of one `JSON.stringify`.
pub(super) struct Writer {
    replacer: Option<JsObject>,
    property_list: Option<Vec<PropertyKey>>,
    gap: JsString,
    open: FxHashSet<JsObject>,
    text: TextBuffer,
}

fn name_of(key: &PropertyKey) -> JsString {
    match key {
        PropertyKey::Index(index) => index.get().into(),
        PropertyKey::String(name) => name.clone(),
        PropertyKey::Symbol(symbol) => symbol.descriptive_string(),
    }
}

impl Writer {
    pub(super) fn new(
        replacer: Option<JsObject>,
        property_list: Option<Vec<PropertyKey>>,
        gap: JsString,
    ) -> Self {
        Self { replacer, property_list, gap, open: FxHashSet::default(), text: TextBuffer::default() }
    }

    /// The text of the property `""` of `wrapper`, or `undefined` if it has none.
    pub(super) fn run(mut self, wrapper: &JsObject, context: &mut Context) -> JsResult<JsValue> {
        let Some(value) = self.prepare(wrapper, &js_string!().into(), context)? else {
            return Ok(JsValue::undefined());
        };
        self.value(&value, context)?;
        Ok(self.text.finish().into())
    }

    /// The steps of `SerializeJSONProperty` that decide what is written, if anything is.
    fn prepare(
        &self,
        holder: &JsObject,
        key: &PropertyKey,
        context: &mut Context,
    ) -> JsResult<Option<JsValue>> {
        let mut value = holder.get(key.clone(), context)?;
        if (value.is_object() || value.is_bigint())
            && let Some(to_json) = value.get_v(js_string!("toJSON"), context)?.as_callable()
        {
            value = to_json.call(&value, &[name_of(key).into()], context)?;
        }
        if let Some(replacer) = &self.replacer {
            value = replacer.call(&holder.clone().into(), &[name_of(key).into(), value], context)?;
        }
        if let Some(object) = value.as_object() {
            if object.is::<f64>() {
                value = value.to_number(context)?.into();
            } else if object.is::<JsString>() {
                value = value.to_string(context)?.into();
            } else if let Some(boolean) = object.downcast_ref::<bool>() {
                value = (*boolean).into();
            } else if let Some(bigint) = object.downcast_ref::<JsBigInt>() {
                value = bigint.clone().into();
            }
        }
        Ok(Some(value).filter(|value| !(value.is_undefined() || value.is_symbol() || value.is_callable())))
    }

    fn value(&mut self, value: &JsValue, context: &mut Context) -> JsResult<()> {
        match value.variant() {
            JsVariant::String(text) => self.quote(text.as_str()),
            JsVariant::Boolean(true) => self.text.push_latin1(b"true"),
            JsVariant::Boolean(false) => self.text.push_latin1(b"false"),
            JsVariant::Integer32(number) => self.text.push(JsString::from(number).as_str()),
            JsVariant::Float64(number) if number.is_finite() => {
                self.text.push_latin1(ryu_js::Buffer::new().format(number).as_bytes())
            }
            JsVariant::BigInt(_) => {
                Err(JsNativeError::typ().with_message("Do not know how to serialize a BigInt").into())
            }
            JsVariant::Object(object) if object.is::<RawJson>() => {
                let raw = object.get(js_string!("rawJSON"), context)?;
                self.text.push(raw.to_string(context)?.as_str())
            }
            JsVariant::Object(object) => self.container(&object, context),
            _ => self.text.push_latin1(b"null"),
        }
    }

    fn container(&mut self, object: &JsObject, context: &mut Context) -> JsResult<()> {
        crate::limits::check_stack()?;
        if !self.open.insert(object.clone()) {
            return Err(JsNativeError::typ().with_message("Converting circular structure to JSON").into());
        }
        let is_array = object.is_array_abstract()?;
        self.text.push_latin1(if is_array { b"[" } else { b"{" })?;
        let any = if is_array { self.elements(object, context)? } else { self.members(object, context)? };
        self.open.remove(object);
        if any {
            self.separate(false)?;
        }
        self.text.push_latin1(if is_array { b"]" } else { b"}" })
    }

    fn elements(&mut self, array: &JsObject, context: &mut Context) -> JsResult<bool> {
        let len = array.length_of_array_like(context)?;
        for index in 0..len {
            let value = self.prepare(array, &index.into(), context)?;
            self.separate(index > 0)?;
            self.value(&value.unwrap_or_default(), context)?;
        }
        Ok(len > 0)
    }

    fn members(&mut self, object: &JsObject, context: &mut Context) -> JsResult<bool> {
        let keys = match &self.property_list {
            Some(keys) => keys.clone(),
            None => {
                let mut keys = Vec::new();
                for key in object.__own_property_keys__(context)? {
                    if !matches!(key, PropertyKey::Symbol(_))
                        && object
                            .__get_own_property__(&key, &mut context.into())?
                            .is_some_and(|p| p.expect_enumerable())
                    {
                        keys.push(key);
                    }
                }
                keys
            }
        };
        let mut any = false;
        for key in &keys {
            if let Some(value) = self.prepare(object, key, context)? {
                self.separate(std::mem::replace(&mut any, true))?;
                self.quote(name_of(key).as_str())?;
                self.text.push_latin1(if self.gap.is_empty() { b":" } else { b": " })?;
                self.value(&value, context)?;
            }
        }
        Ok(any)
    }

    fn separate(&mut self, comma: bool) -> JsResult<()> {
        if comma {
            self.text.push_latin1(b",")?;
        }
        if !self.gap.is_empty() {
            self.text.push_latin1(b"\n")?;
            for _ in 0..self.open.len() {
                self.text.push(self.gap.as_str())?;
            }
        }
        Ok(())
    }

    /// `QuoteJSONString`
    fn quote(&mut self, mut rest: JsStr<'_>) -> JsResult<()> {
        let is_special = |unit: u16| matches!(unit, 0..0x20 | 0x22 | 0x5C | 0xD800..=0xDFFF);
        self.text.push_latin1(b"\"")?;
        loop {
            let special = match rest.variant() {
                JsStrVariant::Latin1(units) => units.iter().position(|unit| is_special((*unit).into())),
                JsStrVariant::Utf16(units) => units.iter().position(|unit| is_special(*unit)),
            };
            let Some(at) = special else { break };
            let unit: u16 = rest.get_expect(at);
            let is_pair = matches!((unit, rest.get(at + 1)), (0xD800..=0xDBFF, Some(0xDC00..=0xDFFF)));
            let next = at + 1 + usize::from(is_pair);
            self.text.push(rest.get_expect(0..if is_pair { next } else { at }))?;
            match unit {
                _ if is_pair => {}
                0x08 => self.text.push_latin1(b"\\b")?,
                0x09 => self.text.push_latin1(b"\\t")?,
                0x0A => self.text.push_latin1(b"\\n")?,
                0x0C => self.text.push_latin1(b"\\f")?,
                0x0D => self.text.push_latin1(b"\\r")?,
                0x22 | 0x5C => self.text.push_latin1(&[b'\\', unit as u8])?,
                _ => self.text.push_latin1(format!("\\u{unit:04x}").as_bytes())?,
            }
            rest = rest.get(next..).unwrap_or(JsStr::EMPTY);
            boam_guard::safepoint();
        }
        self.text.push(rest)?;
        self.text.push_latin1(b"\"")
    }
}
