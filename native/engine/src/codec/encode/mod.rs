//! Guest values to bytes, by the rules in `docs/values.md`.

mod lenient;
mod structured;

use std::ops::Range;
use std::rc::Rc;

use boa_engine::builtins::proxy::Proxy;
use boa_engine::embedding::Layout;
use boa_engine::module::ModuleNamespace;
use boa_engine::property::PropertyKey;
use boa_engine::{Context, JsObject, JsResult, JsString, JsSymbol, JsValue, JsVariant, embedding, js_string};
use boam_guard::safepoint;
use rustc_hash::FxHashMap;

use super::brand::{brand, is_error};
use super::error::{EncodeError, Failure};
use super::layouts::Layouts;
use super::pid::Pid;
use crate::protocol::{CONTAINER_WEIGHT, KEY_TABLE_SIZE, Problem, VALUE_WEIGHT, Writer, tag};

#[derive(Clone, Copy)]
pub struct Limits {
    pub size: usize,
    pub depth: usize,
    pub structured: bool,
}

/// A container whose contents are being written.
struct Open {
    object: JsObject,
    rest: Rest,
    /// The key of the item being written, for the path in an `EncodeError`.
    key: PropertyKey,
}

enum Rest {
    Items(Range<u32>),
    Slots(Rc<Layout>, Range<usize>),
    Fields(std::vec::IntoIter<PropertyKey>),
    /// The items of a Set, or the keys and values of a Map in turn.
    Entries {
        values: Vec<JsValue>,
        begun: usize,
        is_map: bool,
    },
}

/// Writes one value, or one list of arguments, which share the size limit and the key table.
pub struct Encoder<'a> {
    frame: &'a mut Writer,
    limits: Limits,
    size: usize,
    keys: FxHashMap<PropertyKey, u8>,
    layouts: Layouts,
    open: Vec<Open>,
    /// The position of the argument being written.
    argument: Option<u32>,
    /// In a structured value, the position in the frame of each object's tag.
    written: FxHashMap<JsObject, usize>,
    /// Where functions may be arguments: each one met, with the position at which its number belongs.
    pub functions: Option<Vec<(usize, JsObject)>>,
}

impl<'a> Encoder<'a> {
    pub fn new(frame: &'a mut Writer, limits: Limits) -> Self {
        let (keys, layouts, written) = Default::default();
        Self {
            frame,
            limits,
            size: 0,
            keys,
            layouts,
            open: Vec::new(),
            argument: None,
            written,
            functions: None,
        }
    }

    /// What has been written, as it counts towards the size limit.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Writes arguments as an array in which `undefined` stays as it is.
    pub fn list(&mut self, values: &[JsValue], context: &mut Context) -> Result<(), Failure> {
        self.frame.u8(tag::ARRAY).u32(values.len() as u32);
        values.iter().zip(0..).try_for_each(|(value, position)| {
            self.argument = Some(position);
            self.value(value.clone(), context)
        })
    }

    pub fn value(&mut self, value: JsValue, context: &mut Context) -> Result<(), Failure> {
        let is_json = !self.limits.structured;
        let value = if is_json { to_json(value, None, context)? } else { value };
        self.begin(&value, context)?;
        while let Some(parent) = self.open.last_mut() {
            safepoint();
            let is_field = matches!(parent.rest, Rest::Slots(..) | Rest::Fields(_));
            let next = match &mut parent.rest {
                Rest::Items(indices) => indices.next().map(|index| (index.into(), None)),
                Rest::Slots(layout, slots) => {
                    slots.next().map(|slot| (layout.keys()[slot].clone(), layout.get(&parent.object, slot)))
                }
                Rest::Fields(keys) => keys.next().map(|key| (key, None)),
                Rest::Entries { values, begun, is_map } => values.get(*begun).map(|value| {
                    // A path names a Map's value by its key if that is a string, and all else by position.
                    let name = (*is_map && *begun % 2 == 1).then(|| values[*begun - 1].as_string()).flatten();
                    let position = if *is_map { *begun / 2 } else { *begun };
                    *begun += 1;
                    (name.map_or_else(|| position.into(), PropertyKey::String), Some(value.clone()))
                }),
            };
            let Some((key, known)) = next else {
                if is_field {
                    self.frame.u8(tag::END);
                }
                self.open.pop();
                continue;
            };
            parent.key = key.clone();
            let value = known.map_or_else(|| parent.object.get(key.clone(), context), Ok)?;
            let value = if is_json { to_json(value, Some(&key), context)? } else { value };
            match (is_json && value.is_undefined(), is_field) {
                (true, true) => self.count(VALUE_WEIGHT)?,
                (true, false) => self.begin(&JsValue::null(), context)?,
                (false, true) => self.key(key).and_then(|()| self.begin(&value, context))?,
                (false, false) => self.begin(&value, context)?,
            }
        }
        Ok(())
    }

