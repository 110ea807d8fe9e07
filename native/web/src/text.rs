//! Text to and from bytes, in the encodings of the WHATWG Encoding standard.

use std::borrow::Cow;

use encoding_rs::{CoderResult, DecoderResult, Encoding, UTF_8, mem};

use crate::zeroed;

/// A string in one of the engine's two forms.
pub enum Text<'a> {
    Latin1(Cow<'a, [u8]>),
    Utf16(Cow<'a, [u16]>),
}

impl<'a> Text<'a> {
    /// Takes the narrow form if every code unit fits it.
    pub fn from_units(units: Vec<u16>) -> Self {
        if !mem::is_utf16_latin1(&units) {
            return Self::Utf16(units.into());
        }
        let mut bytes = zeroed(units.len());
        mem::convert_utf16_to_latin1_lossy(&units, &mut bytes);
        Self::Latin1(bytes.into())
    }

    /// Keeps a byte-order mark. Gives `None` when `fatal` and the bytes are invalid.
    pub fn from_utf8(bytes: &'a [u8], fatal: bool) -> Option<Self> {
        if mem::is_ascii(bytes) {
            return Some(Self::Latin1(bytes.into()));
        }
        Decoder { decoder: UTF_8.new_decoder_without_bom_handling(), fatal }.decode(bytes, true)
    }

    /// Lone surrogates become U+FFFD.
    pub fn into_utf8(self) -> Cow<'a, [u8]> {
        // The converters stop when fewer bytes are left than the longest character takes.
        const SPARE: usize = 4;
        let (mut bytes, written);
        match self {
            Self::Latin1(text) if mem::is_ascii(&text) => return text,
            Self::Latin1(text) => {
                bytes = zeroed(text.len() + text.iter().filter(|&&unit| unit >= 0x80).count() + SPARE);
                written = mem::convert_latin1_to_utf8_partial(&text, &mut bytes).1;
            }
            Self::Utf16(text) => {
                let most = |&unit: &u16| 1 + usize::from(unit >= 0x80) + usize::from(unit >= 0x800);
                bytes = zeroed(text.iter().map(most).sum::<usize>() + SPARE);
                written = mem::convert_utf16_to_utf8_partial(&text, &mut bytes).1;
            }
        }
        bytes.truncate(written);
        bytes.into()
    }

    /// Whether every code unit is below 256.
    pub fn is_latin1(&self) -> bool {
        match self {
            Self::Latin1(_) => true,
            Self::Utf16(text) => mem::is_utf16_latin1(text),
        }
    }

    /// The low byte of each code unit.
    pub fn into_latin1(self) -> Cow<'a, [u8]> {
        match self {
            Self::Latin1(text) => text,
            Self::Utf16(text) => {
                boam_guard::require(text.len());
                text.iter().map(|&unit| unit as u8).collect()
            }
        }
    }

    /// Keeps lone surrogates, and ignores an odd last byte.
    pub fn from_utf16le(bytes: &[u8]) -> Self {
        boam_guard::require(bytes.len());
        Self::from_units(bytes.as_chunks().0.iter().map(|&pair| u16::from_le_bytes(pair)).collect())
    }

    /// Keeps lone surrogates.
    pub fn to_utf16le(&self) -> Vec<u8> {
        match self {
            Self::Latin1(text) => {
                boam_guard::require(text.len() * 2);
                text.iter().flat_map(|&unit| [unit, 0]).collect()
            }
            Self::Utf16(text) => {
                boam_guard::require(text.len() * 2);
                text.iter().flat_map(|unit| unit.to_le_bytes()).collect()
            }
        }
    }
}

/// The name of the encoding that `label` stands for, as `TextDecoder` reports it.
pub fn encoding_name(label: &str) -> Option<String> {
    Encoding::for_label_no_replacement(label.as_bytes()).map(|encoding| encoding.name().to_ascii_lowercase())
}

/// Decodes one stream of bytes, in chunks that may split characters.
pub struct Decoder {
    decoder: encoding_rs::Decoder,
    fatal: bool,
}

impl Decoder {
    /// A decoder that keeps a byte-order mark. Gives `None` for an unknown label.
    pub fn new(label: &str, fatal: bool) -> Option<Self> {
        let decoder =
            Encoding::for_label_no_replacement(label.as_bytes())?.new_decoder_without_bom_handling();
        Some(Self { decoder, fatal })
    }

    /// Gives `None` when the decoder is fatal and the bytes are invalid. After the `last` chunk, or a failure,
    /// it starts on a new stream.
    pub fn decode(&mut self, bytes: &[u8], last: bool) -> Option<Text<'static>> {
        let mut units = zeroed(self.decoder.max_utf16_buffer_length(bytes.len())?);
        let (valid, written) = if self.fatal {
            let (result, _, written) =
                self.decoder.decode_to_utf16_without_replacement(bytes, &mut units, last);
            (result == DecoderResult::InputEmpty, written)
        } else {
            let (result, _, written, _) = self.decoder.decode_to_utf16(bytes, &mut units, last);
            (result == CoderResult::InputEmpty, written)
        };
        if last || !valid {
            self.decoder = self.decoder.encoding().new_decoder_without_bom_handling();
        }
        units.truncate(written);
        valid.then(|| Text::from_units(units))
    }
}
