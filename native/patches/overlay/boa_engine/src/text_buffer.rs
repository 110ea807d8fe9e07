//! Builds a string whose size a script chose.

use boa_string::JsStrVariant;

use crate::{JsNativeError, JsResult, JsStr, JsString};

/// V8's bound, which packages are used to.
const MAX_LEN: usize = (1 << 29) - 24;

/// Text that takes a byte a character until one needs two.
#[derive(Debug)]
pub(crate) enum TextBuffer {
    Latin1(Vec<u8>),
    Utf16(Vec<u16>),
}

impl Default for TextBuffer {
    fn default() -> Self {
        Self::Latin1(Vec::new())
    }
}

#[inline]
fn make_room<T>(units: &mut Vec<T>, more: usize) -> JsResult<()> {
    #[cold]
    fn grow<T>(units: &mut Vec<T>, more: usize) -> JsResult<()> {
        let len = units.len().saturating_add(more);
        let capacity = len.max(units.len() + units.len() / 2).max(64);
        if len > MAX_LEN || !boam_guard::reserve(capacity * size_of::<T>()) {
            return Err(JsNativeError::range().with_message("Invalid string length").into());
        }
        units.reserve_exact(capacity - units.len());
        Ok(())
    }
    if units.capacity() - units.len() < more {
        return grow(units, more);
    }
    Ok(())
}

impl TextBuffer {
    #[inline]
    pub(crate) fn push_latin1(&mut self, text: &[u8]) -> JsResult<()> {
        match self {
            Self::Latin1(units) => {
                make_room(units, text.len())?;
                units.extend_from_slice(text);
            }
            Self::Utf16(units) => {
                make_room(units, text.len())?;
                units.extend(text.iter().copied().map(u16::from));
            }
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn push(&mut self, text: JsStr<'_>) -> JsResult<()> {
        match text.variant() {
            JsStrVariant::Latin1(text) => self.push_latin1(text),
            JsStrVariant::Utf16(text) => self.push_utf16(text),
        }
    }

    fn push_utf16(&mut self, text: &[u16]) -> JsResult<()> {
        match self {
            Self::Latin1(units) if text.iter().all(|unit| *unit <= 0xFF) => {
                make_room(units, text.len())?;
                units.extend(text.iter().map(|unit| *unit as u8));
            }
            Self::Latin1(units) => {
                let mut wide = Vec::new();
                make_room(&mut wide, units.len() + text.len())?;
                wide.extend(units.iter().copied().map(u16::from));
                wide.extend_from_slice(text);
                *self = Self::Utf16(wide);
            }
            Self::Utf16(units) => {
                make_room(units, text.len())?;
                units.extend_from_slice(text);
            }
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> JsString {
        match &self {
            Self::Latin1(units) => JsStr::latin1(units).into(),
            Self::Utf16(units) => JsStr::utf16(units).into(),
        }
    }
}
