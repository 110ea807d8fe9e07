//! Base64 and hexadecimal text, to and from a `Uint8Array`.
//!
//! <https://tc39.es/ecma262/#sec-additional-properties-of-uint8array>

use std::sync::atomic::Ordering;

use boa_string::JsStrVariant;

use super::{BuiltinTypedArray, TypedArray, TypedArrayKind, Uint8Array};
use crate::builtins::BuiltInBuilder;
use crate::builtins::array_buffer::utils::{SliceRef, SliceRefMut};
use crate::native_function::NativeFunctionPointer;
use crate::property::PropertyDescriptor;
use crate::realm::Realm;
use crate::{
    Context, JsArgs, JsError, JsObject, JsResult, JsStr, JsString, JsValue, js_error, js_string, limits,
};

const STANDARD: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
const URL_SAFE: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
const NOT_A_DIGIT: u8 = 0xFF;
/// How many bytes or characters lie between two safepoints. Three and four both divide it.
const STRETCH: usize = 48 * 1024;

pub(crate) fn init(realm: &Realm) {
    let class = realm.intrinsics().constructors().typed_uint8_array();
    let (constructor, prototype) = (class.constructor(), class.prototype());
    let methods: [(&JsObject, JsString, usize, NativeFunctionPointer); 6] = [
        (&constructor, js_string!("fromBase64"), 1, |_, args, context| {
            create(Base64::from_arguments(args, context)?.decode(usize::MAX)?, context)
        }),
        (&constructor, js_string!("fromHex"), 1, |_, args, context| {
            create(decode_hex(&text_argument(args)?, usize::MAX)?, context)
        }),
        (&prototype, js_string!("setFromBase64"), 1, |this, args, context| {
            check_receiver(this)?;
            let input = Base64::from_arguments(args, context)?;
            set_from(this, |room| input.decode(room), context)
        }),
        (&prototype, js_string!("setFromHex"), 1, |this, args, context| {
            check_receiver(this)?;
            let text = text_argument(args)?;
            set_from(this, |room| decode_hex(&text, room), context)
        }),
        (&prototype, js_string!("toBase64"), 0, to_base64),
        (&prototype, js_string!("toHex"), 0, to_hex),
    ];
    for (owner, name, length, method) in methods {
        let method = BuiltInBuilder::callable(realm, method).name(name.clone()).length(length).build();
        let property = PropertyDescriptor::builder().value(method).writable(true).configurable(true);
        owner.insert_property(name, property.enumerable(false));
    }
}

fn check_receiver(this: &JsValue) -> JsResult<()> {
    let kind =
        this.as_object().and_then(|object| object.downcast_ref::<TypedArray>().map(|array| array.kind()));
    if kind == Some(TypedArrayKind::Uint8) {
        Ok(())
    } else {
        Err(js_error!(TypeError: "this is not a Uint8Array"))
    }
}

fn text_argument(args: &[JsValue]) -> JsResult<JsString> {
    args.get_or_undefined(0)
        .as_string()
        .ok_or_else(|| js_error!(TypeError: "the text to decode must be a string"))
}

fn options_argument(value: &JsValue) -> JsResult<Option<JsObject>> {
    match value.as_object() {
        None if !value.is_undefined() => Err(js_error!(TypeError: "the options must be an object")),
        options => Ok(options),
    }
}

/// An option that is one of some strings, of which the first is the default.
fn choice<T: Copy>(
    options: Option<&JsObject>,
    name: &str,
    choices: &[(&str, T)],
    context: &mut Context,
) -> JsResult<T> {
    let value =
        options.map(|options| options.get(JsString::from(name), context)).transpose()?.unwrap_or_default();
    let is_chosen = |text: &str| value.is_undefined() || value.as_string().is_some_and(|value| value == text);
    choices.iter().find(|(text, _)| is_chosen(text)).map(|(_, chosen)| *chosen).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(text, _)| format!("{text:?}")).collect();
        js_error!(TypeError: "{} must be {}", name, names.join(" or "))
    })
}

