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
    /// `push` of one value onto an array, if no script could see it. Gives the new length.
    #[inline]
    pub(crate) fn push_plain(&self, value: &JsValue) -> Option<u32> {
        let length = self.is_array().then(|| self.borrow().properties.storage[0].as_stored_i32())?? as u32;
        (self.inherits_nothing(&length.into()) && self.put_element(length, value)).then_some(length + 1)
    }

    /// `pop` from an array that has no holes and a writable length.
    #[inline]
    pub(crate) fn pop_plain(&self) -> Option<JsValue> {
        let properties = &mut self.is_array().then(|| self.borrow_mut())?.properties;
        let length = properties.storage[0].as_stored_i32().filter(|_| properties.length_is_writable())?;
        let last = match &mut properties.indexed_properties {
            IndexedProperties::DenseI32(all) if all.len() == length as usize => all.pop()?.into(),
            IndexedProperties::DenseElement(all) if all.len() == length as usize => all.pop()?,
            _ => return None,
        };
        properties.storage[0] = (length - 1).into();
        Some(last)
    }

    /// Whether all of this object's own properties are in its property map, and mean what they say.
    #[inline]
    pub(crate) fn is_plain(&self) -> bool {
        fn_addr_eq(self.vtable().__get_own_property__, ORDINARY.__get_own_property__)
    }

    /// The value of `key`, if that is a data property or no property at all.
    pub(crate) fn get_plain(&self, key: &PropertyKey, depth: usize) -> Option<JsValue> {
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
            // SAFETY: the object is borrowed, so its shape stays as it is.
            None => match unsafe { properties.shape.peek_prototype() } {
                Some(prototype) => prototype.get_plain(key, depth + 1),
                None => Some(JsValue::undefined()),
            },
        }
    }

    /// Whether the prototypes are known to have nothing to say about `key`.
    fn inherits_nothing(&self, key: &PropertyKey) -> bool {
        let own = self.borrow();
        let mut properties = &own.properties;
        for _ in 0..MAX_DEPTH {
            // SAFETY: nothing here changes an object, and a prototype is mutably borrowed only for a moment.
            let Some(prototype) = (unsafe { properties.shape.peek_prototype() }) else { return true };
            // SAFETY: as above.
            properties = unsafe { &prototype.peek().properties };
            if !prototype.is_plain() || properties.contains_key(key) {
                return false;
            }
        }
        false
    }

    /// Sets a writable named property, adds a named one, or does either for an element. Says if it did.
    pub(crate) fn set_plain(&self, key: &PropertyKey, value: &JsValue) -> bool {
        if !self.is_plain() {
            return false;
        }
        if let PropertyKey::Index(index) = key {
            return self.inherits_nothing(key) && self.put_element(index.get(), value);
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
        self.inherits_nothing(key) && self.add_named(key, value)
    }

    /// `CreateDataProperty` of an element, or of a named property that is new. Says if it did that.
    pub(crate) fn define_plain(&self, key: &PropertyKey, value: &JsValue) -> bool {
        self.is_plain()
            && match key {
                PropertyKey::Index(index) => self.put_element(index.get(), value),
                _ => !self.borrow().properties.contains_key(key) && self.add_named(key, value),
            }
    }

    /// The value of an own element that is stored as a bare value.
    #[inline]
    pub(super) fn plain_element(&self, key: &PropertyKey) -> Option<JsValue> {
        let PropertyKey::Index(index) = key else { return None };
        self.is_plain().then(|| self.borrow().properties.get_dense_property(index.get()))?
    }

    /// Copies `source` into this empty object by sharing its shape, if it has nothing but properties such
    /// as an assignment makes. Says if it did.
    pub(crate) fn copy_plain(&self, source: &Self) -> bool {
        if !self.is_ordinary() || !source.is_ordinary() || self == source {
            return false;
        }
        let (from, mut to) = (&source.borrow().properties, self.borrow_mut());
        let assigned = SlotAttributes::WRITABLE | SlotAttributes::ENUMERABLE | SlotAttributes::CONFIGURABLE;
        let fits = to.extensible
            && to.properties.storage.is_empty()
            && to.properties.shape.is_shared()
            && from.shape.is_shared()
            && from.index_property_keys().len() == 0
            && from.shape.prototype() == to.properties.shape.prototype()
            && from.shape.with_properties(|all| all.iter().all(|(_, slot)| slot.attributes == assigned));
        if fits {
            to.properties.shape = from.shape.clone();
            to.properties.storage.clone_from(&from.storage);
        }
        fits
    }

    /// What `Object.keys` lists, if this object is plain and has no elements.
    pub(crate) fn plain_keys(&self) -> Option<Vec<JsValue>> {
        let properties = &self.borrow().properties;
        if !self.is_ordinary() || properties.index_property_keys().len() > 0 {
            return None;
        }
        boam_guard::require(properties.storage.len() * size_of::<JsValue>());
        Some(properties.shape.with_properties(|all| {
            let mut keys = Vec::with_capacity(properties.storage.len());
            keys.extend(all.iter().filter_map(|(key, slot)| match key {
                PropertyKey::String(name) if slot.attributes.contains(SlotAttributes::ENUMERABLE) => {
                    Some(name.clone().into())
                }
                _ => None,
            }));
            keys
        }))
    }

    fn add_named(&self, key: &PropertyKey, value: &JsValue) -> bool {
        let mut object = self.borrow_mut();
        if !object.extensible {
            return false;
        }
        let properties = &mut object.properties;
        properties.shape = properties.shape.insert_property_transition(TransitionKey {
            property_key: key.clone(),
            attributes: SlotAttributes::WRITABLE | SlotAttributes::ENUMERABLE | SlotAttributes::CONFIGURABLE,
        });
        properties.storage.push(value.clone());
        true
    }

    fn put_element(&self, index: u32, value: &JsValue) -> bool {
        let is_array = self.is_array();
        let mut object = self.borrow_mut();
        let extensible = object.extensible;
        let properties = &mut object.properties;
        if !extensible || matches!(properties.indexed_properties, IndexedProperties::SparseProperty(_)) {
            return false;
        }
        if is_array {
            let (Some(length), Ok(index @ ..0x7FFF_0000)) =
                (properties.storage[0].as_i32(), i32::try_from(index))
            else {
                return false;
            };
            if index >= length {
                if !properties.length_is_writable() {
                    return false;
                }
                properties.storage[0] = (index + 1).into();
            }
        }
        properties.indexed_properties.insert_value(index, value);
        true
    }
}
