//! Bytes to guest values. None of the guest's own code runs, whatever it did to its built-ins.
//!
//! The bytes say what they hold, so the same decoder reads JSON-shaped and structured values.

use boa_engine::bigint::RawBigInt;
use boa_engine::builtins::object::OrdinaryObject;
use boa_engine::object::builtins::{JsArray, JsDate, JsMap, JsRegExp, JsSet};
use boa_engine::property::{PropertyDescriptor, PropertyKey};
use boa_engine::{Context, JsBigInt, JsError, JsObject, JsResult, JsString, JsValue, js_string};
use boam_guard::safepoint;
use rustc_hash::FxHashMap;

use super::classes::{self, Classes};
use super::layouts::Layouts;
use super::pid::Pids;
use crate::context_data::ContextData;
use crate::protocol::{KEY_TABLE_SIZE, Malformed, Reader, tag};

/// Well-formed bytes can still fail, with a RegExp that this engine cannot compile.
pub type Decoded<T> = Result<JsResult<T>, Malformed>;

/// A container whose contents are being read. They lie on the decoder's stacks until it is whole.
struct Open {
    extent: Extent,
    target: Target,
}

/// Where a container's contents are, and when they end.
#[derive(Clone, Copy)]
enum Extent {
    Values { first_value: usize, count: usize },
    Fields { first_key: usize },
}

enum Target {
    /// An array or object that nothing refers back to. It is made from its contents, which is faster.
    New,
    /// An array or object that exists already, so that its contents can refer to it.
    Existing(JsObject),
    Map(JsMap),
    Set(JsSet),
    /// The first `hidden` fields are not enumerable.
    Error {
        error: JsObject,
        class: &'static str,
        hidden: usize,
    },
}

#[derive(Default)]
struct Decoder {
    key_table: Vec<PropertyKey>,
    layouts: Layouts,
    open: Vec<Open>,
    keys: Vec<PropertyKey>,
    values: Vec<JsValue>,
    /// The objects marked `SHARED`, by how many bytes were unread at their tag.
    shared: FxHashMap<usize, JsValue>,
    failure: Option<JsError>,
}

/// Reads one value.
pub fn decode(reader: &mut Reader<'_>, context: &mut Context) -> Decoded<JsValue> {
    let mut decoder = Decoder::default();
    let value = decoder.value(reader, context)?;
    Ok(decoder.failure.map_or(Ok(value), Err))
}

/// Reads an array as a list of arguments.
pub fn decode_list(reader: &mut Reader<'_>, context: &mut Context) -> Decoded<Vec<JsValue>> {
    if reader.u8()? != tag::ARRAY {
        return Err(Malformed);
    }
    let mut decoder = Decoder::default();
    let values = (0..reader.length()?).map(|_| decoder.value(reader, context)).collect::<Result<_, _>>()?;
    Ok(decoder.failure.map_or(Ok(values), Err))
}

fn field(value: JsValue, enumerable: bool) -> PropertyDescriptor {
    PropertyDescriptor::builder()
        .value(value)
        .writable(true)
        .enumerable(enumerable)
        .configurable(true)
        .build()
}

fn new_object(context: &Context) -> JsObject {
    let prototype = context.intrinsics().constructors().object().prototype();
    JsObject::new(context.root_shape(), prototype, OrdinaryObject).upcast()
}