/// An alphabet, and the value of each byte in it.
type Alphabet = (&'static [u8; 64], &'static [u8; 256]);

fn alphabet(options: Option<&JsObject>, context: &mut Context) -> JsResult<Alphabet> {
    const fn values(digits: &[u8; 64]) -> [u8; 256] {
        let (mut values, mut value) = ([NOT_A_DIGIT; 256], 0);
        while value < 64 {
            values[digits[value as usize] as usize] = value;
            value += 1;
        }
        values
    }
    const CHOICES: [(&str, Alphabet); 2] =
        [("base64", (STANDARD, &values(STANDARD))), ("base64url", (URL_SAFE, &values(URL_SAFE)))];
    choice(options, "alphabet", &CHOICES, context)
}

/// Makes a string of the array's bytes. `encode` is given them in stretches, and `length` bounds its output.
fn encode(
    this: &JsValue,
    length: fn(usize) -> usize,
    encode: impl Fn(&[u8], &mut Vec<u8>),
) -> JsResult<JsValue> {
    let (array, buffer_length) = TypedArray::validate(this, Ordering::SeqCst)?;
    let (buffer, start, count) = place(&array, buffer_length);
    limits::reserve::<u8>(length(count) as u64, "the string")?;
    let mut text = Vec::with_capacity(length(count));
    for from in (start..start + count).step_by(STRETCH) {
        boam_guard::safepoint();
        let buffer = buffer.as_buffer();
        let Some(bytes) = buffer.bytes(Ordering::SeqCst) else { break };
        match bytes.subslice(from..(from + STRETCH).min(start + count)) {
            SliceRef::Slice(bytes) => encode(bytes, &mut text),
            shared @ SliceRef::AtomicSlice(_) => encode(&shared.to_vec(), &mut text),
        }
    }
    Ok(JsString::from(JsStr::latin1(&text)).into())
}

/// The array's buffer, and its offset and length in it.
fn place(
    array: &JsObject<TypedArray>,
    buffer_length: usize,
) -> (crate::builtins::array_buffer::BufferObject, usize, usize) {
    let array = array.borrow();
    let array = array.data();
    (
        array.viewed_array_buffer().clone(),
        array.byte_offset() as usize,
        array.array_length(buffer_length) as usize,
    )
}

fn to_base64(this: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    check_receiver(this)?;
    let options = options_argument(args.get_or_undefined(0))?;
    let (digits, _) = alphabet(options.as_ref(), context)?;
    let omit_padding = options.map(|options| options.get(js_string!("omitPadding"), context)).transpose()?;
    let omit_padding = omit_padding.is_some_and(|value| value.to_boolean());
    let spell = |[a, b, c]: [u8; 3]| {
        let bits = u32::from_be_bytes([0, a, b, c]) as usize;
        [digits[bits >> 18 & 63], digits[bits >> 12 & 63], digits[bits >> 6 & 63], digits[bits & 63]]
    };
    encode(
        this,
        |count| count.div_ceil(3) * 4,
        |bytes, text| {
            let (groups, rest) = bytes.as_chunks::<3>();
            text.extend(groups.iter().flat_map(|group| spell(*group)));
            if let Some(first) = rest.first() {
                text.extend(&spell([*first, rest.get(1).copied().unwrap_or(0), 0])[..=rest.len()]);
                text.extend(std::iter::repeat_n(b'=', if omit_padding { 0 } else { 3 - rest.len() }));
            }
        },
    )
}

fn to_hex(this: &JsValue, _: &[JsValue], _: &mut Context) -> JsResult<JsValue> {
    check_receiver(this)?;
    let spell = |byte: &u8| [byte >> 4, byte & 15].map(|digit| b"0123456789abcdef"[usize::from(digit)]);
    encode(this, |count| count * 2, |bytes, text| text.extend(bytes.iter().flat_map(spell)))
}

/// The bytes before the first error, and how many characters they came from.
struct Decoded {
    bytes: Vec<u8>,
    read: usize,
    error: Option<JsError>,
}

