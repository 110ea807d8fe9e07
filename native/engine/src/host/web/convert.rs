//! Guest values to and from the arguments and results of `boam_web`.

use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;

use boa_engine::object::builtins::{AlignedVec, JsArrayBuffer, JsUint8Array};
use boa_engine::{
    Context, Finalize, JsArgs, JsData, JsError, JsNativeError, JsObject, JsResult, JsValue, Trace,
};

pub fn string(args: &[JsValue], index: usize, context: &mut Context) -> JsResult<String> {
    Ok(args.get_or_undefined(index).to_string(context)?.to_std_string_lossy())
}

pub fn length(args: &[JsValue], index: usize, context: &mut Context) -> JsResult<usize> {
    Ok(usize::try_from(args.get_or_undefined(index).to_length(context)?).unwrap_or(usize::MAX))
}

/// A copy of a `Uint8Array`. A copy, since a safepoint may collect while the bytes are in use.
pub fn bytes(args: &[JsValue], index: usize, context: &mut Context) -> JsResult<Vec<u8>> {
    let array = JsUint8Array::from_object(args.get_or_undefined(index).to_object(context)?)?;
    boam_guard::require(array.byte_length(context)?);
    array.to_vec(context)
}

pub fn optional_bytes(args: &[JsValue], index: usize, context: &mut Context) -> JsResult<Option<Vec<u8>>> {
    (!args.get_or_undefined(index).is_undefined()).then(|| bytes(args, index, context)).transpose()
}

/// A `Uint8Array` that spans the whole of a new buffer.
pub fn byte_array(bytes: &[u8], context: &mut Context) -> JsResult<JsValue> {
    boam_guard::require(bytes.len());
    let buffer = JsArrayBuffer::from_byte_block(AlignedVec::from_slice(0, bytes), context)?;
    JsUint8Array::from_array_buffer(buffer, context).map(Into::into)
}

/// A plain `Error`, which the guest's code turns into the exception that its standard asks for.
pub fn refusal(boam_web::Error(message): boam_web::Error) -> JsError {
    JsNativeError::error().with_message(message).into()
}

/// Native state that the guest's code holds as an opaque object, and that is freed with it.
#[derive(Trace, Finalize, JsData)]
// SAFETY: it holds only values of `boam_web`, which has no garbage-collected ones.
#[boa_gc(unsafe_empty_trace)]
struct Handle(Rc<dyn Any>);

pub fn new_handle<T: 'static>(state: T) -> JsValue {
    JsObject::from_proto_and_data(None, Handle(Rc::new(RefCell::new(state)))).into()
}

/// The state behind the handle that is the first argument.
pub fn handle<T: 'static>(args: &[JsValue]) -> JsResult<Rc<RefCell<T>>> {
    let object = args.get_or_undefined(0).as_object();
    let state = object.and_then(|object| object.downcast_ref::<Handle>()?.0.clone().downcast().ok());
    state.ok_or_else(|| JsNativeError::typ().with_message("the handle is of the wrong kind").into())
}
