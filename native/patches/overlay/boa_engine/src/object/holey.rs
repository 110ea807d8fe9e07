//! Storage for elements that lie close together, but have holes or do not start at index 0.

use std::{collections::VecDeque, iter::repeat_n};

use boa_gc::{Finalize, Trace, custom_trace};
use thin_vec::ThinVec;

use crate::JsValue;

/// A window of consecutive indices that grows and shrinks at either end in constant time.
#[derive(Debug, Default, Finalize)]
pub struct HoleyElements {
    /// The index of the first slot.
    start: usize,
    slots: VecDeque<JsValue>,
    /// How many slots are not holes.
    count: usize,
    /// Elements added since all of them were last copied or moved. They pay for a return to dense storage.
    added: usize,
}

// SAFETY: Only the slots hold anything to trace.
unsafe impl Trace for HoleyElements {
    custom_trace!(this, mark, {
        for value in &this.slots {
            mark(value);
        }
    });
}

impl HoleyElements {
    pub(super) fn from_dense<T: Into<JsValue>>(elements: &mut ThinVec<T>) -> Self {
        let count = elements.len();
        boam_guard::require(count * size_of::<JsValue>());
        Self {
            start: 0,
            slots: std::mem::take(elements).into_iter().map(Into::into).collect(),
            count,
            added: 0,
        }
    }

    /// The same elements as `sparse` lists, unless they would take more than `max_slots`.
    pub(super) fn from_sparse<'a>(
        sparse: impl Iterator<Item = (&'a u32, &'a JsValue)> + Clone,
        max_slots: usize,
    ) -> Option<Self> {
        let indices = sparse.clone().map(|(index, _)| *index as usize);
        let start = indices.clone().min().unwrap_or(0);
        let span = indices.max().map_or(0, |last| last + 1 - start);
        if span > max_slots {
            return None;
        }
        boam_guard::require(span * size_of::<JsValue>());
        let mut slots: VecDeque<_> = repeat_n(JsValue::HOLE, span).collect();
        let count = sparse.clone().count();
        for (index, value) in sparse {
            slots[*index as usize - start] = value.clone();
        }
        Some(Self { start, slots, count, added: count })
    }

    /// The elements, if they now run from 0 without a hole and the copy has been paid for.
    pub(super) fn take_if_dense(&mut self) -> Option<ThinVec<JsValue>> {
        (self.start == 0 && self.count == self.slots.len() && self.added >= self.count / 2).then(|| {
            boam_guard::require(self.count * size_of::<JsValue>());
            std::mem::take(self).slots.into_iter().collect()
        })
    }

    pub(super) fn is_almost_all_holes(&self) -> bool {
        self.slots.len() > 128 * self.count + 256
    }

    fn end(&self) -> usize {
        self.start + self.slots.len()
    }

    #[inline]
    pub(super) fn get(&self, index: u32) -> Option<&JsValue> {
        self.slots.get((index as usize).wrapping_sub(self.start)).filter(|value| !value.is_hole())
    }

    #[inline]
    pub(crate) fn get_mut(&mut self, index: u32) -> Option<&mut JsValue> {
        self.slots.get_mut((index as usize).wrapping_sub(self.start)).filter(|value| !value.is_hole())
    }

    /// Adds an element where there is none. Refuses if the window would grow to be mostly holes.
    pub(super) fn add(&mut self, index: u32, value: &JsValue) -> bool {
        let index = index as usize;
        if self.slots.is_empty() {
            self.start = index;
        }
        let (before, after) = (self.start.saturating_sub(index), (index + 1).saturating_sub(self.end()));
        let more = before + after;
        let span = self.slots.len() + more;
        if (more > 1 || span > self.slots.capacity()) && span > 4 * self.count + 16 {
            return false;
        }
        self.reserve(more);
        for _ in 0..before {
            self.slots.push_front(JsValue::HOLE);
        }
        self.slots.extend(repeat_n(JsValue::HOLE, after));
        self.start -= before;
        self.slots[index - self.start] = value.clone();
        self.count += 1;
        self.added += 1;
        true
    }

    /// A large window grows by a quarter, since its spare room counts towards the memory limit.
    fn reserve(&mut self, more: usize) {
        let len = self.slots.len();
        if len + more > self.slots.capacity() {
            let more = more.max(if len < 1 << 18 { len.max(4) } else { len / 4 });
            boam_guard::require(more * size_of::<JsValue>());
            self.slots.reserve_exact(more);
        }
    }

    pub(super) fn remove(&mut self, index: u32) -> bool {
        let Some(slot) = self.get_mut(index) else { return false };
        *slot = JsValue::HOLE;
        self.count -= 1;
        // Only this slot goes. To drop the holes beside it too would make adding it again slow.
        if index as usize == self.start {
            self.slots.pop_front();
            self.start += 1;
        } else if index as usize + 1 == self.end() {
            self.slots.pop_back();
        }
        self.release_spare_room();
        true
    }

    /// Takes out `removed` indices from `at` on, and moves what follows to leave `added` holes there.
    pub(super) fn make_gap(&mut self, at: usize, removed: usize, added: usize) {
        self.added = 0;
        if at + removed <= self.start {
            self.start = self.start - removed + added;
            return;
        }
        let end = self.end();
        if at >= end {
            return;
        }
        let gone = at.saturating_sub(self.start)..end.min(at + removed) - self.start;
        let position = gone.start;
        self.count -= self.slots.drain(gone).filter(|value| !value.is_hole()).count();
        if position == 0 {
            self.start = at + added;
        } else if added > 0 && position < self.slots.len() {
            self.reserve(added);
            // Each rotation moves the shorter side.
            self.slots.rotate_left(position);
            self.slots.extend(repeat_n(JsValue::HOLE, added));
            self.slots.rotate_right(position + added);
        }
        self.release_spare_room();
    }

    /// Drops the elements from index `len` on.
    pub(super) fn truncate(&mut self, len: usize) {
        let kept = len.saturating_sub(self.start).min(self.slots.len());
        self.count -= self.slots.drain(kept..).filter(|value| !value.is_hole()).count();
        self.release_spare_room();
    }

    fn release_spare_room(&mut self) {
        if self.slots.capacity() > 4 * self.slots.len() + 1024 {
            self.slots.shrink_to(2 * self.slots.len());
        }
    }

    pub(super) fn iter(&self) -> HoleyIter<'_> {
        HoleyIter { slots: self.slots.iter(), index: self.start, remaining: self.count }
    }
}

/// The elements with their indices, in order.
#[derive(Debug, Clone)]
pub struct HoleyIter<'a> {
    slots: std::collections::vec_deque::Iter<'a, JsValue>,
    index: usize,
    remaining: usize,
}

impl<'a> Iterator for HoleyIter<'a> {
    type Item = (u32, &'a JsValue);

    fn next(&mut self) -> Option<Self::Item> {
        self.remaining = self.remaining.checked_sub(1)?;
        let value = self.slots.find(|value| {
            self.index += 1;
            !value.is_hole()
        })?;
        Some(((self.index - 1) as u32, value))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.remaining, Some(self.remaining))
    }
}

impl ExactSizeIterator for HoleyIter<'_> {}
