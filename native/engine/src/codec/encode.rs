//! Guest values to bytes, by the rules in `docs/values.md`.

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

/// The fields of an error that are kept.
const ERROR_FIELD_LIMIT: usize = 256;

#[derive(Clone, Copy)]
pub struct Limits {
    pub size: usize,
    pub depth: usize,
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
}

impl<'a> Encoder<'a> {
    pub fn new(frame: &'a mut Writer, limits: Limits) -> Self {
        let (keys, layouts) = Default::default();
        Self { frame, limits, size: 0, keys, layouts, open: Vec::new(), argument: None }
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
        let value = to_json(value, None, context)?;
        self.begin(&value, context)?;
        while let Some(parent) = self.open.last_mut() {
            safepoint();
            let is_field = !matches!(parent.rest, Rest::Items(_));
            let next = match &mut parent.rest {
                Rest::Items(indices) => indices.next().map(|index| (index.into(), None)),
                Rest::Slots(layout, slots) => {
                    slots.next().map(|slot| (layout.keys()[slot].clone(), layout.get(&parent.object, slot)))
                }
                Rest::Fields(keys) => keys.next().map(|key| (key, None)),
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
            let value = to_json(value, Some(&key), context)?;
            match (value.is_undefined(), is_field) {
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
        match value.variant() {
            JsVariant::Undefined => self.frame.u8(tag::UNDEFINED),
            JsVariant::Null => self.frame.u8(tag::NULL),
            JsVariant::Boolean(value) => self.frame.u8(if value { tag::TRUE } else { tag::FALSE }),
            JsVariant::Integer32(value) => self.frame.u8(tag::INT).u32(value.cast_unsigned()),
            JsVariant::Float64(value) => self.frame.u8(tag::FLOAT).f64(value),
            JsVariant::String(text) => return self.text(&text),
            JsVariant::Object(object) => return self.begin_object(object, context),
            JsVariant::BigInt(_) => return Err(self.refuse(Problem::Unsupported, "a BigInt".into())),
            JsVariant::Symbol(_) => return Err(self.refuse(Problem::Unsupported, "a symbol".into())),
        };
        Ok(())
    }

    fn begin_object(&mut self, object: JsObject, context: &mut Context) -> Result<(), Failure> {
        if let Some(pid) = object.downcast_ref::<Pid>() {
            self.frame.u8(tag::PID).f64(pid.number());
            return Ok(());
        }
        self.count(CONTAINER_WEIGHT)?;
        self.check_nesting(&object)?;
        let rest = if embedding::is_array(&object)? {
            let length = object.get(js_string!("length"), context)?.to_length(context)?;
            // A huge sparse array is refused before its holes are walked.
            if length > ((self.limits.size - self.size) / VALUE_WEIGHT) as u64 {
                return Err(self.too_large());
            }
            self.frame.u8(tag::ARRAY).u32(length as u32);
            Rest::Items(0..length as u32)
        } else if let Some(layout) = self.layout_of(&object, context) {
            self.frame.u8(tag::OBJECT);
            let slots = 0..layout.keys().len();
            Rest::Slots(layout, slots)
        } else if let Some(what) = describe_exotic(&object, context)? {
            return Err(self.refuse(Problem::Unsupported, what));
        } else {
            self.frame.u8(tag::OBJECT);
            Rest::Fields(embedding::enumerable_keys(&object, context)?.into_iter())
        };
        self.open.push(Open { object, rest, key: 0.into() });
        Ok(())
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
            return Err(self.refuse(Problem::TooDeep, format!("nesting deeper than {}", self.limits.depth)));
        };
        self.open.truncate(closes_at);
        Err(self.refuse(Problem::Unsupported, "a cycle".into()))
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

    fn refuse(&self, problem: Problem, what: String) -> Failure {
        let path = self.argument.map(PropertyKey::from).into_iter();
        Failure::Refused(EncodeError::new(
            problem,
            what,
            path.chain(self.open.iter().map(|open| open.key.clone())),
        ))
    }

    /// Writes `value`, or a note of why it cannot cross. An error must reach the host in any case.
    pub fn value_or_note(&mut self, value: JsValue, context: &mut Context) {
        let (length, size, keys) = (self.frame.0.len(), self.size, self.keys.len());
        let note = match value.as_object().filter(|object| is_error(object, context)) {
            Some(_) => value.to_string(context).map_or("an Error".into(), |text| text.to_std_string_lossy()),
            None => match self.value(value, context) {
                Ok(()) => return,
                Err(Failure::Refused(error)) => error.to_string(),
                Err(Failure::Threw(_)) => "a value that threw when it was read".into(),
            },
        };
        self.frame.0.truncate(length);
        self.size = size;
        self.keys.retain(|_, number| usize::from(*number) < keys);
        self.open.clear();
        self.frame.text(JsString::from(format!("[{note:.1000}]")).as_str());
    }

    /// Writes an error's own fields and its `cause` as an object, or `undefined` if it has none.
    pub fn error_fields(&mut self, error: &JsObject, context: &mut Context) {
        let mut keys = embedding::enumerable_keys(error, context).unwrap_or_default();
        let cause = PropertyKey::from(js_string!("cause"));
        if !keys.contains(&cause) && error.has_own_property(cause.clone(), context).unwrap_or(false) {
            keys.push(cause);
        }
        // These have their own places in the description.
        keys.retain(|key| !matches!(key, PropertyKey::String(key) if key == "name" || key == "message" || key == "stack"));
        if keys.is_empty() {
            self.frame.u8(tag::UNDEFINED);
            return;
        }
        self.frame.u8(tag::OBJECT);
        for key in keys.into_iter().take(ERROR_FIELD_LIMIT) {
            let value = error.get(key.clone(), context).unwrap_or_default();
            if !value.is_undefined() && self.key(key).is_ok() {
                self.value_or_note(value, context);
            }
        }
        self.frame.u8(tag::END);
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
