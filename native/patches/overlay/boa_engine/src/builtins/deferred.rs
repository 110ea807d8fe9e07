//! The standard globals, of which most are made on first use.
//!
//! Making one reads only other intrinsics, which a script cannot replace, so a script cannot tell when it happens.

use crate::builtins::{self, BuiltInObject, IntrinsicObject};
use crate::property::PropertyDescriptor;
use crate::realm::Realm;
use crate::{Context, JsObject, JsResult, JsString, JsValue, NativeFunction};

/// Gives a built-in its properties, and tells the embedder.
pub(crate) fn complete<B: BuiltInObject>(realm: &Realm) {
    B::init(realm);
    if let Some(hook) = realm.built_in_hook().get() {
        hook(&B::NAME, &B::get(realm.intrinsics()));
    }
}

pub(crate) fn uint8_array(realm: &Realm) {
    complete::<builtins::Uint8Array>(realm);
    builtins::typed_array::text::init(realm);
}

#[cfg(feature = "intl")]
pub(crate) fn segmenter(realm: &Realm) {
    complete::<builtins::intl::Segmenter>(realm);
    builtins::intl::segmenter::Segments::init(realm);
    builtins::intl::segmenter::SegmentIterator::init(realm);
}

struct Global {
    name: JsString,
    get: crate::native_function::NativeFunctionPointer,
    is_deferred: bool,
}

fn ready<B: BuiltInObject>() -> Global {
    Global { name: B::NAME, get: |_, _, context| Ok(B::get(context.intrinsics()).into()), is_deferred: false }
}

/// Asking the intrinsics for it makes it.
fn constructor<B: BuiltInObject>() -> Global {
    Global { is_deferred: true, ..ready::<B>() }
}

/// Only its global leads to it.
fn namespace<B: BuiltInObject>() -> Global {
    let get = |_: &JsValue, _: &[JsValue], context: &mut Context| {
        if context.realm().note_namespace(B::NAME) {
            complete::<B>(context.realm());
        }
        Ok(B::get(context.intrinsics()).into())
    };
    Global { name: B::NAME, get, is_deferred: true }
}

/// In the order of the global object's keys.
const GLOBALS: &[fn() -> Global] = &[
    ready::<builtins::BuiltInFunctionObject>,
    ready::<builtins::OrdinaryObject>,
    namespace::<builtins::Math>,
    namespace::<builtins::Json>,
    ready::<builtins::Array>,
    constructor::<builtins::Proxy>,
    constructor::<builtins::ArrayBuffer>,
    constructor::<builtins::SharedArrayBuffer>,
    ready::<builtins::BigInt>,
    ready::<builtins::Boolean>,
    constructor::<builtins::Date>,
    constructor::<builtins::DataView>,
    constructor::<builtins::Map>,
    ready::<builtins::IsFinite>,
    ready::<builtins::IsNaN>,
    ready::<builtins::ParseInt>,
    ready::<builtins::ParseFloat>,
    ready::<builtins::Number>,
    ready::<builtins::Eval>,
    constructor::<builtins::Set>,
    ready::<builtins::String>,
    ready::<builtins::RegExp>,
    constructor::<builtins::BuiltinTypedArray>,
    constructor::<builtins::Int8Array>,
    constructor::<builtins::Uint8Array>,
    constructor::<builtins::Uint8ClampedArray>,
    constructor::<builtins::Int16Array>,
    constructor::<builtins::Uint16Array>,
    constructor::<builtins::Int32Array>,
    constructor::<builtins::Uint32Array>,
    constructor::<builtins::BigInt64Array>,
    constructor::<builtins::BigUint64Array>,
    #[cfg(feature = "float16")]
    constructor::<builtins::typed_array::Float16Array>,
    constructor::<builtins::Float32Array>,
    constructor::<builtins::Float64Array>,
    ready::<builtins::Symbol>,
    constructor::<builtins::Error>,
    constructor::<builtins::RangeError>,
    constructor::<builtins::ReferenceError>,
    constructor::<builtins::TypeError>,
    constructor::<builtins::SyntaxError>,
    constructor::<builtins::EvalError>,
    constructor::<builtins::UriError>,
    constructor::<builtins::AggregateError>,
    constructor::<builtins::error::SuppressedError>,
    constructor::<builtins::disposable::DisposableStack>,
    constructor::<builtins::disposable::AsyncDisposableStack>,
    namespace::<builtins::Reflect>,
    constructor::<builtins::Promise>,
    ready::<builtins::EncodeUri>,
    ready::<builtins::EncodeUriComponent>,
    ready::<builtins::DecodeUri>,
    ready::<builtins::DecodeUriComponent>,
    constructor::<builtins::WeakRef>,
    constructor::<builtins::WeakMap>,
    constructor::<builtins::WeakSet>,
    ready::<builtins::IteratorConstructor>,
    namespace::<builtins::Atomics>,
    constructor::<builtins::FinalizationRegistry>,
    #[cfg(feature = "annex-b")]
    ready::<builtins::escape::Escape>,
    #[cfg(feature = "annex-b")]
    ready::<builtins::escape::Unescape>,
    #[cfg(feature = "intl")]
    namespace::<builtins::intl::Intl>,
];

pub(super) fn define_globals(context: &mut Context) -> JsResult<()> {
    let object: JsObject = context.global_object();
    for Global { name, get, is_deferred } in GLOBALS.iter().map(|describe| describe()) {
        if is_deferred {
            object.insert_lazy_property(name, NativeFunction::from_fn_ptr(get));
        } else {
            let value = get(&JsValue::undefined(), &[], context)?;
            object.insert_property(
                name,
                PropertyDescriptor::builder()
                    .value(value)
                    .writable(true)
                    .enumerable(false)
                    .configurable(true),
            );
        }
    }
    Ok(())
}

/// The value that a standard global had at first, whatever a script has done with it since.
pub(crate) fn standard_global(name: &JsString, context: &mut Context) -> JsResult<Option<JsValue>> {
    let found = GLOBALS.iter().map(|describe| describe()).find(|global| global.name == *name);
    found.map(|global| (global.get)(&JsValue::undefined(), &[], context)).transpose()
}
