//! Reads and makes the built-in objects of structured values, through their internal slots, so that
//! nothing a guest does to its built-ins can change how they cross.

use std::cell::OnceCell;

use boa_engine::builtins::array_buffer::{ArrayBuffer, SharedArrayBuffer};
use boa_engine::builtins::error::{Error, ErrorKind};
use boa_engine::builtins::object::OrdinaryObject;
use boa_engine::builtins::typed_array::TypedArrayKind;
use boa_engine::context::intrinsics::{StandardConstructor, StandardConstructors};
use boa_engine::object::builtins::{
    AlignedVec, JsArrayBuffer, JsDataView, JsTypedArray, JsUint8Array, js_typed_array_from_kind,
};
use boa_engine::{Context, JsObject, JsResult, JsString, JsValue};

use crate::context_data::ContextData;
use crate::large_blocks::with_huge_pages;
use crate::protocol::bytes_class;

type Constructor = fn(&StandardConstructors) -> &StandardConstructor;

/// By their number on the wire.
const ERRORS: [(&str, ErrorKind, Constructor); 8] = [
    ("Error", ErrorKind::Error, StandardConstructors::error),
    ("EvalError", ErrorKind::Eval, StandardConstructors::eval_error),
    ("RangeError", ErrorKind::Range, StandardConstructors::range_error),
    ("ReferenceError", ErrorKind::Reference, StandardConstructors::reference_error),
    ("SyntaxError", ErrorKind::Syntax, StandardConstructors::syntax_error),
    ("TypeError", ErrorKind::Type, StandardConstructors::type_error),
    ("URIError", ErrorKind::Uri, StandardConstructors::uri_error),
    ("AggregateError", ErrorKind::Aggregate, StandardConstructors::aggregate_error),
];

/// By their number on the wire, counting from [`bytes_class::TYPED_ARRAY`].
const TYPED_ARRAYS: [TypedArrayKind; 12] = [
    TypedArrayKind::Int8,
    TypedArrayKind::Uint8,
    TypedArrayKind::Uint8Clamped,
    TypedArrayKind::Int16,
    TypedArrayKind::Uint16,
    TypedArrayKind::Int32,
    TypedArrayKind::Uint32,
    TypedArrayKind::BigInt64,
    TypedArrayKind::BigUint64,
    TypedArrayKind::Float16,
    TypedArrayKind::Float32,
    TypedArrayKind::Float64,
];

const REGEXP_FLAGS: [(char, &str); 8] = [
    ('d', "hasIndices"),
    ('g', "global"),
    ('i', "ignoreCase"),
    ('m', "multiline"),
    ('s', "dotAll"),
    ('u', "unicode"),
    ('v', "unicodeSets"),
    ('y', "sticky"),
];

/// How far up a chain of prototypes a class is looked for.
const CHAIN_LIMIT: usize = 64;

/// `object`, then its prototypes.
pub fn chain(object: &JsObject) -> impl Iterator<Item = JsObject> {
    std::iter::successors(Some(object.clone()), JsObject::prototype).take(CHAIN_LIMIT)
}

/// Finds `Buffer.prototype`, which guest code defines. It loads that code only if `load` is true.
pub type FindBuffer = fn(load: bool, &mut Context) -> Option<JsObject>;

/// The part of a buffer that a view, or the buffer itself, covers.
pub struct Bytes {
    pub class: u8,
    pub buffer: JsArrayBuffer,
    pub range: std::ops::Range<usize>,
}

pub struct Classes {
    /// The original getters of `RegExp.prototype`, which are Boa's only public way to those slots.
    regexp_source: JsObject,
    regexp_flags: [(char, JsObject); 8],
    find_buffer: FindBuffer,
    /// Marks Buffers in a guest that has broken its built-ins so far that `Buffer` cannot load.
    bare_buffer: OnceCell<JsObject>,
}

impl ContextData for Classes {}

impl Classes {
    /// No guest code may have run in `context` yet.
    pub fn new(find_buffer: FindBuffer, context: &Context) -> Self {
        let prototype = context.intrinsics().constructors().regexp().prototype();
        let getter = |name: &str| {
            let property = prototype.borrow().properties().get(&JsString::from(name).into());
            property.and_then(|it| it.get()?.as_object()).expect("RegExp.prototype has its standard getters")
        };
        Self {
            regexp_source: getter("source"),
            regexp_flags: REGEXP_FLAGS.map(|(flag, name)| (flag, getter(name))),
            find_buffer,
            bare_buffer: OnceCell::new(),
        }
    }

    /// The source and flags of a RegExp.
    pub fn regexp_parts(&self, regexp: &JsObject, context: &mut Context) -> JsResult<(JsString, String)> {
        let regexp = JsValue::from(regexp.clone());
        let mut flags = String::new();
        for (flag, getter) in &self.regexp_flags {
            flags.extend(getter.call(&regexp, &[], context)?.to_boolean().then_some(flag));
        }
        Ok((self.regexp_source.call(&regexp, &[], context)?.to_string(context)?, flags))
    }

