//! The natives behind `CompressionStream` and `DecompressionStream`.

use boa_engine::object::builtins::JsArray;
use boa_engine::{Context, JsArgs, JsResult, JsValue};
use boam_web::compression::Codec;

use super::convert::{byte_array, bytes, handle, new_handle, refusal, string};

pub fn new_codec(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let codec = Codec::new(&string(args, 0, context)?, args.get_or_undefined(1).to_boolean());
    Ok(codec.map(new_handle).unwrap_or_default())
}

pub fn step_codec(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let (input, finish) = (bytes(args, 1, context)?, args.get_or_undefined(2).to_boolean());
    let step = handle::<Codec>(args)?.borrow_mut().step(&input, finish).map_err(refusal)?;
    let result = [byte_array(&step.output, context)?, step.read.into(), step.ended.into()];
    Ok(JsArray::from_iter(result, context).into())
}
