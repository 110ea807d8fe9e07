//! Moves and drops many elements at once, for `shift`, `unshift`, `splice` and a shorter `length`.

use thin_vec::ThinVec;

use super::{IndexedProperties, JsObject, holey::HoleyElements};
use crate::JsValue;

/// A dense array of this size becomes a window when it is used as a queue. A smaller one is as quick to
/// move, and a larger one might not have the memory for the copy.
const QUEUE_SIZES: std::ops::Range<usize> = 2048..1 << 20;

impl JsObject {
    /// Replaces `removed` elements from `at` on by `items`, and moves the later ones, in an array whose
    /// length is `len`. Leaves `length` to the caller. Returns false, having done nothing, if a script could
    /// tell this from moving each element in turn.
    pub(crate) fn splice_elements(&self, len: u64, at: u64, removed: u64, items: &[JsValue]) -> bool {
        let added = items.len();
        if !self.is_array() || len + added as u64 > i32::MAX as u64 {
            return false;
        }
        let (len, at, removed) = (len as usize, at as usize, removed as usize);
        let (count, may_add) = {
            let array = self.borrow();
            let properties = array.properties();
            if properties.storage[0].as_i32() != Some(len as i32) {
                return false;
            }
            let may_add = array.extensible && (added <= removed || properties.length_is_writable());
            (properties.index_property_keys().len(), may_add)
        };
        // Where an element is missing, reading or writing it involves the prototypes.
        if (count < len || added > removed) && !(may_add && self.inherits_no_elements()) {
            return false;
        }

        let mut array = self.borrow_mut();
        let elements = &mut array.properties_mut().indexed_properties;
        if added != removed && (count < len || (at == 0 && QUEUE_SIZES.contains(&len))) {
            elements.allow_holes();
        }
        if !elements.make_gap(at, removed, added) {
            return false;
        }
        // From the last to the first, so that a window that starts after them grows without a hole.
        let is_window = matches!(elements, IndexedProperties::Holey(_)) && at == 0;
        for offset in 0..added {
            let offset = if is_window { added - 1 - offset } else { offset };
            elements.insert_value((at + offset) as u32, &items[offset]);
        }
        true
    }

    fn inherits_no_elements(&self) -> bool {
        let mut next = self.prototype();
        while let Some(prototype) = next {
            boam_guard::safepoint();
            if !prototype.is_plain() || prototype.borrow().properties().index_property_keys().len() > 0 {
                return false;
            }
            next = prototype.prototype();
        }
        true
    }
}

impl IndexedProperties {
    /// Takes out `removed` indices from `at` on, and moves what follows to leave `added` places there, which
    /// the caller must fill. Dense storage must hold all of the array, unless nothing moves.
    fn make_gap(&mut self, at: usize, removed: usize, added: usize) -> bool {
        fn dense<T: Clone + Default>(elements: &mut ThinVec<T>, at: usize, removed: usize, added: usize) {
            if added < removed {
                elements.drain(at + added..at + removed);
                release_spare_room(elements);
            } else {
                for _ in removed..added {
                    super::property_map::push(elements, T::default());
                }
                elements[at + removed..].rotate_right(added - removed);
            }
        }
        match self {
            Self::SparseProperty(_) => return false,
            _ if added == removed => {}
            Self::DenseI32(elements) => dense(elements, at, removed, added),
            Self::DenseF64(elements) => dense(elements, at, removed, added),
            Self::DenseElement(elements) => dense(elements, at, removed, added),
            Self::Holey(holey) => holey.make_gap(at, removed, added),
            Self::SparseElement(map) => {
                let max_slots = (3 * map.len()).max(QUEUE_SIZES.end.min(64 * map.len()));
                if let Some(holey) = HoleyElements::from_sparse(map.iter(), max_slots) {
                    *self = Self::Holey(Box::new(holey));
                    return self.make_gap(at, removed, added);
                }
                super::property_map::require_table::<JsValue>(map.len());
                **map = std::mem::take(&mut **map)
                    .into_iter()
                    .filter_map(|(index, value)| match index as usize {
                        kept if kept < at => Some((index, value)),
                        moved if moved >= at + removed => Some(((moved - removed + added) as u32, value)),
                        _ => None,
                    })
                    .collect();
            }
        }
        true
    }

    /// Drops the elements from `len` on, if the storage can do that without a search. Says if it did.
    pub(crate) fn truncate(&mut self, len: u32) -> bool {
        fn dense<T>(elements: &mut ThinVec<T>, len: u32) {
            elements.truncate(len as usize);
            release_spare_room(elements);
        }
        match self {
            Self::DenseI32(elements) => dense(elements, len),
            Self::DenseF64(elements) => dense(elements, len),
            Self::DenseElement(elements) => dense(elements, len),
            Self::Holey(_) if len == 0 => *self = Self::default(),
            Self::Holey(holey) => holey.truncate(len as usize),
            Self::SparseElement(_) | Self::SparseProperty(_) => return false,
        }
        true
    }
}

fn release_spare_room<T>(elements: &mut ThinVec<T>) {
    if elements.capacity() > 4 * elements.len() + 1024 {
        elements.shrink_to_fit();
    }
}