    /// The bytes of a buffer or view, or else a noun phrase for why it has none that can be copied.
    pub fn bytes_of(
        &self,
        object: &JsObject,
        context: &mut Context,
    ) -> JsResult<Result<Bytes, &'static str>> {
        let (typed, view) =
            (JsTypedArray::from_object(object.clone()), JsDataView::from_object(object.clone()));
        let buffer = match (&typed, &view) {
            (Ok(typed), _) => typed.buffer(context)?.to_object(context)?,
            (_, Ok(view)) => view.buffer(context)?.to_object(context)?,
            _ => object.clone(),
        };
        let is_view = buffer != *object;
        if buffer.is::<SharedArrayBuffer>() {
            return Ok(Err(if is_view { "a view of a SharedArrayBuffer" } else { "a SharedArrayBuffer" }));
        }
        let Some(size) = buffer.downcast_ref::<ArrayBuffer>().and_then(|it| Some(it.data()?.len())) else {
            return Ok(Err(if is_view {
                "a view of a detached ArrayBuffer"
            } else {
                "a detached ArrayBuffer"
            }));
        };
        let (class, start, length) = match (typed, view) {
            (Ok(typed), _) => {
                let index = TYPED_ARRAYS.iter().position(|&kind| typed.kind() == Some(kind));
                let class = match typed.kind() {
                    Some(TypedArrayKind::Uint8) if self.is_buffer(object, context) => bytes_class::BUFFER,
                    _ => bytes_class::TYPED_ARRAY + index.expect("every kind is listed") as u8,
                };
                (class, typed.byte_offset(context)?, typed.byte_length(context)?)
            }
            (_, Ok(view)) => {
                let (start, length) = (view.byte_offset(context)?, view.byte_length(context)?);
                (bytes_class::DATA_VIEW, start as usize, length as usize)
            }
            _ => (bytes_class::ARRAY_BUFFER, 0, size),
        };
        Ok(Ok(Bytes { class, buffer: JsArrayBuffer::from_object(buffer)?, range: start..start + length }))
    }

    fn is_buffer(&self, array: &JsObject, context: &mut Context) -> bool {
        let loaded = (self.find_buffer)(false, context);
        chain(array).any(|link| Some(&link) == loaded.as_ref() || Some(&link) == self.bare_buffer.get())
    }

    /// A buffer or view that has a copy of `bytes`. `None` if there is no such class, or the bytes are no
    /// whole number of its elements.
    pub fn make_bytes(&self, class: u8, bytes: &[u8], context: &mut Context) -> Option<JsValue> {
        boam_guard::require(bytes.len());
        let mut block = AlignedVec::with_capacity(0, bytes.len());
        with_huge_pages(block.as_ptr(), bytes.len(), || block.extend_from_slice(bytes));
        let buffer = JsArrayBuffer::from_byte_block(block, context).ok()?;
        match class {
            bytes_class::ARRAY_BUFFER => Some(buffer.into()),
            bytes_class::DATA_VIEW => {
                JsDataView::from_js_array_buffer(buffer, None, None, context).ok().map(Into::into)
            }
            bytes_class::BUFFER => {
                let array = JsValue::from(JsUint8Array::from_array_buffer(buffer, context).ok()?);
                array.as_object()?.set_prototype(Some(self.buffer_prototype(context)));
                Some(array)
            }
            _ => {
                let kind = TYPED_ARRAYS.get(usize::from(class - bytes_class::TYPED_ARRAY))?;
                js_typed_array_from_kind(*kind, buffer, context).ok()
            }
        }
    }

    fn buffer_prototype(&self, context: &mut Context) -> JsObject {
        (self.find_buffer)(true, context).unwrap_or_else(|| {
            let parent = context.intrinsics().constructors().typed_uint8_array().prototype();
            self.bare_buffer.get_or_init(|| JsObject::from_proto_and_data(parent, OrdinaryObject)).clone()
        })
    }
}

/// The number of the standard error class whose prototype `object` is.
pub fn error_class(object: &JsObject, context: &Context) -> Option<u8> {
    let constructors = context.intrinsics().constructors();
    ERRORS
        .iter()
        .position(|(_, _, class)| class(constructors).prototype() == *object)
        .map(|index| index as u8)
}

/// An error of a standard class that has no properties yet, and the name of that class.
pub fn make_error(class: u8, context: &Context) -> Option<(JsObject, &'static str)> {
    let (name, kind, constructor) = ERRORS.get(usize::from(class))?;
    let prototype = constructor(context.intrinsics().constructors()).prototype();
    Some((JsObject::new(context.root_shape(), prototype, Error::new(*kind)).upcast(), name))
}
