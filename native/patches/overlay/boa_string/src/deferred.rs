//! A concatenation that is carried out when its text is first read.
//!
//! Only one of the strings that extend a long one can have its spare room. The others are deferred, so that
//! `line = text + "."` in a loop that also extends `text` does not copy it each time.

use std::ptr::NonNull;

use crate::{JsStr, JsString, JsStringKind, SliceString, vtable::JsStringVTable};

/// Becomes a [`SliceString`], in place, when it is read.
#[repr(C)]
pub(crate) struct DeferredString {
    vtable: JsStringVTable,
    before: JsString,
    /// The only part that can be deferred itself.
    middle: JsString,
    after: JsString,
    /// At least the number of deferred strings from this one inwards.
    depth: u32,
    wide: bool,
}

static_assertions::assert_eq_size!(DeferredString, SliceString);
static_assertions::assert_eq_align!(DeferredString, SliceString);

impl DeferredString {
    /// Frees a deferred string that has no handle left, and those inside it, without recursion.
    ///
    /// # Safety
    /// `header` must be that of such a string.
    pub(crate) unsafe fn free(mut header: NonNull<JsStringVTable>) {
        loop {
            // SAFETY: It was made by `Box::new`, and nothing refers to it.
            let middle = unsafe { Box::from_raw(header.cast::<Self>().as_ptr()) }.middle;
            if middle.kind() != JsStringKind::Deferred || middle.vtable().refcount > 1 {
                return;
            }
            header = middle.into_raw().cast();
        }
    }
}

impl JsString {
    fn as_deferred(&self) -> Option<&DeferredString> {
        // SAFETY: The kind says what it is.
        (self.kind() == JsStringKind::Deferred).then(|| unsafe { self.as_inner() })
    }

    /// Whether the text takes two bytes a unit. Unlike `as_str`, this leaves a deferred string as it is.
    pub(crate) fn is_wide(&self) -> bool {
        self.as_deferred().map_or_else(|| !self.as_str().is_latin1(), |deferred| deferred.wide)
    }

    /// This string between `before` and `after`, unless that would save little or the deferred parts would
    /// take more memory than their text.
    pub(crate) fn defer(
        &self,
        before: &[JsStr<'_>],
        after: &[JsStr<'_>],
        len: usize,
        wide: bool,
    ) -> Option<Self> {
        let depth = self.as_deferred().map_or(0, |deferred| deferred.depth) + 1;
        if len < 1024 || len - self.len() > len / 4 || depth as usize > len / 128 {
            return None;
        }
        let joined =
            |parts: &[JsStr<'_>]| if parts.is_empty() { Self::default() } else { Self::concat_array(parts) };
        let deferred = Box::new(DeferredString {
            vtable: JsStringVTable::new(len, JsStringKind::Deferred),
            before: joined(before),
            middle: self.clone(),
            after: joined(after),
            depth,
            wide,
        });
        // SAFETY: It starts with its header.
        Some(unsafe { Self::from_ptr(NonNull::from(Box::leak(deferred)).cast()) })
    }

    /// Turns this string, if it is deferred, into a slice of a new buffer.
    #[cold]
    #[inline(never)]
    pub(crate) fn resolve(&self) {
        let Some(wide) = self.as_deferred().map(|deferred| deferred.wide) else { return };
        let (buffer, place) = Self::buffer_for(self.len(), wide);
        let (mut start, mut end, mut part) = (place.start, place.end, self);
        // SAFETY: The parts fill `place` exactly, and the buffer is wide if one of them is. The slice has
        // the layout of the allocation that it replaces, to which no reference is left by then.
        unsafe {
            while let Some(DeferredString { before, middle, after, .. }) = part.as_deferred() {
                buffer.write(start, before.as_str());
                start += before.len();
                end -= after.len();
                buffer.write(end, after.as_str());
                part = middle;
            }
            buffer.write(start, part.as_str());
            (*buffer.ptr.as_ptr()).len = place.end;

            let parts = self.ptr.cast::<DeferredString>().read();
            self.ptr.cast().write(SliceString::new(&buffer, place.start, place.end));
            (*self.ptr.as_ptr()).refcount = parts.vtable.refcount;
        }
    }
}
