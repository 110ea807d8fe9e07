//! Base64 and hex. Text is given and taken as one byte for each character.

use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use base64::{Engine, alphabet};

use crate::zeroed;

/// Decodes digits without padding, whatever the unused bits of the last one are.
const UNPADDED: GeneralPurpose = GeneralPurpose::new(
    &alphabet::STANDARD,
    GeneralPurposeConfig::new()
        .with_decode_allow_trailing_bits(true)
        .with_decode_padding_mode(DecodePaddingMode::RequireNone),
);

/// The URL-safe form has no padding.
pub fn to_base64(bytes: &[u8], url_safe: bool) -> Vec<u8> {
    let engine = if url_safe { &URL_SAFE_NO_PAD } else { &STANDARD };
    let mut text = zeroed(bytes.len().div_ceil(3) * 4);
    let length = engine.encode_slice(bytes, &mut text).expect("there is room for the digits and padding");
    text.truncate(length);
    text
}

fn decode_unpadded(digits: &[u8]) -> Option<Vec<u8>> {
    let mut bytes = zeroed(digits.len().div_ceil(4) * 3);
    let length = UNPADDED.decode_slice(digits, &mut bytes).ok()?;
    bytes.truncate(length);
    Some(bytes)
}

fn without_padding(text: &[u8]) -> &[u8] {
    let padded = text.len().is_multiple_of(4);
    text.strip_suffix(b"==").or_else(|| text.strip_suffix(b"=")).filter(|_| padded).unwrap_or(text)
}

/// The forgiving decoding of the HTML standard, which `atob` uses: it skips white space and nothing else.
pub fn from_base64(text: &[u8]) -> Option<Vec<u8>> {
    decode_unpadded(without_padding(text)).or_else(|| {
        boam_guard::require(text.len());
        let mut digits = text.to_vec();
        digits.retain(|digit| !digit.is_ascii_whitespace());
        decode_unpadded(without_padding(&digits))
    })
}

/// As Node's `Buffer` does: takes either alphabet, skips other characters, and stops at the first "=".
pub fn from_any_base64(text: &[u8]) -> Vec<u8> {
    decode_unpadded(without_padding(text)).unwrap_or_else(|| {
        boam_guard::require(text.len());
        let mut digits = Vec::with_capacity(text.len());
        digits.extend(text.iter().take_while(|&&digit| digit != b'=').filter_map(|&digit| match digit {
            b'+' | b'-' => Some(b'+'),
            b'/' | b'_' => Some(b'/'),
            _ => digit.is_ascii_alphanumeric().then_some(digit),
        }));
        // A last digit that stands alone holds no whole byte.
        digits.truncate(digits.len() - usize::from(digits.len() % 4 == 1));
        decode_unpadded(&digits).unwrap_or_default()
    })
}

/// In lower case.
pub fn to_hex(bytes: &[u8]) -> Vec<u8> {
    let mut text = zeroed(bytes.len() * 2);
    for (pair, byte) in text.as_chunks_mut().0.iter_mut().zip(bytes) {
        *pair = [byte >> 4, byte & 15].map(|digit| digit + if digit < 10 { b'0' } else { b'a' - 10 });
    }
    text
}

/// As Node's `Buffer` does: stops before the first pair that is not two hex digits.
pub fn from_hex(text: &[u8]) -> Vec<u8> {
    let value = |digit: u8| char::from(digit).to_digit(16);
    boam_guard::require(text.len() / 2);
    let mut bytes = Vec::with_capacity(text.len() / 2);
    let pairs = text.as_chunks().0.iter();
    bytes.extend(pairs.map_while(|&[high, low]| Some((value(high)? << 4 | value(low)?) as u8)));
    bytes
}
