//! Bytes to guest values. No guest code runs, whatever the guest did to its built-ins.

use boa_engine::builtins::object::OrdinaryObject;
use boa_engine::object::builtins::JsArray;
use boa_engine::property::{PropertyDescriptor, PropertyKey};
use boa_engine::{Context, JsObject, JsValue};
use boam_guard::safepoint;

use super::layouts::Layouts;
use super::pid::Pids;
use crate::context_data::ContextData;
use crate::protocol::{KEY_TABLE_SIZE, Malformed, Reader, tag};

/// A container whose contents are being read. They lie on the decoder's stacks until it is whole.
#[derive(Clone, Copy)]
enum Open {
    Array { first_value: usize, count: usize },
    Object { first_key: usize },
}

#[derive(Default)]
struct Decoder {
    key_table: Vec<PropertyKey>,
    layouts: Layouts,
    open: Vec<Open>,
    keys: Vec<PropertyKey>,
    values: Vec<JsValue>,
}

/// Reads one value.
pub fn decode(reader: &mut Reader<'_>, context: &mut Context) -> Result<JsValue, Malformed> {
    Decoder::default().value(reader, context)
}

/// Reads an array as a list of arguments.
pub fn decode_list(reader: &mut Reader<'_>, context: &mut Context) -> Result<Vec<JsValue>, Malformed> {
    if reader.u8()? != tag::ARRAY {
        return Err(Malformed);
    }
    let mut decoder = Decoder::default();
    (0..reader.length()?).map(|_| decoder.value(reader, context)).collect()
}

impl Decoder {
    fn value(&mut self, reader: &mut Reader<'_>, context: &mut Context) -> Result<JsValue, Malformed> {
        loop {
            safepoint();
            let whole = match self.close(reader, context)? {
                None => self.begin(reader, context)?,
                closed => closed,
            };
            match whole {
                Some(value) if self.open.is_empty() => return Ok(value),
                Some(value) => self.values.push(value),
                None => {}
            }
        }
    }

    /// Reads a value, or only opens it and gives `None` if it is a container.
    fn begin(
        &mut self,
        reader: &mut Reader<'_>,
        context: &mut Context,
    ) -> Result<Option<JsValue>, Malformed> {
        Ok(Some(match reader.u8()? {
            tag::UNDEFINED => JsValue::undefined(),
            tag::NULL => JsValue::null(),
            tag::FALSE => false.into(),
            tag::TRUE => true.into(),
            tag::INT => reader.u32()?.cast_signed().into(),
            tag::FLOAT => JsValue::rational(reader.f64()?),
            tag::PID => Pids::of(context).receive(reader.f64()?, context).into(),
            tag::ARRAY => {
                self.open.push(Open::Array { first_value: self.values.len(), count: reader.length()? });
                return Ok(None);
            }
            tag::OBJECT => {
                self.open.push(Open::Object { first_key: self.keys.len() });
                return Ok(None);
            }
            other => reader.text_after(other)?.to_js().into(),
        }))
    }

    /// Gives the innermost container if it is whole. Otherwise its next value follows.
    fn close(
        &mut self,
        reader: &mut Reader<'_>,
        context: &mut Context,
    ) -> Result<Option<JsValue>, Malformed> {
        let container = match self.open.last().copied() {
            Some(Open::Array { first_value, count }) if self.values.len() - first_value == count => {
                JsArray::from_iter(self.values.drain(first_value..), context).into()
            }
            Some(Open::Object { first_key }) if !self.read_key(reader)? => self.object(first_key, context),
            _ => return Ok(None),
        };
        self.open.pop();
        Ok(Some(container.into()))
    }

    /// False at the end of the object.
    fn read_key(&mut self, reader: &mut Reader<'_>) -> Result<bool, Malformed> {
        let key = match reader.u8()? {
            tag::END => return Ok(false),
            known @ tag::KEY.. => self.key_table.get(usize::from(known - tag::KEY)).ok_or(Malformed)?.clone(),
            other => {
                let key = PropertyKey::from(reader.text_after(other)?.as_str());
                if self.key_table.len() < KEY_TABLE_SIZE {
                    self.key_table.push(key.clone());
                }
                key
            }
        };
        self.keys.push(key);
        Ok(true)
    }

    fn object(&mut self, first_key: usize, context: &Context) -> JsObject {
        let keys = self.keys.drain(first_key..);
        let values = self.values.drain(self.values.len() - keys.len()..);
        if let Some(layout) = self.layouts.find(|layout| layout.keys() == keys.as_slice()) {
            return layout.create(values.collect(), context);
        }
        let prototype = context.intrinsics().constructors().object().prototype();
        let object = JsObject::new(context.root_shape(), prototype, OrdinaryObject).upcast();
        for (key, value) in keys.zip(values) {
            safepoint();
            let field = PropertyDescriptor::builder().value(value).writable(true).enumerable(true);
            object.insert_property(key, field.configurable(true));
        }
        // The outermost object has no sibling to share with.
        if self.open.len() > 1 {
            self.layouts.learn(&object, context);
        }
        object
    }
}