impl Decoded {
    fn with_room(room: usize) -> JsResult<Self> {
        limits::reserve::<u8>(room as u64, "the buffer")?;
        Ok(Self { bytes: Vec::with_capacity(room), read: 0, error: None })
    }
}

fn create(decoded: Decoded, context: &mut Context) -> JsResult<JsValue> {
    if let Some(error) = decoded.error {
        return Err(error);
    }
    let class = context.intrinsics().constructors().typed_uint8_array().constructor();
    let array =
        BuiltinTypedArray::allocate::<Uint8Array>(&class.into(), decoded.bytes.len() as u64, context)?;
    let array = array.into();
    write(&array, &decoded.bytes)?;
    Ok(array)
}

fn set_from(
    this: &JsValue,
    decode: impl FnOnce(usize) -> JsResult<Decoded>,
    context: &mut Context,
) -> JsResult<JsValue> {
    let (array, buffer_length) = TypedArray::validate(this, Ordering::SeqCst)?;
    let decoded = decode(place(&array, buffer_length).2)?;
    write(this, &decoded.bytes)?;
    if let Some(error) = decoded.error {
        return Err(error);
    }
    let result = JsObject::with_object_proto(context.intrinsics());
    result.create_data_property_or_throw(js_string!("read"), decoded.read, context)?;
    result.create_data_property_or_throw(js_string!("written"), decoded.bytes.len(), context)?;
    Ok(result.into())
}

/// Writes `bytes` at the start of an array that has room for them.
fn write(array: &JsValue, bytes: &[u8]) -> JsResult<()> {
    let (array, buffer_length) = TypedArray::validate(array, Ordering::SeqCst)?;
    let (buffer, start, _) = place(&array, buffer_length);
    let mut buffer = buffer.as_buffer_mut();
    match buffer.bytes(Ordering::SeqCst) {
        Some(SliceRefMut::Slice(target)) => target[start..][..bytes.len()].copy_from_slice(bytes),
        Some(SliceRefMut::AtomicSlice(target)) => {
            for (cell, byte) in target[start..].iter().zip(bytes) {
                cell.store(*byte, Ordering::Relaxed);
            }
        }
        None => {}
    }
    Ok(())
}

fn decode_hex(text: &JsString, room: usize) -> JsResult<Decoded> {
    if text.len() % 2 == 1 {
        return Err(js_error!(SyntaxError: "hexadecimal text must have an even length"));
    }
    let count = room.min(text.len() / 2);
    let (mut decoded, text) = (Decoded::with_room(count)?, text.as_str());
    let digit = |index: usize| char::from_u32(text.get(index)?.into())?.to_digit(16);
    while decoded.bytes.len() < count {
        if decoded.read.is_multiple_of(STRETCH) {
            boam_guard::safepoint();
        }
        let (Some(high), Some(low)) = (digit(decoded.read), digit(decoded.read + 1)) else {
            let index = decoded.read + usize::from(digit(decoded.read).is_some());
            decoded.error =
                Some(js_error!(SyntaxError: "the character at index {} is not a hexadecimal digit", index));
            break;
        };
        decoded.bytes.push((high << 4 | low) as u8);
        decoded.read += 2;
    }
    Ok(decoded)
}

#[derive(Clone, Copy, PartialEq)]
enum LastChunk {
    Loose,
    Strict,
    StopBeforePartial,
}

/// Base64 text, and how to read it.
struct Base64 {
    text: JsString,
    values: &'static [u8; 256],
    last_chunk: LastChunk,
}

impl Base64 {
    fn from_arguments(args: &[JsValue], context: &mut Context) -> JsResult<Self> {
        let (text, options) = (text_argument(args)?, options_argument(args.get_or_undefined(1))?);
        let (_, values) = alphabet(options.as_ref(), context)?;
        let choices = [
            ("loose", LastChunk::Loose),
            ("strict", LastChunk::Strict),
            ("stop-before-partial", LastChunk::StopBeforePartial),
        ];
        Ok(Self {
            text,
            values,
            last_chunk: choice(options.as_ref(), "lastChunkHandling", &choices, context)?,
        })
    }