/// `None` if the tag is not that of a primitive.
fn primitive(tag: u8, reader: &mut Reader<'_>) -> Result<Option<JsValue>, Malformed> {
    Ok(Some(match tag {
        tag::UNDEFINED => JsValue::undefined(),
        tag::NULL => JsValue::null(),
        tag::FALSE => false.into(),
        tag::TRUE => true.into(),
        tag::INT => reader.u32()?.cast_signed().into(),
        tag::FLOAT => JsValue::rational(reader.f64()?),
        tag::SHORT | tag::LATIN1 | tag::UTF16 => reader.text_after(tag)?.to_js().into(),
        tag::BIGINT64 => JsBigInt::from(i64::from_le_bytes(reader.array()?)).into(),
        tag::BIGINT => {
            let is_negative = reader.u8()? != 0;
            let magnitude = RawBigInt::from_signed_bytes_be(&[&[0], reader.bytes()?].concat());
            JsBigInt::from(if is_negative { -magnitude } else { magnitude }).into()
        }
        _ => return Ok(None),
    }))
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
        let (unread, tag) = (reader.0.len(), reader.u8()?);
        let extent = match tag {
            tag::ARRAY => self.expect_values(reader.length()?),
            tag::OBJECT => self.expect_fields(),
            tag::PID => return Ok(Some(Pids::of(context).receive(reader.f64()?, context).into())),
            tag::REFERENCE => {
                let target = unread.checked_add(reader.length()?).and_then(|it| self.shared.get(&it));
                return target.cloned().map(Some).ok_or(Malformed);
            }
            _ => {
                if let Some(value) = primitive(tag, reader)? {
                    return Ok(Some(value));
                }
                let depth = self.open.len();
                let object = self.begin_object(tag & !tag::SHARED, reader, context)?;
                if tag & tag::SHARED != 0 {
                    self.shared.insert(unread, object.clone());
                }
                return Ok((self.open.len() == depth).then_some(object));
            }
        };
        self.open.push(Open { extent, target: Target::New });
        Ok(None)
    }

    fn expect_values(&self, count: usize) -> Extent {
        Extent::Values { first_value: self.values.len(), count }
    }

    fn expect_fields(&self) -> Extent {
        Extent::Fields { first_key: self.keys.len() }
    }

    /// Makes an object now. If it has contents, it is left open for them.
    fn begin_object(
        &mut self,
        tag: u8,
        reader: &mut Reader<'_>,
        context: &mut Context,
    ) -> Result<JsValue, Malformed> {
        let existing = |object: JsObject, extent| (object.clone(), extent, Target::Existing(object));
        let (object, extent, target) = match tag {
            tag::OBJECT => existing(new_object(context), self.expect_fields()),
            tag::ARRAY => {
                existing(JsArray::from_iter([], context).into(), self.expect_values(reader.length()?))
            }
            tag::SPARSE_ARRAY => {
                let array = JsObject::from(JsArray::from_iter([], context));
                array.set(js_string!("length"), reader.u32()?, true, context).map_err(|_| Malformed)?;
                existing(array, self.expect_fields())
            }
            tag::MAP => {
                let (map, count) = (JsMap::new(context), reader.length()?.checked_mul(2).ok_or(Malformed)?);
                (map.clone().into(), self.expect_values(count), Target::Map(map))
            }
            tag::SET => {
                let set = JsSet::new(context);
                (set.clone().into(), self.expect_values(reader.length()?), Target::Set(set))
            }
            tag::ERROR => {
                let (error, class) = classes::make_error(reader.u8()?, context).ok_or(Malformed)?;
                (
                    error.clone(),
                    self.expect_fields(),
                    Target::Error { error, class, hidden: reader.u8()?.into() },
                )
            }
            _ => return self.leaf_object(tag, reader, context),
        };
        self.open.push(Open { extent, target });
        Ok(object.into())
    }

    fn leaf_object(
        &mut self,
        tag: u8,
        reader: &mut Reader<'_>,
        context: &mut Context,
    ) -> Result<JsValue, Malformed> {
        match tag {
            tag::DATE => {
                let date = JsDate::new(context);
                date.set_time(reader.f64()?, context).map_err(|_| Malformed)?;
                Ok(date.into())
            }
            tag::BOXED => {
                let value = primitive(reader.u8()?, reader)?.ok_or(Malformed)?;
                value.to_object(context).map(Into::into).map_err(|_| Malformed)
            }
            tag::BYTES => {
                Classes::of(context).make_bytes(reader.u8()?, reader.bytes()?, context).ok_or(Malformed)
            }
            tag::REGEXP => match JsRegExp::new(reader.text()?.to_js(), reader.text()?.to_js(), context) {
                Ok(regexp) => Ok(regexp.into()),
                Err(error) => {
                    self.failure.get_or_insert(error);
                    Ok(JsValue::undefined())
                }
            },
            _ => Err(Malformed),
        }
    }

    /// Gives the innermost container if it is whole. Otherwise its next value follows.
    fn close(
        &mut self,
        reader: &mut Reader<'_>,
        context: &mut Context,
    ) -> Result<Option<JsValue>, Malformed> {
        let is_whole = match self.open.last().map(|open| open.extent) {
            Some(Extent::Values { first_value, count }) => self.values.len() - first_value == count,
            Some(Extent::Fields { .. }) => !self.read_key(reader)?,
            None => false,
        };
        let Some(Open { extent, target }) = self.open.pop_if(|_| is_whole) else { return Ok(None) };
        let container = match extent {
            Extent::Values { first_value, .. } => self.fill_values(target, first_value, context),
            Extent::Fields { first_key } => self.fill_fields(target, first_key, context),
        };
        container.map(|container| Some(container.into())).map_err(|_| Malformed)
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

    fn fill_values(
        &mut self,
        target: Target,
        first_value: usize,
        context: &mut Context,
    ) -> JsResult<JsObject> {
        let mut values = self.values.drain(first_value..);
        match target {
            Target::Map(map) => {
                while let (Some(key), Some(value)) = (values.next(), values.next()) {
                    safepoint();
                    map.set(key, value, context)?;
                }
                Ok(map.into())
            }
            Target::Set(set) => {
                values.inspect(|_| safepoint()).try_for_each(|value| set.add(value, context).map(drop))?;
                Ok(set.into())
            }
            Target::Existing(array) => {
                for (index, value) in values.enumerate() {
                    safepoint();
                    array.create_data_property_or_throw(index, value, context)?;
                }
                Ok(array)
            }
            Target::New | Target::Error { .. } => Ok(JsArray::from_iter(values, context).into()),
        }
    }

    fn fill_fields(&mut self, target: Target, first_key: usize, context: &mut Context) -> JsResult<JsObject> {
        let keys = self.keys.drain(first_key..);
        let values = self.values.drain(self.values.len() - keys.len()..);
        match target {
            Target::Existing(object) => {
                for (key, value) in keys.zip(values) {
                    safepoint();
                    object.create_data_property_or_throw(key, value, context)?;
                }
                Ok(object)
            }
            Target::Error { error, class, hidden } => {
                for (index, (key, value)) in keys.zip(values).enumerate() {
                    safepoint();
                    error.insert_property(key, field(value, index >= hidden));
                }
                add_stack(&error, class);
                Ok(error)
            }
            Target::New | Target::Map(_) | Target::Set(_) => {
                if let Some(layout) = self.layouts.find(|layout| layout.keys() == keys.as_slice()) {
                    return Ok(layout.create(values.collect(), context));
                }
                let object = new_object(context);
                for (key, value) in keys.zip(values) {
                    safepoint();
                    object.insert_property(key, field(value, true));
                }
                // The outermost object has no sibling to share its layout with.
                if !self.open.is_empty() {
                    self.layouts.learn(&object, context);
                }
                Ok(object)
            }
        }
    }
}

/// The host's stack never crosses, so an error that comes without one gets only a stack's first line.
fn add_stack(error: &JsObject, class: &str) {
    let own = |key: JsString| error.borrow().properties().get(&key.into());
    let text = |key| own(key).and_then(|property| property.value()?.as_string());
    if own(js_string!("stack")).is_some() {
        return;
    }
    let name = text(js_string!("name")).unwrap_or_else(|| class.into());
    let stack = match text(js_string!("message")).filter(|message| !message.is_empty()) {
        Some(message) => js_string!(&name, &js_string!(": "), &message),
        None => name,
    };
    error.insert_property(js_string!("stack"), field(stack.into(), false));
}
