//! The objects and BigInts of `values: "structured"`.

use boa_engine::builtins::map::ordered_map::OrderedMap;
use boa_engine::builtins::set::ordered_set::OrderedSet;
use boa_engine::object::builtins::JsDate;
use boa_engine::property::PropertyKey;
use boa_engine::{Context, JsBigInt, JsObject, JsString, JsValue, embedding, js_string};

use super::{Encoder, Rest, describe_exotic, key_text};
use crate::codec::brand::{brand, is_error};
use crate::codec::classes::{self, Classes};
use crate::codec::error::Failure;
use crate::context_data::ContextData;
use crate::large_blocks;
use crate::protocol::{BUILT_IN_WEIGHT, CONTAINER_WEIGHT, Problem, VALUE_WEIGHT, regexp_weight, tag};

/// Room left after bytes, so that what follows them does not make the frame grow, and so be copied.
const SLACK: usize = 4096;

/// The brands that cross by their internal slots, whatever `toJSON` they have.
pub(super) fn is_built_in(brand: &str) -> bool {
    matches!(brand, "Error" | "Date" | "RegExp" | "Map" | "Set" | "ArrayBuffer" | "DataView" | "TypedArray")
        || matches!(brand, "Boolean" | "Number" | "String" | "BigInt")
}

impl Encoder<'_> {
    pub(super) fn big_int(&mut self, value: &JsBigInt) -> Result<(), Failure> {
        let value = value.as_inner();
        if let Ok(small) = i64::try_from(value) {
            self.count(size_of::<i64>())?;
            self.frame.u8(tag::BIGINT64).raw(&small.to_le_bytes());
            return Ok(());
        }
        self.count(value.bits().div_ceil(8) as usize)?;
        let magnitude = value.magnitude().to_bytes_be();
        let is_negative = *value < 0.into();
        self.frame.u8(tag::BIGINT).u8(is_negative.into()).u32(magnitude.len() as u32).raw(&magnitude);
        Ok(())
    }

    /// Writes an object, or only opens it if it has contents. `is_converted` is true of what a `toJSON`
    /// returned, whose own `toJSON` is not called.
    pub(super) fn begin_structured(
        &mut self,
        object: JsObject,
        is_converted: bool,
        context: &mut Context,
    ) -> Result<(), Failure> {
        if let Some(&target) = self.written.get(&object) {
            let distance = self.frame.0.len() - target;
            self.frame.0[target] |= tag::SHARED;
            self.frame.u8(tag::REFERENCE).u32(distance as u32);
            return Ok(());
        }
        let layout = self.layout_of(&object, context);
        let brand = match brand(&object) {
            "Object" if layout.is_none() && is_error(&object, context) => "Error",
            "Proxy" if embedding::is_array(&object)? => "Array",
            brand => brand,
        };
        if matches!(brand, "Object" | "Proxy" | "Other")
            && !is_converted
            && let Some(method) = to_json_method(&object, context)?
        {
            let key = self.open.last().map(|parent| key_text(&parent.key)).unwrap_or_default();
            let converted = method.call(&object.into(), &[key.into()], context)?;
            return self.write(&converted, true, context);
        }

        self.count(CONTAINER_WEIGHT)?;
        self.written.insert(object.clone(), self.frame.0.len());
        let rest = match (layout, brand) {
            // `toJSON` may be a getter that changed the object, and `Layout::get` allows for that.
            (Some(layout), _) => self.open_slots(layout),
            (_, "Array") => self.open_array(&object, context)?,
            (_, "Map" | "Set") => self.open_collection(&object)?,
            (_, "Error") => self.open_error(&object, context)?,
            (_, "Date") => {
                let time = JsDate::from_object(object)?.get_time(context)?.to_number(context)?;
                self.frame.u8(tag::DATE).f64(time);
                return Ok(());
            }
            (_, "RegExp") => return self.regexp(&object, context),
            (_, "ArrayBuffer" | "SharedArrayBuffer" | "DataView" | "TypedArray") => {
                return self.bytes(&object, context);
            }
            (_, "Boolean" | "Number" | "String" | "BigInt") => {
                self.frame.u8(tag::BOXED);
                return self.write(&primitive_of(&object), true, context);
            }
            _ => self.open_instance(&object, brand, context)?,
        };
        if self.open.len() >= self.limits.depth {
            return Err(self.too_deep());
        }
        self.push(object, rest);
        Ok(())
    }

    /// An array that has holes, or fields besides its items, is written key by key.
    fn open_array(&mut self, array: &JsObject, context: &mut Context) -> Result<Rest, Failure> {
        let length = self.length_of(array, context)?;
        let is_dense = array.is_array() && {
            let array = array.borrow();
            array.properties().index_property_keys().len() == length as usize
                && array.shape().keys().len() == 1
        };
        if !is_dense {
            let keys = embedding::enumerable_keys(array, context)?;
            let ends_in_item = keys.last().is_none_or(|key| matches!(key, PropertyKey::Index(_)));
            if keys.len() != length as usize || !ends_in_item {
                self.count(length as usize * VALUE_WEIGHT)?;
                self.frame.u8(tag::SPARSE_ARRAY).u32(length);
                return Ok(Rest::Fields(keys.into_iter()));
            }
        }
        self.frame.u8(tag::ARRAY).u32(length);
        Ok(Rest::Items(0..length))
    }

    /// The entries are taken now, since a getter among them may change the collection.
    fn open_collection(&mut self, object: &JsObject) -> Result<Rest, Failure> {
        self.count(BUILT_IN_WEIGHT)?;
        let map = object.downcast_ref::<OrderedMap<JsValue>>();
        let is_map = map.is_some();
        let values: Vec<_> = match (map, object.downcast_ref::<OrderedSet>()) {
            (Some(map), _) => map.iter().flat_map(|(key, value)| [key.clone(), value.clone()]).collect(),
            (_, set) => set.iter().flat_map(|set| set.iter()).cloned().collect(),
        };
        let (tag, entries) = if is_map { (tag::MAP, values.len() / 2) } else { (tag::SET, values.len()) };
        self.frame.u8(tag).u32(entries as u32);
        Ok(Rest::Entries { values, begun: 0, is_map })
    }

    fn open_error(&mut self, error: &JsObject, context: &mut Context) -> Result<Rest, Failure> {
        self.count(BUILT_IN_WEIGHT)?;
        let class = classes::chain(error).find_map(|link| classes::error_class(&link, context));
        let subclasses: Vec<_> =
            classes::chain(error).take_while(|link| classes::error_class(link, context).is_none()).collect();
        let fields = embedding::enumerable_keys(error, context)?;
        let mut keys =
            ["stack", "name", "message", "cause", "errors"].map(|key| JsString::from(key).into()).to_vec();
        keys.retain(|key| {
            !fields.contains(key)
                && subclasses.iter().any(|link| link.borrow().properties().contains_key(key))
        });
        self.frame.u8(tag::ERROR).u8(class.unwrap_or(0)).u8(keys.len() as u8);
        keys.extend(fields);
        Ok(Rest::Fields(keys.into_iter()))
    }

    /// An instance with a `Symbol.toStringTag` and no fields keeps its contents elsewhere, as a generator
    /// or `URLSearchParams` does. It is refused, since its copy would be empty.
    fn open_instance(
        &mut self,
        object: &JsObject,
        brand: &str,
        context: &mut Context,
    ) -> Result<Rest, Failure> {
        let keys = embedding::enumerable_keys(object, context)?;
        let has_fields = matches!(brand, "Object" | "Proxy") && !keys.is_empty() && !object.is_callable();
        if !has_fields && let Some(what) = describe_exotic(object, context)? {
            return Err(self.refuse(Problem::Unsupported, what));
        }
        self.frame.u8(tag::OBJECT);
        Ok(Rest::Fields(keys.into_iter()))
    }

    fn regexp(&mut self, regexp: &JsObject, context: &mut Context) -> Result<(), Failure> {
        let (source, flags) = Classes::of(context).regexp_parts(regexp, context)?;
        self.count(BUILT_IN_WEIGHT.saturating_add(regexp_weight(source.as_str(), flags.contains('v'))))?;
        self.frame.u8(tag::REGEXP).text(source.as_str()).text(JsString::from(flags).as_str());
        Ok(())
    }

    fn bytes(&mut self, object: &JsObject, context: &mut Context) -> Result<(), Failure> {
        let found = Classes::of(context).bytes_of(object, context)?;
        let bytes = found.map_err(|what| self.refuse(Problem::Unsupported, what.into()))?;
        let length = bytes.range.len();
        self.count(BUILT_IN_WEIGHT + length)?;
        boam_guard::require(length);
        self.frame.0.reserve(length + SLACK);
        let data = bytes.buffer.data().expect("no guest code has run since the buffer was seen attached");
        self.frame.u8(tag::BYTES).u8(bytes.class).u32(length as u32);
        large_blocks::append(&mut self.frame.0, &data[bytes.range]);
        Ok(())
    }
}

/// A plain object's `toJSON` must be its own, so that one on `Object.prototype` changes nothing.
fn to_json_method(object: &JsObject, context: &mut Context) -> Result<Option<JsObject>, Failure> {
    let key = PropertyKey::from(js_string!("toJSON"));
    let root = context.intrinsics().constructors().object().prototype();
    let has_one = |link: JsObject| {
        link != root && (!link.is_ordinary() || link.borrow().properties().contains_key(&key))
    };
    if !classes::chain(object).any(has_one) {
        return Ok(None);
    }
    Ok(object.get(key, context)?.as_callable())
}

fn primitive_of(object: &JsObject) -> JsValue {
    let boolean = || object.downcast_ref::<bool>().map(|value| (*value).into());
    let number = || object.downcast_ref::<f64>().map(|value| (*value).into());
    let string = || object.downcast_ref::<JsString>().map(|value| value.clone().into());
    let big_int = || object.downcast_ref::<JsBigInt>().map(|value| value.clone().into());
    boolean().or_else(number).or_else(string).or_else(big_int).unwrap_or_default()
}
