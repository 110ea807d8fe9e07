//! Concatenation that takes constant time, amortized, when a string is extended again and again.
//!
//! A long result is a slice of a growable sequence, its buffer, which may have spare room before and after
//! the text. Extending a slice at an end of the text writes into that room, which no existing string can see.

use std::ops::Range;

use crate::{
    JsStr, JsStrVariant, JsString, JsStringKind, Latin1, SequenceString, SliceString, Utf16,
    vtable::JsStringVTable,
};

/// Shorter strings are as quick to copy.
const MIN_LEN: usize = 128;
/// The capacity must fit in the header.
const MAX_LEN: usize = 1 << 31;

/// Lies in the first units of a buffer. The text ends at the buffer's `len`.
#[derive(Clone, Copy)]
#[repr(C)]
struct Prefix {
    /// The unit at which the text starts.
    start: u32,
    /// How often the text has outgrown a buffer.
    moves: u8,
    /// Whether it has outgrown this one. Any later string that does is a second way of extending it.
    outgrown: bool,
}

/// The units that are set aside for the prefix.
const RESERVED: usize = size_of::<Prefix>();

impl JsString {
    /// This string followed by `tail`.
    #[must_use]
    pub fn append(&self, tail: &Self) -> Self {
        if tail.is_empty() {
            self.clone()
        } else if self.is_empty() {
            tail.clone()
        } else if self.len().max(tail.len()) < MIN_LEN {
            Self::concat(self.as_str(), tail.as_str())
        } else if self.len() >= tail.len() {
            self.surround(&[], &[tail.as_str()])
        } else {
            tail.surround(&[self.as_str()], &[])
        }
    }

