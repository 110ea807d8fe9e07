//! `[[Get]]` and `[[Set]]` for data properties of objects that have nothing exotic about them.
//!
//! Both run no JavaScript and make no descriptors. Where they give up they have changed nothing.

use std::ptr::fn_addr_eq;

use super::ORDINARY_INTERNAL_METHODS as ORDINARY;
use crate::{
    JsObject, JsValue,
    object::{
        IndexedProperties,
        shape::{shared_shape::TransitionKey, slot::SlotAttributes},
    },
    property::PropertyKey,
};

/// Longer prototype chains are left to the general path, which polls for a kill.
const MAX_DEPTH: usize = 8;

impl JsObject {
    /// Whether all of this object's own properties are in its property map, and mean what they say.
    #[inline]
    pub(crate) fn is_plain(&self) -> bool {
        fn_addr_eq(self.vtable().__get_own_property__, ORDINARY.__get_own_property__)
    }

    /// The value of `key`, if that is a data property or no property at all.
    pub(super) fn get_plain(&self, key: &PropertyKey, depth: usize) -> Option<JsValue> {
        if !self.is_plain() || depth == MAX_DEPTH {
            return None;
        }
        let properties = &self.borrow().properties;
        if let PropertyKey::Index(index) = key {
            return properties.get_dense_property(index.get());
        }
        match properties.shape.lookup(key) {
            Some(slot) if slot.attributes.is_accessor_descriptor() => None,
            Some(slot) => Some(properties.storage[slot.index as usize].clone()),
            None => match properties.shape.prototype() {
                Some(prototype) => prototype.get_plain(key, depth + 1),
                None => Some(JsValue::undefined()),
            },
        }
    }

    /// Whether the prototypes are known to have nothing to say about `key`.
    fn inherits_nothing(&self, key: &PropertyKey) -> bool {
        let mut next = self.prototype();
        for _ in 0..MAX_DEPTH {
            let Some(prototype) = next else { return true };
            if !prototype.is_plain() || prototype.borrow().properties.contains_key(key) {
                return false;
            }
            next = prototype.prototype();
        }
        false
    }

    /// Sets a writable named property, or adds a named one or the next element. Says if it did.
    pub(super) fn set_plain(&self, key: &PropertyKey, value: &JsValue) -> bool {
        if !self.is_plain() {
            return false;
        }
        if let PropertyKey::Index(index) = key {
            return self.is_array() && self.inherits_nothing(key) && self.append_element(index.get(), value);
        }

        let slot = self.borrow().properties.shape.lookup(key);
        if let Some(slot) = slot {
            // An array's first property is its length.
            let plain =
                slot.attributes.contains(SlotAttributes::WRITABLE) && !(self.is_array() && slot.index == 0);
            if plain {
                self.borrow_mut().properties.storage[slot.index as usize] = value.clone();
            }
            return plain;
        }
        if !self.borrow().extensible || !self.inherits_nothing(key) {
            return false;
        }
        let properties = &mut self.borrow_mut().properties;
        properties.shape = properties.shape.insert_property_transition(TransitionKey {
            property_key: key.clone(),
            attributes: SlotAttributes::WRITABLE | SlotAttributes::ENUMERABLE | SlotAttributes::CONFIGURABLE,
        });
        properties.storage.push(value.clone());
        true
    }

    fn append_element(&self, index: u32, value: &JsValue) -> bool {
        let mut array = self.borrow_mut();
        let count = match &array.properties.indexed_properties {
            IndexedProperties::DenseI32(elements) => elements.len(),
            IndexedProperties::DenseF64(elements) => elements.len(),
            IndexedProperties::DenseElement(elements) => elements.len(),
            _ => return false,
        };
        let can_grow = array
            .properties
            .shape
            .lookup(&crate::string::StaticJsStrings::LENGTH.into())
            .is_some_and(|slot| slot.attributes.contains(SlotAttributes::WRITABLE));
        let (Some(length), Ok(new_length)) = (array.properties.storage[0].as_i32(), i32::try_from(count + 1))
        else {
            return false;
        };
        if count != index as usize || !array.extensible || !can_grow {
            return false;
        }
        array.properties.storage[0] = length.max(new_length).into();
        array.properties.indexed_properties.push_dense(value)
    }
}