    /// Decodes whole chunks for as long as they fit in `room` bytes.
    fn decode(&self, room: usize) -> JsResult<Decoded> {
        let mut decoded = Decoded::with_room(room.min(self.text.len().div_ceil(4) * 3))?;
        decoded.error = match self.text.variant() {
            JsStrVariant::Latin1(text) => self.decode_units(text, room, &mut decoded).err(),
            JsStrVariant::Utf16(text) => self.decode_units(text, room, &mut decoded).err(),
        };
        Ok(decoded)
    }

    fn decode_units<T: Copy + Into<u16>>(
        &self,
        text: &[T],
        room: usize,
        decoded: &mut Decoded,
    ) -> JsResult<()> {
        let value = |unit: T| self.values.get(usize::from(unit.into())).copied().unwrap_or(NOT_A_DIGIT);
        let is_padding = |index: usize| text.get(index).is_some_and(|unit| (*unit).into() == u16::from(b'='));
        let skip_spaces = |mut index: usize| {
            while text.get(index).is_some_and(|unit| matches!((*unit).into(), 9 | 10 | 12 | 13 | 32)) {
                boam_guard::safepoint();
                index += 1;
            }
            index
        };

        while decoded.bytes.len() < room {
            // Most chunks are four digits in a row.
            boam_guard::safepoint();
            let most = ((room - decoded.bytes.len()) / 3).min(STRETCH / 4);
            for [a, b, c, d] in text[decoded.read..].as_chunks::<4>().0.iter().take(most) {
                let digits = [value(*a), value(*b), value(*c), value(*d)];
                if digits[0] | digits[1] | digits[2] | digits[3] == NOT_A_DIGIT {
                    break;
                }
                decoded.bytes.extend_from_slice(&join(digits));
                decoded.read += 4;
            }
            if decoded.bytes.len() == room {
                break;
            }

            let (mut digits, mut count, mut index) = ([0; 4], 0, decoded.read);
            while count < 4 {
                index = skip_spaces(index);
                if index == text.len() || is_padding(index) {
                    break;
                }
                digits[count] = value(text[index]);
                if digits[count] == NOT_A_DIGIT {
                    return Err(
                        js_error!(SyntaxError: "the character at index {} is not a base64 digit", index),
                    );
                }
                if count > room - decoded.bytes.len() {
                    return Ok(());
                }
                (count, index) = (count + 1, index + 1);
            }
            if count == 4 {
                decoded.bytes.extend_from_slice(&join(digits));
                decoded.read = index;
                continue;
            }

            // This is the last chunk, with or without padding.
            let is_padded = index < text.len();
            let mut missing = (4 - count) % 4;
            while count >= 2 && missing > 0 && is_padding(index) {
                (missing, index) = (missing - 1, skip_spaces(index + 1));
            }
            if index < text.len() {
                return Err(js_error!(SyntaxError: "the base64 padding is wrong at index {}", index));
            }
            if missing > 0 && self.last_chunk == LastChunk::StopBeforePartial {
                return Ok(());
            }
            if missing > 0 && (is_padded || count == 1 || self.last_chunk == LastChunk::Strict) {
                return Err(js_error!(SyntaxError: "the base64 text ends in an incomplete chunk"));
            }
            let bytes = join(digits);
            let (bytes, spare) = bytes.split_at(count.saturating_sub(1));
            if self.last_chunk == LastChunk::Strict && spare[0] != 0 {
                return Err(
                    js_error!(SyntaxError: "the last base64 digit has unused bits that are not zero"),
                );
            }
            decoded.bytes.extend_from_slice(bytes);
            decoded.read = text.len();
            break;
        }
        Ok(())
    }
}

#[inline]
fn join([a, b, c, d]: [u8; 4]) -> [u8; 3] {
    [a << 2 | b >> 4, b << 4 | c >> 2, c << 6 | d]
}