    /// All of `parts` in a row. The longest is not copied if it can be extended.
    #[must_use]
    pub fn join(parts: &[Self]) -> Self {
        fn texts(parts: &[JsString]) -> Vec<JsStr<'_>> {
            parts.iter().map(JsString::as_str).collect()
        }
        match parts.iter().enumerate().max_by_key(|(_, part)| part.len()) {
            Some((index, part)) if part.len() >= MIN_LEN => {
                part.surround(&texts(&parts[..index]), &texts(&parts[index + 1..]))
            }
            _ => Self::concat_array(&texts(parts)),
        }
    }

    fn surround(&self, before: &[JsStr<'_>], after: &[JsStr<'_>]) -> Self {
        let total = |parts: &[JsStr<'_>]| parts.iter().fold(0, |sum, part| part.len().saturating_add(sum));
        let (front, back) = (total(before), total(after));
        let len = self.len().saturating_add(front).saturating_add(back);
        if len == self.len() {
            return self.clone();
        }
        if len > MAX_LEN {
            return Self::concat_array(&[before, &[self.as_str()], after].concat());
        }
        let wide = self.is_wide() || !before.iter().chain(after).all(|part| part.is_latin1());
        if self.kind() == JsStringKind::Deferred {
            if let Some(deferred) = self.defer(before, after, len, wide) {
                return deferred;
            }
            self.resolve();
        }

        // The room that this string may take on each side: none where another string has taken it.
        let (mut room_before, mut room_after, mut moves) = (0, 0, 0);
        if let Some((buffer, place)) = self.place_in_buffer() {
            let (text, capacity) = (buffer.text(), buffer.vtable().hash as usize);
            // What lies beyond the only slice of a buffer can no longer be seen.
            let alone = buffer.vtable().refcount == 1;
            let (is_first, is_last) = (alone || place.start == text.start, alone || place.end == text.end);
            room_before = if is_first { place.start - RESERVED } else { 0 };
            room_after = if is_last { capacity - place.end } else { 0 };
            if front <= room_before && back <= room_after && (!wide || self.is_wide()) {
                let text = if alone { place.clone() } else { text };
                // SAFETY: There is room on both sides, and the buffer is wide enough.
                return unsafe { buffer.fill_around(text, place, before, after) };
            }
            if (front == 0 || is_first) && (back == 0 || is_last) && !buffer.prefix().outgrown {
                // SAFETY: A buffer starts with its prefix, which no slice covers.
                unsafe { (*buffer.prefix_ptr()).outgrown = true };
                moves = buffer.prefix().moves.saturating_add(1);
            } else if let Some(deferred) = self.defer(before, after, len, wide) {
                return deferred;
            }
        }

        // Only a string that keeps being extended gets room, and a huge one less of it.
        let room = if moves < 2 { 0 } else { (len / 2).min(len / 8 + (1 << 18)) };
        let spare = |added: usize, left: usize| if added > 0 { room } else { left.min(room) };
        let start = RESERVED + spare(front, room_before) + front;
        let place = start..start + self.len();
        let buffer = Self::growable(place.end + back + spare(back, room_after), wide, start, moves);
        // SAFETY: It was made with room for all the parts.
        unsafe {
            buffer.write(start, self.as_str());
            buffer.fill_around(place.clone(), place, before, after)
        }
    }

    /// The buffer of which this is a slice, and the units that it covers.
    fn place_in_buffer(&self) -> Option<(&Self, Range<usize>)> {
        // SAFETY: The kind says that it is a slice.
        let buffer = (self.kind() == JsStringKind::Slice)
            .then(|| unsafe { self.as_inner::<SliceString>() }.owned())
            .filter(|owner| owner.vtable().growable)?;
        let start = match self.variant() {
            JsStrVariant::Latin1(units) => units.as_ptr().addr() - buffer.body().addr(),
            JsStrVariant::Utf16(units) => (units.as_ptr().addr() - buffer.body().addr()) / 2,
        };
        Some((buffer, start..start + self.len()))
    }

    /// An empty buffer with no more room than for `len` units, and their place in it.
    pub(crate) fn buffer_for(len: usize, wide: bool) -> (Self, Range<usize>) {
        (Self::growable(RESERVED + len, wide, RESERVED, 1), RESERVED..RESERVED + len)
    }

    /// A buffer whose text is empty and lies at `start`.
    fn growable(capacity: usize, wide: bool, start: usize, moves: u8) -> Self {
        let ptr = if wide {
            SequenceString::<Utf16>::allocate(capacity).cast::<JsStringVTable>()
        } else {
            SequenceString::<Latin1>::allocate(capacity).cast()
        };
        // SAFETY: Nothing else refers to the new string, and `start` lies between the prefix and its capacity.
        unsafe {
            ptr.write(JsStringVTable { len: start, hash: capacity as u32, growable: true, ..ptr.read() });
            let buffer = Self::from_ptr(ptr);
            // Every unit before `len` must be initialized.
            buffer.body().write_bytes(0, start << u8::from(wide));
            buffer.prefix_ptr().write(Prefix { start: start as u32, moves, outgrown: false });
            buffer
        }
    }

    fn body(&self) -> *mut u8 {
        self.ptr.as_ptr().wrapping_add(1).cast()
    }

    fn prefix_ptr(&self) -> *mut Prefix {
        self.ptr.as_ptr().wrapping_add(1).cast()
    }

    fn prefix(&self) -> Prefix {
        assert!(self.vtable().growable);
        // SAFETY: A buffer starts with its prefix.
        unsafe { self.prefix_ptr().read() }
    }

    /// The units of this buffer that slices may cover.
    fn text(&self) -> Range<usize> {
        self.prefix().start as usize..self.len()
    }

    /// Writes `before` and `after` around `place`, and returns the three as one slice. `text` is what
    /// must stay as it is.
    ///
    /// # Safety
    /// This must be a buffer in which `text` covers every slice, with room outside `text` for the parts.
    unsafe fn fill_around(
        &self,
        text: Range<usize>,
        Range { mut start, mut end }: Range<usize>,
        before: &[JsStr<'_>],
        after: &[JsStr<'_>],
    ) -> Self {
        // SAFETY: The caller guarantees the room, and every unit up to the new `len` is then initialized.
        unsafe {
            for &part in before.iter().rev() {
                start -= part.len();
                self.write(start, part);
            }
            for &part in after {
                self.write(end, part);
                end += part.len();
            }
            (*self.prefix_ptr()).start = text.start.min(start) as u32;
            (*self.ptr.as_ptr()).len = text.end.max(end);
            Self::slice_unchecked(self, start, end)
        }
    }

    /// # Safety
    /// This must be a buffer with room for `text` at `index` that no slice covers, and UTF-16 if `text` is.
    pub(crate) unsafe fn write(&self, index: usize, text: JsStr<'_>) {
        // SAFETY: The caller guarantees the room. `text` can only be in this buffer as a slice.
        unsafe {
            let wide_body = self.ptr.add(1).cast::<u16>().as_ptr();
            match text.variant() {
                JsStrVariant::Utf16(units) => {
                    wide_body.add(index).copy_from_nonoverlapping(units.as_ptr(), units.len());
                }
                JsStrVariant::Latin1(units) if self.kind() == JsStringKind::Latin1Sequence => {
                    self.body().add(index).copy_from_nonoverlapping(units.as_ptr(), units.len());
                }
                JsStrVariant::Latin1(units) => {
                    for (offset, unit) in units.iter().enumerate() {
                        wide_body.add(index + offset).write((*unit).into());
                    }
                }
            }
        }
    }
}