    /// Writes a value, or only opens it if it has contents.
    fn begin(&mut self, value: &JsValue, context: &mut Context) -> Result<(), Failure> {
        self.count(VALUE_WEIGHT)?;
        self.write(value, false, context)
    }

    /// `begin` for a value that has been counted. `is_converted` is true of what a `toJSON` returned.
    fn write(&mut self, value: &JsValue, is_converted: bool, context: &mut Context) -> Result<(), Failure> {
        match value.variant() {
            JsVariant::Undefined => self.frame.u8(tag::UNDEFINED),
            JsVariant::Null => self.frame.u8(tag::NULL),
            JsVariant::Boolean(value) => self.frame.u8(if value { tag::TRUE } else { tag::FALSE }),
            JsVariant::Integer32(value) => self.frame.u8(tag::INT).u32(value.cast_unsigned()),
            JsVariant::Float64(value) => self.frame.u8(tag::FLOAT).f64(value),
            JsVariant::String(text) => return self.text(&text),
            JsVariant::Object(object) => return self.begin_object(object, is_converted, context),
            JsVariant::BigInt(value) if self.limits.structured => return self.big_int(&value),
            JsVariant::BigInt(_) => return Err(self.refuse(Problem::NotJson, "a BigInt".into())),
            JsVariant::Symbol(_) => return Err(self.refuse(Problem::Unsupported, "a symbol".into())),
        };
        Ok(())
    }

    fn begin_object(
        &mut self,
        object: JsObject,
        is_converted: bool,
        context: &mut Context,
    ) -> Result<(), Failure> {
        if let Some(pid) = object.downcast_ref::<Pid>() {
            self.frame.u8(tag::PID).f64(pid.number());
            return Ok(());
        }
        if let Some(functions) =
            self.functions.as_mut().filter(|_| self.open.is_empty() && object.is_callable())
        {
            functions.push((self.frame.u8(tag::CALLBACK).0.len(), object));
            self.frame.f64(0.0);
            return self.count(CONTAINER_WEIGHT);
        }
        if self.limits.structured {
            return self.begin_structured(object, is_converted, context);
        }
        self.count(CONTAINER_WEIGHT)?;
        self.check_nesting(&object)?;
        let rest = if embedding::is_array(&object)? {
            let length = self.length_of(&object, context)?;
            self.frame.u8(tag::ARRAY).u32(length);
            Rest::Items(0..length)
        } else if let Some(layout) = self.layout_of(&object, context) {
            self.open_slots(layout)
        } else if let Some(what) = describe_exotic(&object, context)? {
            let would_cross = structured::is_built_in(brand(&object)) || is_error(&object, context);
            return Err(self.refuse(if would_cross { Problem::NotJson } else { Problem::Unsupported }, what));
        } else {
            self.frame.u8(tag::OBJECT);
            Rest::Fields(embedding::enumerable_keys(&object, context)?.into_iter())
        };
        self.push(object, rest);
        Ok(())
    }

    fn push(&mut self, object: JsObject, rest: Rest) {
        self.open.push(Open { object, rest, key: 0.into() });
    }

    /// A huge sparse array is refused here, before its holes are walked.
    fn length_of(&self, array: &JsObject, context: &mut Context) -> Result<u32, Failure> {
        let length = array.get(js_string!("length"), context)?.to_length(context)?;
        let room = (self.limits.size - self.size) / VALUE_WEIGHT;
        u32::try_from(length).ok().filter(|&length| length as usize <= room).ok_or_else(|| self.too_large())
    }

