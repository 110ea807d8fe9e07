//! Operations that an embedder needs and cannot build from the rest of the public API.

use boa_gc::WeakGc;

use crate::builtins::object::OrdinaryObject;
use crate::object::ErasedVTableObject;
use crate::object::internal_methods::InternalMethodPropertyContext;
use crate::object::shape::{Shape, slot::SlotAttributes};
use crate::property::PropertyKey;
use crate::{Context, JsObject, JsResult, JsString, JsValue};

/// The value of a top-level `let`, `const` or `class`, unless it is undeclared or uninitialised.
#[must_use]
pub fn global_lexical(name: &JsString, context: &Context) -> Option<JsValue> {
    let realm = context.realm();
    let binding = realm.scope().get_binding_reference(name)?;
    if !binding.is_lexical() {
        return None;
    }
    realm.environment().get(binding.locator().binding_index())
}

/// Frees the thread's `Atomics.waitAsync` waiters, and their buffers. For when its context is gone.
pub fn release_waiters() {
    crate::builtins::atomics::futex::release_waiters();
}

/// `IsArray`, which sees through proxies.
pub fn is_array(object: &JsObject) -> JsResult<bool> {
    object.is_array_abstract()
}

/// Whether the object is a `WeakRef`.
#[must_use]
pub fn is_weak_ref(object: &JsObject) -> bool {
    object.is::<WeakGc<ErasedVTableObject>>()
}

/// The keys that `Object.keys` would list.
pub fn enumerable_keys(object: &JsObject, context: &mut Context) -> JsResult<Vec<PropertyKey>> {
    let mut keys = object.own_property_keys(context)?;
    let mut kept = 0;
    for index in 0..keys.len() {
        boam_guard::safepoint();
        if matches!(keys[index], PropertyKey::Symbol(_)) {
            continue;
        }
        let context = &mut InternalMethodPropertyContext::new(context);
        let property = object.__get_own_property__(&keys[index], context)?;
        if property.is_some_and(|property| property.expect_enumerable()) {
            keys.swap(kept, index);
            kept += 1;
        }
    }
    keys.truncate(kept);
    Ok(keys)
}

/// A reference that does not keep its object alive.
#[expect(missing_debug_implementations)]
pub struct WeakObject(WeakGc<ErasedVTableObject>);

impl WeakObject {
    /// Refers to `object`.
    #[must_use]
    pub fn new(object: &JsObject) -> Self {
        Self(WeakGc::new(object.inner()))
    }

    /// The object, unless it has been collected.
    #[must_use]
    pub fn upgrade(&self) -> Option<JsObject> {
        self.0.upgrade().map(JsObject::from_inner)
    }
}

/// The shared shape of plain objects whose properties are all as an assignment makes them.
#[derive(Debug)]
pub struct Layout {
    shape: Shape,
    keys: Vec<PropertyKey>,
}

impl Layout {
    /// The layout of `object`, if it has one.
    #[must_use]
    pub fn of(object: &JsObject, context: &Context) -> Option<Self> {
        let shape = object.borrow().shape().clone();
        let prototype = context.intrinsics().constructors().object().prototype();
        if !shape.is_shared() || shape.prototype() != Some(prototype) {
            return None;
        }
        let assigned = SlotAttributes::WRITABLE | SlotAttributes::ENUMERABLE | SlotAttributes::CONFIGURABLE;
        let is_plain = |(key, index): (&PropertyKey, u32)| {
            matches!(key, PropertyKey::String(_))
                && shape.lookup(key).is_some_and(|slot| {
                    slot.index == index
                        && slot.attributes.difference(SlotAttributes::INLINE_CACHE_BITS) == assigned
                })
        };
        let keys = shape.keys();
        let plain = keys.iter().zip(0..).all(is_plain);
        Some(Self { shape, keys }).filter(|layout| plain && layout.fits(object))
    }

    /// Its keys, in order.
    #[must_use]
    pub fn keys(&self) -> &[PropertyKey] {
        &self.keys
    }

    /// Whether `object` has exactly these properties.
    #[must_use]
    pub fn fits(&self, object: &JsObject) -> bool {
        let inner = object.borrow();
        inner.shape().id() == self.shape.id()
            && object.is_ordinary()
            && inner.properties().index_property_keys().next().is_none()
    }

    /// The value of the key at `index`, unless `object` no longer has this shape.
    #[must_use]
    pub fn get(&self, object: &JsObject, index: usize) -> Option<JsValue> {
        let inner = object.borrow();
        (inner.shape().id() == self.shape.id()).then(|| inner.properties().storage[index].clone())
    }

    /// A new object with one value for each key.
    #[must_use]
    pub fn create(&self, values: Vec<JsValue>, context: &Context) -> JsObject {
        assert_eq!(values.len(), self.keys.len());
        let template = context.intrinsics().templates().ordinary_object();
        let object = template.create(OrdinaryObject, values);
        object.borrow_mut().properties_mut().shape = self.shape.clone();
        object
    }
}

/// Gives `Math.random` a new seed from the operating system. For a forked process.
pub fn reseed() {
    rand::rng().reseed().expect("the operating system gives random bytes");
}

/// Has the interpreter call `sampler` when the guard asks for a sample.
pub fn set_sampler(sampler: fn(&Context), context: &mut Context) {
    context.vm.sampler = Some(sampler);
}

/// A function that is running.
#[derive(Debug)]
pub struct Activation<'a> {
    /// Its code, which has its name and file.
    pub code: &'a crate::vm::CodeBlock,
    /// Where its code begins.
    pub start: Option<boa_ast::Position>,
}

/// The functions that are running, innermost first.
pub fn activations(context: &Context) -> impl Iterator<Item = Activation<'_>> {
    context.vm.frames[1..].iter().rev().map(|frame| {
        let map = frame.code_block.source_info.map();
        let start = map.entries().iter().find_map(|entry| entry.position);
        Activation { code: &frame.code_block, start }
    })
}

/// The value that a standard global had at first, whatever a script has done with it since.
pub fn standard_global(name: &JsString, context: &mut Context) -> JsResult<Option<JsValue>> {
    crate::builtins::deferred::standard_global(name, context)
}
