//! Calls from the guest to the host.

use std::cell::RefCell;

use boa_engine::builtins::promise::ResolvingFunctions;
use boa_engine::object::builtins::JsPromise;
use boa_engine::property::PropertyDescriptor;
use boa_engine::{Context, JsArgs, JsError, JsNativeError, JsResult, JsString, JsValue, js_string};
use rustc_hash::FxHashMap;

use crate::codec::thrown::{self, HostErrors};
use crate::codec::{self, Encoder, Failure};
use crate::context_data::ContextData;
use crate::frames::{self, Answer};
use crate::protocol::host_call::{BLOCKING, NO_ANSWER, SYSTEM};
use crate::protocol::{Malformed, Problem, Writer};
use crate::session::Session;
use crate::session::inbox::Received;
use crate::session::origin::Origin;

/// Code units of a dispatch name.
const NAME_LIMIT: usize = 4096;

pub struct HostCalls {
    pending: RefCell<FxHashMap<u32, PendingCall>>,
    limit: usize,
}

pub struct PendingCall {
    promise: ResolvingFunctions,
    pub origin: Origin,
    /// The host keeps a copy of the arguments until it answers. Reserving as much, untouched,
    /// puts that copy on the guest's memory budget.
    _reserved: Vec<u8>,
}

impl PendingCall {
    pub fn settle(self, answer: &Received, context: &mut Context) -> Result<(), Malformed> {
        let (settle, value) = match read_answer(answer, context)? {
            Ok(value) => (&self.promise.resolve, value),
            Err(error) => (&self.promise.reject, error.into_opaque(context).unwrap_or_default()),
        };
        if let Err(error) = settle.call(&JsValue::undefined(), &[value], context) {
            report_uncaught(error, false, context);
        }
        Ok(())
    }
}

impl ContextData for HostCalls {}

impl HostCalls {
    pub fn new(limit: usize) -> Self {
        Self { pending: RefCell::default(), limit }
    }

    pub fn any_pending(&self) -> bool {
        !self.pending.borrow().is_empty()
    }

    pub fn take(&self, id: u32) -> Option<PendingCall> {
        self.pending.borrow_mut().remove(&id)
    }
}

/// `beam.call`, `beam.callAsync` and the units' own calls: the first argument is the name. A call that gives a promise never throws.
pub fn call(flags: u8, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let result = match args.get_or_undefined(0).as_string().filter(|name| name.len() <= NAME_LIMIT) {
        Some(name) => call_named(flags, &name, &args[1..], context),
        None => Err(JsNativeError::typ()
            .with_message(format!("a handler's name must be a string of at most {NAME_LIMIT} characters"))
            .into()),
    };
    match result {
        Err(error) if flags & (BLOCKING | NO_ANSWER) == 0 => Ok(JsPromise::reject(error, context)?.into()),
        result => result,
    }
}

/// A blocking call of one of boam's own services.
pub fn call_system(name: &str, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    call_named(BLOCKING | SYSTEM, &name.into(), args, context)
}

pub fn call_named(flags: u8, name: &JsString, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let session = Session::of(context);
    if flags & SYSTEM == 0
        && let Some(position) = args.iter().position(JsValue::is_undefined)
    {
        let problem = format!("argument {} is undefined; pass null, or leave it out", position + 1);
        return Err(invalid_args(JsNativeError::typ(), name, &problem, context));
    }

    let (id, mut frame) = begin(&session, flags, name);
    let mut encoder = Encoder::new(&mut frame, session.value_limits);
    match encoder.list(args, context) {
        Ok(()) => {}
        Err(Failure::Threw(error)) => return Err(error),
        Err(Failure::Refused(error)) => {
            let is_limit = error.problem != Problem::Unsupported;
            let class = if is_limit { JsNativeError::range() } else { JsNativeError::typ() };
            return Err(invalid_args(class, name, &format!("cannot pass {error} in its arguments"), context));
        }
    }
    let size = encoder.size();

    if flags & BLOCKING != 0 {
        session.send(&mut frame);
        drop(frame);
        let answer = session.await_answer(id).and_then(|answer| read_answer(&answer, context));
        return answer.expect("the host sends well-formed frames");
    }
    let result = if flags & NO_ANSWER == 0 {
        expect_answer(&session, id, size, context)?
    } else {
        JsValue::undefined()
    };
    session.send(&mut frame);
    session.wait_for_room();
    Ok(result)
}

fn begin(session: &Session, flags: u8, name: &JsString) -> (u32, Writer) {
    let id = session.next_host_call();
    (id, frames::host_call(id, flags, session.origin().request(), name.as_str()))
}

fn expect_answer(session: &Session, id: u32, size: usize, context: &mut Context) -> JsResult<JsValue> {
    let calls = HostCalls::of(context);
    let limit = calls.limit;
    if calls.pending.borrow().len() >= limit {
        let message = format!("more than {limit} host calls in flight (limits.hostCalls)");
        return Err(JsNativeError::range().with_message(message).into());
    }
    boam_guard::require(size);
    let (result, promise) = JsPromise::new_pending(context);
    let call = PendingCall { promise, origin: session.origin(), _reserved: Vec::with_capacity(size) };
    calls.pending.borrow_mut().insert(id, call);
    Ok(result.into())
}

/// Tells the host of an error that no call is waiting for.
pub fn report_uncaught(error: JsError, is_rejection: bool, context: &mut Context) {
    let session = Session::of(context);
    let (_, mut frame) = begin(&session, SYSTEM | NO_ANSWER, &js_string!("uncaught"));
    frames::uncaught_arguments(&mut frame, is_rejection);
    thrown::write(&mut frame, error, session.value_limits, context);
    session.send(&mut frame);
    session.wait_for_room();
}

fn read_answer(answer: &Received, context: &mut Context) -> Result<JsResult<JsValue>, Malformed> {
    let (class, message, mut fields) = match Answer::parse(answer.body())? {
        Answer::Value(mut value) => return codec::decode(&mut value, context).map(Ok),
        Answer::Failure { class, message, fields } => (class, message, fields),
    };
    let class = match class.to_lossy().as_str() {
        "TypeError" => JsNativeError::typ(),
        "RangeError" => JsNativeError::range(),
        "SyntaxError" => JsNativeError::syntax(),
        _ => JsNativeError::error(),
    };
    let error = class.with_message(message.to_lossy()).into_opaque(context);
    let fields = codec::decode(&mut fields, context)?.as_object().ok_or(Malformed)?;
    let keys = fields.borrow().shape().keys();
    for key in keys {
        let field = fields.borrow().properties().get(&key).ok_or(Malformed)?;
        error.insert_property(key, field);
    }
    Ok(HostErrors::of(context)
        .insert(&error, answer.id, context)
        .and(Err(JsError::from_opaque(error.into()))))
}

fn invalid_args(class: JsNativeError, name: &JsString, problem: &str, context: &mut Context) -> JsError {
    let error = class.with_message(format!("{}: {problem}", name.display_escaped())).into_opaque(context);
    for (key, value) in
        [(js_string!("dispatch"), name.clone()), (js_string!("code"), js_string!("invalid_args"))]
    {
        let field = PropertyDescriptor::builder().value(value).writable(true).enumerable(true);
        error.insert_property(key, field.configurable(true));
    }
    JsError::from_opaque(error.into())
}