    fn open_slots(&mut self, layout: Rc<Layout>) -> Rest {
        self.frame.u8(tag::OBJECT);
        let slots = 0..layout.keys().len();
        Rest::Slots(layout, slots)
    }

    fn layout_of(&mut self, object: &JsObject, context: &Context) -> Option<Rc<Layout>> {
        self.layouts
            .find(|layout| layout.fits(object))
            .cloned()
            .or_else(|| self.layouts.learn(object, context))
    }

    /// Finds a cycle as Brent's algorithm does: each object is compared with just one ancestor, the
    /// one at the last power of two. Only then is the whole path searched for where the cycle closes.
    fn check_nesting(&mut self, object: &JsObject) -> Result<(), Failure> {
        let depth = self.open.len();
        let repeats = depth > 0 && self.open[(1 << depth.ilog2()) - 1].object == *object;
        if !repeats && depth < self.limits.depth {
            return Ok(());
        }
        let mut seen = rustc_hash::FxHashSet::default();
        let path = self.open.iter().map(|open| &open.object).chain([object]);
        let Some(closes_at) = path.into_iter().position(|object| !seen.insert(object)) else {
            return Err(self.too_deep());
        };
        self.open.truncate(closes_at);
        Err(self.refuse(Problem::NotJson, "a cycle".into()))
    }

    fn key(&mut self, key: PropertyKey) -> Result<(), Failure> {
        if let Some(&number) = self.keys.get(&key) {
            self.frame.u8(tag::KEY + number);
            return Ok(());
        }
        self.text(&key_text(&key))?;
        if self.keys.len() < KEY_TABLE_SIZE {
            self.keys.insert(key, self.keys.len() as u8);
        }
        Ok(())
    }

    fn text(&mut self, text: &JsString) -> Result<(), Failure> {
        self.count(text.len())?;
        self.frame.text(text.as_str());
        Ok(())
    }

    fn count(&mut self, size: usize) -> Result<(), Failure> {
        if size > self.limits.size - self.size {
            return Err(self.too_large());
        }
        self.size += size;
        Ok(())
    }

    fn too_large(&self) -> Failure {
        self.refuse(Problem::TooLarge, format!("more than {} bytes", self.limits.size))
    }

    fn too_deep(&self) -> Failure {
        self.refuse(Problem::TooDeep, format!("nesting deeper than {}", self.limits.depth))
    }

    fn refuse(&self, problem: Problem, what: String) -> Failure {
        let path = self.argument.map(PropertyKey::from).into_iter();
        Failure::Refused(EncodeError::new(
            problem,
            what,
            path.chain(self.open.iter().map(|open| open.key.clone())),
        ))
    }
}

fn key_text(key: &PropertyKey) -> JsString {
    match key {
        PropertyKey::String(text) => text.clone(),
        other => other.to_string().into(),
    }
}

fn to_json(value: JsValue, key: Option<&PropertyKey>, context: &mut Context) -> JsResult<JsValue> {
    let Some(object) = value.as_object() else { return Ok(value) };
    match object.get(js_string!("toJSON"), context)?.as_callable() {
        Some(method) => method.call(&value, &[key.map(key_text).unwrap_or_default().into()], context),
        None => Ok(value),
    }
}

/// Names an object whose contents are not its enumerable properties, and would be lost in a copy.
fn describe_exotic(object: &JsObject, context: &mut Context) -> JsResult<Option<String>> {
    if object.is_callable() {
        return Ok(Some("a function".into()));
    }
    let plain = context.intrinsics().constructors().object().prototype();
    let is_plain = object.is_ordinary() && object.prototype().is_none_or(|prototype| prototype == plain);
    if is_plain || object.is::<ModuleNamespace>() {
        return Ok(None);
    }
    let class = match object.get(JsSymbol::to_string_tag(), context)?.as_string() {
        Some(tag) => format!("{:.64}", tag.to_std_string_lossy()),
        None if object.is_ordinary() || object.is::<Proxy>() => return Ok(None),
        None => brand(object).into(),
    };
    Ok(Some(format!("an object of type {class}")))
}
