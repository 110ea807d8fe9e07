//! The natives that turn text into bytes and back.

use boa_engine::string::{JsStr, JsStrVariant};
use boa_engine::{Context, JsArgs, JsResult, JsString, JsValue};
use boam_web::binary_text::{from_any_base64, from_base64, from_hex, to_base64, to_hex};
use boam_web::text::{self, Decoder, Text};

use super::convert::{byte_array, bytes, handle, new_handle, string};

fn text_of(string: &JsString) -> Text<'_> {
    match string.as_str().variant() {
        JsStrVariant::Latin1(units) => Text::Latin1(units.into()),
        JsStrVariant::Utf16(units) => Text::Utf16(units.into()),
    }
}

fn latin1(bytes: &[u8]) -> JsValue {
    JsString::from(JsStr::latin1(bytes)).into()
}

fn to_value(text: Text<'_>) -> JsValue {
    match text {
        Text::Latin1(units) => latin1(&units),
        Text::Utf16(units) => JsString::from(JsStr::utf16(&units)).into(),
    }
}

pub fn encode_utf8(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    byte_array(&text_of(&args.get_or_undefined(0).to_string(context)?).into_utf8(), context)
}

pub fn decode_utf8(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let bytes = bytes(args, 0, context)?;
    Ok(Text::from_utf8(&bytes, args.get_or_undefined(1).to_boolean()).map(to_value).unwrap_or_default())
}

pub fn encode(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let source = args.get_or_undefined(0).to_string(context)?;
    let text = text_of(&source);
    let bytes = match string(args, 1, context)?.as_str() {
        "base64" => from_any_base64(&text.into_latin1()).into(),
        "hex" => from_hex(&text.into_latin1()).into(),
        "utf16le" => text.to_utf16le().into(),
        _ => text.into_latin1(),
    };
    byte_array(&bytes, context)
}

pub fn decode(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let mut bytes = bytes(args, 0, context)?;
    Ok(match string(args, 1, context)?.as_str() {
        "base64" => latin1(&to_base64(&bytes, false)),
        "base64url" => latin1(&to_base64(&bytes, true)),
        "hex" => latin1(&to_hex(&bytes)),
        "utf16le" => to_value(Text::from_utf16le(&bytes)),
        "ascii" => {
            bytes.iter_mut().for_each(|byte| *byte &= 0x7f);
            latin1(&bytes)
        }
        _ => latin1(&bytes),
    })
}

/// Applies `convert` to a string of one byte for each character. Any other string gives undefined.
fn map_latin1(text: &JsString, convert: fn(&[u8]) -> Option<Vec<u8>>) -> JsValue {
    let result = Some(text_of(text)).filter(Text::is_latin1).and_then(|text| convert(&text.into_latin1()));
    result.map(|bytes| latin1(&bytes)).unwrap_or_default()
}

pub fn atob(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    Ok(map_latin1(&args.get_or_undefined(0).to_string(context)?, from_base64))
}

pub fn btoa(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    Ok(map_latin1(&args.get_or_undefined(0).to_string(context)?, |bytes| Some(to_base64(bytes, false))))
}

pub fn encoding_name(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    Ok(text::encoding_name(&string(args, 0, context)?)
        .map(|name| latin1(name.as_bytes()))
        .unwrap_or_default())
}

pub fn new_decoder(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let decoder = Decoder::new(&string(args, 0, context)?, args.get_or_undefined(1).to_boolean());
    Ok(decoder.map(new_handle).unwrap_or_default())
}

pub fn decode_chunk(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let (bytes, last) = (bytes(args, 1, context)?, args.get_or_undefined(2).to_boolean());
    let text = handle::<Decoder>(args)?.borrow_mut().decode(&bytes, last);
    Ok(text.map(to_value).unwrap_or_default())
}
