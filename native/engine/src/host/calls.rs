//! Calls from the guest to the host.

use std::cell::RefCell;

use boa_engine::builtins::promise::ResolvingFunctions;
use boa_engine::object::builtins::{JsArray, JsPromise};
use boa_engine::property::PropertyDescriptor;
use boa_engine::{Context, JsArgs, JsError, JsNativeError, JsResult, JsString, JsValue, js_string};
use rustc_hash::FxHashMap;

use super::callbacks::Callbacks;
use super::runs::Runs;
use crate::codec::thrown::{self, HostErrors};
use crate::codec::{self, Encoder, Failure, Limits};
use crate::context_data::ContextData;
use crate::frames::{self, Answer};
use crate::protocol::host_call::{BLOCKING, NO_ANSWER, STRUCTURED, SYSTEM};
use crate::protocol::{Malformed, Problem, Writer};
use crate::session::Session;
use crate::session::inbox::Received;
use crate::session::origin::Origin;

/// Code units of a dispatch name.
const NAME_LIMIT: usize = 4096;

/// The steps of a host call that run guest code, and so belong to modules that depend on this one.
pub struct Hooks {
    /// Blocks until the host answers the call with this id.
    pub await_answer: fn(u32, &Session, &mut Context) -> Result<Received, Malformed>,
    /// Makes the guest's end of the host's stream with this number.
    pub receive_stream: fn(f64, &mut Context) -> JsResult<JsValue>,
}

pub struct HostCalls {
    pending: RefCell<FxHashMap<u32, PendingCall>>,
    limit: usize,
    hooks: Hooks,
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
    pub fn new(limit: usize, hooks: Hooks) -> Self {
        Self { pending: RefCell::default(), limit, hooks }
    }

    pub fn any_pending(&self) -> bool {
        !self.pending.borrow().is_empty()
    }

    pub fn pending_count(&self) -> usize {
        self.pending.borrow().len()
    }

    pub fn origin_of(&self, id: u32) -> Option<Origin> {
        self.pending.borrow().get(&id).map(|call| call.origin.clone())
    }

    pub fn take(&self, id: u32) -> Option<PendingCall> {
        self.pending.borrow_mut().remove(&id).inspect(|call| call.origin.count_pending(-1))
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
    let (id, mut frame) = begin(&session, flags, name);
    let structured = session.value_limits.structured || flags & STRUCTURED != 0;
    let mut encoder = Encoder::new(&mut frame, Limits { structured, ..session.value_limits });
    // Only the host knows whether the handler takes a callback there.
    encoder.functions = (flags & SYSTEM == 0).then(Vec::new);
    match encoder.list(args, context) {
        Ok(()) => {}
        Err(Failure::Threw(error)) => return Err(error),
        Err(Failure::Refused(error)) => {
            let is_limit = matches!(error.problem, Problem::TooLarge | Problem::TooDeep);
            let hint =
                if error.problem == Problem::NotJson { r#" (it needs values: "structured")"# } else { "" };
            let class = if is_limit { JsNativeError::range() } else { JsNativeError::typ() };
            return Err(invalid_args(
                class,
                name,
                &format!("cannot pass {error} in its arguments{hint}"),
                context,
            ));
        }
    }
    let (size, functions) = (encoder.size(), encoder.functions.unwrap_or_default());

    let result = if flags & NO_ANSWER == 0 {
        admit(&session, flags, id, size, context)?
    } else {
        JsValue::undefined()
    };
    if !functions.is_empty() {
        Callbacks::of(context).register(functions, &mut frame, &session);
    }
    session.send(&mut frame);
    if flags & BLOCKING != 0 {
        drop(frame);
        let answer = (HostCalls::of(context).hooks.await_answer)(id, &session, context);
        return answer
            .and_then(|answer| read_answer(&answer, context))
            .expect("the host sends well-formed frames");
    }
    session.wait_for_room();
    Ok(result)
}

fn begin(session: &Session, flags: u8, name: &JsString) -> (u32, Writer) {
    let id = session.next_host_call();
    (id, frames::host_call(id, flags, session.origin().request(), name.as_str()))
}

/// Checks the limit on calls in flight, and gives the promise of a call that does not block.
fn admit(session: &Session, flags: u8, id: u32, size: usize, context: &mut Context) -> JsResult<JsValue> {
    let calls = HostCalls::of(context);
    let (limit, blocks) = (calls.limit, flags & BLOCKING != 0);
    // One blocking call is allowed beyond the limit. Those that callbacks make within it are not.
    let in_flight = calls.pending.borrow().len() + session.inbox.borrow().blocked_count();
    if in_flight >= limit.saturating_add(blocks.into()) {
        let message = format!("more than {limit} host calls in flight (limits.hostCalls)");
        return Err(JsNativeError::range().with_message(message).into());
    }
    if blocks {
        return Ok(JsValue::undefined());
    }
    boam_guard::require(size);
    let (result, promise) = JsPromise::new_pending(context);
    let call = PendingCall { promise, origin: session.origin(), _reserved: Vec::with_capacity(size) };
    call.origin.count_pending(1);
    calls.pending.borrow_mut().insert(id, call);
    Ok(result.into())
}

/// Fails the run that an uncaught error descends from, or else tells the host of it.
pub fn report_uncaught(error: JsError, is_rejection: bool, context: &mut Context) {
    let session = Session::of(context);
    let Some(error) = Runs::of(context).fail(session.origin().request(), error) else { return };
    let (_, mut frame) = begin(&session, SYSTEM | NO_ANSWER, &js_string!("uncaught"));
    frames::uncaught_arguments(&mut frame, is_rejection);
    thrown::write(&mut frame, error, session.value_limits, context);
    session.send(&mut frame);
    session.wait_for_room();
}

fn read_answer(answer: &Received, context: &mut Context) -> Result<JsResult<JsValue>, Malformed> {
    let (class, message, mut fields) = match Answer::parse(answer.body())? {
        Answer::Value(mut value) => return codec::decode(&mut value, context),
        Answer::Stream(number) => return Ok((HostCalls::of(context).hooks.receive_stream)(number, context)),
        Answer::Items(mut rest) => {
            let mut items = Vec::new();
            while !rest.0.is_empty() {
                items.push(codec::decode(&mut rest, context)?);
            }
            let items: JsResult<Vec<_>> = items.into_iter().collect();
            return Ok(items.map(|items| JsArray::from_iter(items, context).into()));
        }
        Answer::Failure { class, message, fields } => (class, message, fields),
    };
    let class = match class.to_lossy().as_str() {
        "TypeError" => JsNativeError::typ(),
        "RangeError" => JsNativeError::range(),
        "SyntaxError" => JsNativeError::syntax(),
        _ => JsNativeError::error(),
    };
    let error = class.with_message(message.to_lossy()).into_opaque(context);
    let fields = match codec::decode(&mut fields, context)? {
        Ok(fields) => fields.as_object().ok_or(Malformed)?,
        Err(undecodable) => return Ok(Err(undecodable)),
    };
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
