//! Bytes to guest values. No guest code runs, whatever the guest did to its built-ins.

use boa_engine::builtins::object::OrdinaryObject;
use boa_engine::object::builtins::JsArray;
use boa_engine::property::{PropertyDescriptor, PropertyKey};
use boa_engine::{Context, JsObject, JsValue};
use boam_guard::safepoint;

use super::Pids;
use crate::protocol::{KEY_TABLE_SIZE, Malformed, Reader, tag};

/// A container whose contents are being read.
enum Open {
    Array { items: Vec<JsValue>, count: usize },
    Object { object: JsObject, key: PropertyKey },
}

struct Decoder<'a, 'b> {
    reader: &'a mut Reader<'b>,
    keys: Vec<PropertyKey>,
    open: Vec<Open>,
}

/// Reads one value.
pub fn decode(reader: &mut Reader<'_>, context: &mut Context) -> Result<JsValue, Malformed> {
    Decoder { reader, keys: Vec::new(), open: Vec::new() }.value(context)
}

/// Reads an array as a list of arguments.
pub fn decode_list(reader: &mut Reader<'_>, context: &mut Context) -> Result<Vec<JsValue>, Malformed> {
    if reader.u8()? != tag::ARRAY {
        return Err(Malformed);
    }
    let count = reader.length()?;
    let mut decoder = Decoder { reader, keys: Vec::new(), open: Vec::new() };
    (0..count).map(|_| decoder.value(context)).collect()
}

impl Decoder<'_, '_> {
    fn value(&mut self, context: &mut Context) -> Result<JsValue, Malformed> {
        loop {
            safepoint();
            let mut whole = self.begin(context)?;
            while let Some(value) = whole {
                let Some(parent) = self.open.pop() else { return Ok(value) };
                whole = self.add(parent, value, context)?;
            }
        }
    }

    /// Reads a value, or only opens it and gives `None` if its contents follow.
    fn begin(&mut self, context: &mut Context) -> Result<Option<JsValue>, Malformed> {
        Ok(Some(match self.reader.u8()? {
            tag::UNDEFINED => JsValue::undefined(),
            tag::NULL => JsValue::null(),
            tag::FALSE => false.into(),
            tag::TRUE => true.into(),
            tag::INT => self.reader.u32()?.cast_signed().into(),
            tag::FLOAT => JsValue::rational(self.reader.f64()?),
            tag::PID => Pids::of(context).receive(self.reader.f64()?, context).into(),
            tag::ARRAY => {
                let count = self.reader.length()?;
                return Ok(self.continue_array(Vec::with_capacity(count.min(16)), count, context));
            }
            tag::OBJECT => {
                let prototype = context.intrinsics().constructors().object().prototype();
                let object = JsObject::new(context.root_shape(), prototype, OrdinaryObject);
                return self.continue_object(object.upcast());
            }
            other => self.reader.text_after(other)?.to_js().into(),
        }))
    }

    /// Puts `value` in `parent`, and gives the parent if that completes it.
    fn add(
        &mut self,
        parent: Open,
        value: JsValue,
        context: &mut Context,
    ) -> Result<Option<JsValue>, Malformed> {
        match parent {
            Open::Array { mut items, count } => {
                items.push(value);
                Ok(self.continue_array(items, count, context))
            }
            Open::Object { object, key } => {
                let field = PropertyDescriptor::builder().value(value).writable(true).enumerable(true);
                object.insert_property(key, field.configurable(true));
                self.continue_object(object)
            }
        }
    }

    fn continue_array(
        &mut self,
        items: Vec<JsValue>,
        count: usize,
        context: &mut Context,
    ) -> Option<JsValue> {
        if items.len() == count {
            return Some(JsArray::from_iter(items, context).into());
        }
        self.open.push(Open::Array { items, count });
        None
    }

    fn continue_object(&mut self, object: JsObject) -> Result<Option<JsValue>, Malformed> {
        let key = match self.reader.u8()? {
            tag::END => return Ok(Some(object.into())),
            known @ tag::KEY.. => self.keys.get(usize::from(known - tag::KEY)).ok_or(Malformed)?.clone(),
            other => {
                let key = PropertyKey::from(self.reader.text_after(other)?.as_str());
                if self.keys.len() < KEY_TABLE_SIZE {
                    self.keys.push(key.clone());
                }
                key
            }
        };
        self.open.push(Open::Object { object, key });
        Ok(None)
    }
}
