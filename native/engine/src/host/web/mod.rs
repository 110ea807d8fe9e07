//! The natives behind the web globals. `boam_web` does the work on bytes; these convert its arguments and
//! results. `packages/js-shim/guest/host.ts` describes each one.

mod compression;
mod convert;
mod crypto;
mod text;
mod url;

use boa_engine::native_function::NativeFunctionPointer;
use boa_engine::object::builtins::JsArrayBuffer;
use boa_engine::{Context, JsArgs, JsResult, JsValue};

/// By their names on the `host` object.
pub const FUNCTIONS: &[(&str, NativeFunctionPointer)] = &[
    ("detach", detach),
    ("parseUrl", url::parse),
    ("setUrl", url::set),
    ("encodeUtf8", text::encode_utf8),
    ("decodeUtf8", text::decode_utf8),
    ("encode", text::encode),
    ("decode", text::decode),
    ("atob", text::atob),
    ("btoa", text::btoa),
    ("encodingName", text::encoding_name),
    ("newDecoder", text::new_decoder),
    ("decodeChunk", text::decode_chunk),
    ("newCodec", compression::new_codec),
    ("stepCodec", compression::step_codec),
    ("random", crypto::random),
    ("equalBytes", crypto::equal_bytes),
    ("newHash", crypto::new_hash),
    ("updateHash", crypto::update_hash),
    ("digestHash", crypto::digest_hash),
    ("copyHash", crypto::copy_hash),
    ("pbkdf2", crypto::pbkdf2),
    ("hkdf", crypto::hkdf),
    ("aes", crypto::aes),
    ("newKey", crypto::new_key),
    ("publicKey", crypto::public_key),
    ("keyDer", crypto::key_der),
    ("keyParts", crypto::key_parts),
    ("useKey", crypto::use_key),
];

fn detach(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    JsArrayBuffer::from_object(args.get_or_undefined(0).to_object(context)?)?.detach(&JsValue::undefined())?;
    Ok(JsValue::undefined())
}
