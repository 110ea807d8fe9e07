//! The internal class of an object, which guest code cannot forge.

use boa_engine::builtins::array_buffer::{ArrayBuffer, SharedArrayBuffer};
use boa_engine::builtins::map::ordered_map::OrderedMap;
use boa_engine::builtins::set::ordered_set::OrderedSet;
use boa_engine::builtins::{
    dataview::DataView, date::Date, error::Error, promise::Promise, proxy::Proxy, regexp::RegExp,
    typed_array::TypedArray,
};
use boa_engine::object::builtins::{JsWeakMap, JsWeakSet};
use boa_engine::{Context, JsBigInt, JsObject, JsString, JsSymbol, JsValue, embedding};

use super::pid::Pid;

type Test = fn(&JsObject) -> bool;

const BRANDS: &[(&str, Test)] = &[
    ("Object", JsObject::is_ordinary),
    ("Proxy", JsObject::is::<Proxy>),
    ("Array", JsObject::is_array),
    ("Function", JsObject::is_callable),
    ("Error", JsObject::is::<Error>),
    ("Date", JsObject::is::<Date>),
    ("RegExp", JsObject::is::<RegExp>),
    ("Map", JsObject::is::<OrderedMap<JsValue>>),
    ("Set", JsObject::is::<OrderedSet>),
    ("WeakMap", |object| JsWeakMap::from_object(object.clone()).is_ok()),
    ("WeakSet", |object| JsWeakSet::from_object(object.clone()).is_ok()),
    ("WeakRef", embedding::is_weak_ref),
    ("Promise", JsObject::is::<Promise>),
    ("ArrayBuffer", JsObject::is::<ArrayBuffer>),
    ("SharedArrayBuffer", JsObject::is::<SharedArrayBuffer>),
    ("DataView", JsObject::is::<DataView>),
    ("TypedArray", JsObject::is::<TypedArray>),
    ("Boolean", JsObject::is::<bool>),
    ("Number", JsObject::is::<f64>),
    ("String", JsObject::is::<JsString>),
    ("Symbol", JsObject::is::<JsSymbol>),
    ("BigInt", JsObject::is::<JsBigInt>),
    ("Pid", JsObject::is::<Pid>),
];

pub fn brand(object: &JsObject) -> &'static str {
    BRANDS.iter().find(|(_, test)| test(object)).map_or("Other", |(name, _)| name)
}

/// Whether the object is an error, or an instance of an old-style subclass, which only inherits
/// from `Error.prototype`.
pub fn is_error(object: &JsObject, context: &Context) -> bool {
    let root = context.intrinsics().constructors().error().prototype();
    let mut prototypes = std::iter::successors(object.prototype(), JsObject::prototype).take(64);
    object.is::<Error>() || prototypes.any(|prototype| prototype == root)
}
