//! The natives behind `crypto`, `crypto.subtle` and `node:crypto`.

use boa_engine::object::builtins::JsArray;
use boa_engine::{Context, JsArgs, JsResult, JsValue};
use boam_web::aes::{self, Direction, Mode};
use boam_web::hash::{Hasher, equal_in_constant_time};
use boam_web::kdf;
use boam_web::keys::{self, Key, Material, Scheme};

use super::convert::{byte_array, bytes, handle, length, new_handle, optional_bytes, refusal, string};

const RANDOM_LIMIT: usize = 65_536;

fn outcome(result: boam_web::Result<Vec<u8>>, context: &mut Context) -> JsResult<JsValue> {
    byte_array(&result.map_err(refusal)?, context)
}

pub fn random(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let mut bytes = vec![0; length(args, 0, context)?.min(RANDOM_LIMIT)];
    getrandom::fill(&mut bytes).map_err(|error| refusal(error.into()))?;
    byte_array(&bytes, context)
}

pub fn equal_bytes(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    Ok(equal_in_constant_time(&bytes(args, 0, context)?, &bytes(args, 1, context)?).into())
}

pub fn new_hash(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let hasher = Hasher::new(&string(args, 0, context)?, optional_bytes(args, 1, context)?.as_deref());
    Ok(hasher.map(new_handle).unwrap_or_default())
}

pub fn update_hash(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let bytes = bytes(args, 1, context)?;
    handle::<Hasher>(args)?.borrow_mut().update(&bytes);
    Ok(JsValue::undefined())
}

pub fn digest_hash(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    byte_array(&handle::<Hasher>(args)?.borrow().digest(), context)
}

pub fn copy_hash(_: &JsValue, args: &[JsValue], _: &mut Context) -> JsResult<JsValue> {
    Ok(new_handle(handle::<Hasher>(args)?.borrow().clone()))
}

pub fn pbkdf2(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let (hash, password, salt) =
        (string(args, 0, context)?, bytes(args, 1, context)?, bytes(args, 2, context)?);
    let (rounds, length) = (args.get_or_undefined(3).to_u32(context)?, length(args, 4, context)?);
    outcome(kdf::pbkdf2(&hash, &password, &salt, rounds, length), context)
}

pub fn hkdf(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let (hash, key, salt) = (string(args, 0, context)?, bytes(args, 1, context)?, bytes(args, 2, context)?);
    let (info, length) = (bytes(args, 3, context)?, length(args, 4, context)?);
    outcome(kdf::hkdf(&hash, &key, &salt, &info, length), context)
}

pub fn aes(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let direction =
        if args.get_or_undefined(1).to_boolean() { Direction::Encrypt } else { Direction::Decrypt };
    let (key, data) = (bytes(args, 2, context)?, bytes(args, 3, context)?);
    let iv = &optional_bytes(args, 4, context)?.unwrap_or_default();
    let bits = args.get_or_undefined(5).to_u32(context)?;
    let associated = &optional_bytes(args, 6, context)?.unwrap_or_default();
    let mode = match string(args, 0, context)?.as_str() {
        "AES-CBC" => Mode::Cbc { iv },
        "AES-CTR" => Mode::Ctr { counter: iv, counter_bits: bits },
        "AES-GCM" => Mode::Gcm { iv, associated, tag_length: bits as usize / 8 },
        _ => Mode::Kw,
    };
    outcome(aes::run(direction, &mode, &key, data), context)
}

pub fn new_key(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let (kind, form) = (string(args, 0, context)?, string(args, 1, context)?);
    let key = if form == "random" {
        let [bits, exponent] =
            [2, 3].map(|index| args.get_or_undefined(index).as_number().unwrap_or(0.0) as u32);
        keys::make(&kind, &Material::Random { bits, exponent })
    } else {
        let parts: Vec<_> =
            (2..args.len()).map(|index| bytes(args, index, context)).collect::<JsResult<_>>()?;
        let material = match (form.as_str(), &parts[..]) {
            ("spki", [der]) => Material::Spki(der),
            ("pkcs8", [der]) => Material::Pkcs8(der),
            _ => Material::Parts(&parts),
        };
        keys::make(&kind, &material)
    };
    key.map(new_handle).map_err(refusal)
}

pub fn public_key(_: &JsValue, args: &[JsValue], _: &mut Context) -> JsResult<JsValue> {
    Ok(new_handle(handle::<Box<dyn Key>>(args)?.borrow().to_public()))
}

pub fn key_der(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    outcome(handle::<Box<dyn Key>>(args)?.borrow().to_der(), context)
}

pub fn key_parts(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let parts = handle::<Box<dyn Key>>(args)?.borrow().parts();
    let arrays: Vec<_> = parts.iter().map(|part| byte_array(part, context)).collect::<JsResult<_>>()?;
    Ok(JsArray::from_iter(arrays, context).into())
}

pub fn use_key(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let (operation, data, hash) =
        (string(args, 1, context)?, bytes(args, 2, context)?, string(args, 3, context)?);
    // The signature to verify, or the label of RSA-OAEP.
    let extra = &optional_bytes(args, 4, context)?.unwrap_or_default();
    let salt_length = args.get_or_undefined(5).as_number().map(|length| length as usize);
    let scheme = &Scheme { hash: &hash, salt_length, label: extra };
    let key = handle::<Box<dyn Key>>(args)?;
    let key = key.borrow();
    let result = match operation.as_str() {
        "verify" => return key.verify(scheme, &data, extra).map(Into::into).map_err(refusal),
        "sign" => key.sign(scheme, &data),
        "encrypt" => key.encrypt(scheme, &data),
        "decrypt" => key.decrypt(scheme, &data),
        _ => key.agree(&data),
    };
    outcome(result, context)
}
