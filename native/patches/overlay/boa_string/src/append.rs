//! Concatenation that takes constant time, amortized, when a string is extended again and again.
//!
//! A long result is a slice of a growable sequence. Extending the slice that ends where the
//! sequence does writes into the spare room, which no existing string can see.

use crate::{
    JsStr, JsStrVariant, JsString, JsStringKind, Latin1, SequenceString, SliceString, Utf16,
    vtable::JsStringVTable,
};

/// Shorter strings are as quick to copy.
const MIN_LEN: usize = 128;
/// The capacity must fit in the header.
const MAX_LEN: usize = 1 << 31;

impl JsString {
    /// This string followed by `tail`.
    #[must_use]
    pub fn append(&self, tail: &Self) -> Self {
        if tail.is_empty() {
            return self.clone();
        }
        if self.is_empty() {
            return tail.clone();
        }
        let len = self.len() + tail.len();
        if self.len() < MIN_LEN || len > MAX_LEN {
            return Self::concat(self.as_str(), tail.as_str());
        }

        let wide = !(self.as_str().is_latin1() && tail.as_str().is_latin1());
        let buffer = match self.buffer_that_ends_here() {
            Some(buffer) if buffer.has_room(tail.len(), wide) => buffer.clone(),
            outgrown => {
                // Only a string that is extended a second time gets room, and a huge one less of it.
                let room = outgrown.map_or(0, |_| (len / 2).min(len / 8 + (1 << 18)));
                let buffer = Self::growable(len + room, wide);
                // SAFETY: It was made with room for both parts.
                unsafe { buffer.push(self.as_str()) };
                buffer
            }
        };
        // SAFETY: There is room for `tail`, and then the last `len` units are the result.
        unsafe {
            buffer.push(tail.as_str());
            Self::slice_unchecked(&buffer, buffer.len() - len, buffer.len())
        }
    }

    fn buffer_that_ends_here(&self) -> Option<&Self> {
        fn end(text: JsStr<'_>) -> *const u8 {
            match text.variant() {
                JsStrVariant::Latin1(units) => units.as_ptr_range().end,
                JsStrVariant::Utf16(units) => units.as_ptr_range().end.cast(),
            }
        }
        // SAFETY: The kind says that it is a slice.
        let owner = (self.kind() == JsStringKind::Slice)
            .then(|| unsafe { self.as_inner::<SliceString>() }.owned())?;
        (owner.vtable().growable && end(owner.as_str()) == end(self.as_str())).then_some(owner)
    }

    fn has_room(&self, more: usize, wide: bool) -> bool {
        let JsStringVTable { len, hash: capacity, kind, .. } = self.vtable();
        len + more <= capacity as usize && (kind == JsStringKind::Utf16Sequence || !wide)
    }

    fn growable(capacity: usize, wide: bool) -> Self {
        let ptr = if wide {
            SequenceString::<Utf16>::allocate(capacity).cast::<JsStringVTable>()
        } else {
            SequenceString::<Latin1>::allocate(capacity).cast()
        };
        // SAFETY: Nothing else refers to the new string.
        unsafe {
            ptr.write(JsStringVTable { len: 0, hash: capacity as u32, growable: true, ..ptr.read() });
            Self::from_ptr(ptr)
        }
    }

    /// # Safety
    /// This must be a growable sequence with room for `text`, and UTF-16 if `text` is.
    unsafe fn push(&self, text: JsStr<'_>) {
        let JsStringVTable { len, kind, .. } = self.vtable();
        // SAFETY: The caller guarantees the room, which lies beyond any text that `text` can be.
        unsafe {
            let body = self.ptr.add(1).as_ptr();
            match text.variant() {
                JsStrVariant::Utf16(units) => {
                    body.cast::<u16>().add(len).copy_from_nonoverlapping(units.as_ptr(), units.len())
                }
                JsStrVariant::Latin1(units) if kind == JsStringKind::Latin1Sequence => {
                    body.cast::<u8>().add(len).copy_from_nonoverlapping(units.as_ptr(), units.len());
                }
                JsStrVariant::Latin1(units) => {
                    for (index, unit) in units.iter().enumerate() {
                        body.cast::<u16>().add(len + index).write((*unit).into());
                    }
                }
            }
            (*self.ptr.as_ptr()).len += text.len();
        }
    }
}
