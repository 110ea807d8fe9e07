//! Data properties whose value is made when it is first read.
//!
//! The property map holds one as an accessor whose getter is a placeholder object, so the fast paths pass it
//! by. `[[GetOwnProperty]]` shows it as a data property whose value is that placeholder. The few callers that
//! hand a descriptor's value to a script call `resolve`. The others need only attributes, so listing, testing,
//! assigning, deleting and freezing make no value. It is not enumerable, so nothing copies it.

use std::cell::Cell;

use boa_gc::{Finalize, Trace};

use super::internal_methods::is_compatible_property_descriptor;
use crate::property::{PropertyDescriptor, PropertyKey};
use crate::{Context, JsData, JsObject, JsResult, JsValue, NativeFunction};

#[derive(Trace, Finalize, JsData)]
struct Placeholder {
    owner: JsObject,
    // SAFETY: a key holds no garbage-collected value.
    #[unsafe_ignore_trace]
    key: PropertyKey,
    make: NativeFunction,
    #[unsafe_ignore_trace]
    writable: Cell<bool>,
}

impl JsObject {
    /// Defines a writable, configurable, non-enumerable property whose value `make` gives at the first read.
    ///
    /// A script cannot tell it from any other data property. `key` must not be an index.
    pub fn insert_lazy_property(&self, key: impl Into<PropertyKey>, make: NativeFunction) {
        let key = key.into();
        let data = Placeholder { owner: self.clone(), key: key.clone(), make, writable: Cell::new(true) };
        // What an inline cache knows of a real accessor on another object must not apply to this one.
        self.borrow_mut().properties.shape.make_unique();
        // Nothing reads a placeholder's properties, so any shape will do.
        let properties = super::PropertyMap::new(
            self.borrow().properties.shape.clone(),
            super::IndexedProperties::default(),
        );
        let object = super::Object {
            properties,
            extensible: false,
            private_elements: thin_vec::ThinVec::new(),
            data: super::ObjectData::new(data),
        };
        let placeholder =
            JsObject::from_object_and_vtable(object, &super::internal_methods::ORDINARY_INTERNAL_METHODS);
        self.insert_property(key, stored(placeholder.into(), true));
    }
}

fn stored(placeholder: JsValue, configurable: bool) -> PropertyDescriptor {
    let property = PropertyDescriptor::builder().get(placeholder).set(JsValue::undefined());
    property.enumerable(false).configurable(configurable).build()
}

#[inline]
fn placeholder(value: Option<&JsValue>) -> Option<JsObject<Placeholder>> {
    value?.as_object()?.downcast().ok()
}

/// Whether `object` has a property `key` whose value is yet to be made.
pub(crate) fn is_pending(object: &JsObject, key: &PropertyKey) -> bool {
    let property = object.borrow().properties.get(key);
    property.is_some_and(|property| placeholder(property.get()).is_some())
}

/// What `[[GetOwnProperty]]` gives for a property of the map.
#[inline]
pub(crate) fn shown(property: PropertyDescriptor) -> PropertyDescriptor {
    let Some(found) = placeholder(property.get()) else { return property };
    let writable = found.borrow().data().writable.get();
    let shown = PropertyDescriptor::builder().value(found.upcast()).writable(writable).enumerable(false);
    shown.configurable(property.expect_configurable()).build()
}

/// Puts the real value in a descriptor that `[[GetOwnProperty]]` gave, and in the property that it came from.
#[inline]
pub(crate) fn resolve(
    property: Option<PropertyDescriptor>,
    context: &mut Context,
) -> JsResult<Option<PropertyDescriptor>> {
    let Some(found) = placeholder(property.as_ref().and_then(PropertyDescriptor::value)) else {
        return Ok(property);
    };
    let (owner, key, make) = {
        let found = found.borrow();
        let data = found.data();
        (data.owner.clone(), data.key.clone(), data.make.clone())
    };
    let value = make.call(&JsValue::undefined(), &[], context)?;
    let with_value = |mut property: PropertyDescriptor| {
        property.fill_with(PropertyDescriptor::builder().value(value.clone()).build());
        property
    };
    // Making the value may have run a script that changed the property.
    let current = owner.borrow().properties.get(&key);
    if let Some(current) = current.filter(|_| is_pending(&owner, &key)) {
        owner.insert_property(key, with_value(shown(current)));
    }
    Ok(property.map(with_value))
}

/// The part of `[[DefineOwnProperty]]` that is special to a pending property.
///
/// Gives the outcome, or `None` if the ordinary steps should go on with `current`, which it may update.
#[inline]
pub(crate) fn redefine(
    current: &mut Option<PropertyDescriptor>,
    wanted: &PropertyDescriptor,
    context: &mut Context,
) -> JsResult<Option<bool>> {
    let Some(old) = current.as_ref() else { return Ok(None) };
    let Some(found) = placeholder(old.value()) else { return Ok(None) };
    let replaces = wanted.value().is_some() || wanted.is_accessor_descriptor();
    if replaces && (old.expect_configurable() || old.expect_writable()) {
        return Ok(None);
    }
    if replaces || wanted.enumerable() == Some(true) {
        *current = resolve(current.take(), context)?;
        return Ok(None);
    }
    if !is_compatible_property_descriptor(false, wanted.clone(), Some(old.clone())) {
        return Ok(Some(false));
    }
    let (owner, key) = {
        let found = found.borrow();
        let data = found.data();
        data.writable.set(wanted.writable().unwrap_or(old.expect_writable()));
        (data.owner.clone(), data.key.clone())
    };
    let configurable = wanted.configurable().unwrap_or(old.expect_configurable());
    owner.insert_property(key, stored(found.upcast().into(), configurable));
    Ok(Some(true))
}
