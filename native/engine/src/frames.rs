//! The layout of every frame's body. `packages/core/src/runtime/wire/frames.ts` is its other half.
//!
//! Where a body ends in values, these functions stop before them, and the codec goes on from there.

use std::sync::Arc;

use boa_engine::JsString;
use boa_engine::string::JsStr;

use crate::clock::Time;
use crate::protocol::{
    ExitCause, Frame, Malformed, Problem, Reader, Text, Writer, request, tag, to_guest, to_host,
};

/// The body of `START`: the limits as `f64`s in the order below, `structured: u8`, then `count: u32`
/// bindings.
pub struct Config {
    /// The frame's id, to reply to.
    pub request: u32,
    pub timeout_ms: f64,
    pub memory: usize,
    pub value_size: usize,
    pub value_depth: usize,
    pub host_calls: usize,
    pub timers: usize,
    pub console_output: usize,
    pub cpu_ms: f64,
    /// Whether the guest computes only while its pool gives it a turn.
    pub takes_turns: bool,
    /// Whether values cross as `values: "structured"` has them, and not by JSON's rules.
    pub structured: bool,
    pub bindings: Vec<Arc<Binding>>,
}

/// A property whose value comes from a unit of guest code, loaded when the property is first read.
pub struct Binding {
    pub unit: String,
    pub path: String,
}

impl Config {
    pub fn parse(bytes: &[u8]) -> Result<Self, Malformed> {
        let Some((Frame { kind: to_guest::START, id, mut body }, _)) = Frame::split(bytes)? else {
            return Err(Malformed);
        };
        Ok(Self {
            request: id,
            timeout_ms: body.f64()?,
            memory: body.f64()? as usize,
            value_size: body.f64()? as usize,
            value_depth: body.f64()? as usize,
            host_calls: body.f64()? as usize,
            timers: body.f64()? as usize,
            console_output: body.f64()? as usize,
            cpu_ms: body.f64()?,
            takes_turns: body.u8()? != 0,
            structured: body.u8()? != 0,
            bindings: (0..body.u32()?)
                .map(|_| {
                    Ok(Arc::new(Binding { unit: body.text()?.to_lossy(), path: body.text()?.to_lossy() }))
                })
                .collect::<Result<_, _>>()?,
        })
    }
}

/// A request that runs guest code. Its body is `flags: u8, timeout_ms: f64`, then `cpu_ms: f64` if the flags
/// say so, then the operation.
pub struct Request<'a> {
    pub id: u32,
    pub flags: u8,
    pub timeout_ms: f64,
    pub cpu_ms: Option<f64>,
    pub operation: Operation<'a>,
}

/// The fields of each kind of request, in their order on the wire. A `Reader` is at a value.
pub enum Operation<'a> {
    /// `bytes` is no field of its own: it spans the other two, and is the key of the script cache.
    Eval {
        filename: Text<'a>,
        source: Text<'a>,
        bytes: &'a [u8],
    },
    Module {
        name: Text<'a>,
        filename: Text<'a>,
        source: Text<'a>,
    },
    Call {
        name: Text<'a>,
        arguments: Reader<'a>,
    },
    Invoke {
        unit: Text<'a>,
        name: Text<'a>,
        arguments: Reader<'a>,
    },
    /// `values` is at two values: the run's globals or `undefined`, and the list of its arguments.
    Run {
        filename: Text<'a>,
        source: Text<'a>,
        bytes: &'a [u8],
        values: Reader<'a>,
    },
    Globals {
        object: Reader<'a>,
    },
    /// `blocked_on` is the host call during which a nested callback runs, and otherwise 0.
    Callback {
        blocked_on: u32,
        number: f64,
        arguments: Reader<'a>,
    },
}

impl<'a> Request<'a> {
    pub fn parse(kind: u8, id: u32, mut body: Reader<'a>) -> Result<Self, Malformed> {
        let (flags, timeout_ms) = (body.u8()?, body.f64()?);
        let cpu_ms = if flags & request::CPU_LIMIT == 0 { None } else { Some(body.f64()?) };
        let operation = match kind {
            to_guest::RUN => {
                let (all, filename, source) = (body.0, body.text()?, body.text()?);
                Operation::Run { filename, source, bytes: &all[..all.len() - body.0.len()], values: body }
            }
            to_guest::EVAL => Operation::Eval { bytes: body.0, filename: body.text()?, source: body.text()? },
            to_guest::MODULE => {
                Operation::Module { name: body.text()?, filename: body.text()?, source: body.text()? }
            }
            to_guest::CALL => Operation::Call { name: body.text()?, arguments: body },
            to_guest::INVOKE => Operation::Invoke { unit: body.text()?, name: body.text()?, arguments: body },
            to_guest::GLOBALS => Operation::Globals { object: body },
            to_guest::CALLBACK | to_guest::NESTED_CALLBACK => {
                Operation::Callback { blocked_on: body.u32()?, number: body.f64()?, arguments: body }
            }
            _ => return Err(Malformed),
        };
        Ok(Self { id, flags, timeout_ms, cpu_ms, operation })
    }
}

/// The body of `ANSWER`: a `u8` that is the position of one of these, then its fields.
pub enum Answer<'a> {
    Value(Reader<'a>),
    /// `fields` is an object whose fields the guest's error gets.
    Failure {
        class: Text<'a>,
        message: Text<'a>,
        fields: Reader<'a>,
    },
    /// The `f64` number of a stream that the guest may read.
    Stream(f64),
    /// Items of a stream, to the frame's end. Each is a value of its own, with its own table of keys.
    Items(Reader<'a>),
}

impl<'a> Answer<'a> {
    pub fn parse(mut body: Reader<'a>) -> Result<Self, Malformed> {
        Ok(match body.u8()? {
            0 => Self::Value(body),
            1 => Self::Failure { class: body.text()?, message: body.text()?, fields: body },
            2 => Self::Stream(body.f64()?),
            3 => Self::Items(body),
            _ => return Err(Malformed),
        })
    }
}

/// The body of `RELEASE_CALLBACK`: `number: f64`.
pub fn released_callback(mut body: Reader<'_>) -> Result<f64, Malformed> {
    body.f64()
}

/// What the guest uses. Every reply begins with it.
#[derive(Clone, Copy)]
pub struct Usage {
    pub memory: usize,
    pub cpu_ms: f64,
}

fn with_usage(kind: u8, id: u32, usage: Usage) -> Writer {
    let mut frame = Writer::new(kind, id);
    frame.f64(usage.memory as f64).f64(usage.cpu_ms);
    frame
}

/// `USAGE`: `memory: f64, cpu_ms: f64`.
pub fn usage(usage: Usage) -> Writer {
    with_usage(to_host::USAGE, 0, usage)
}

/// What one run has used.
#[derive(Clone, Copy)]
pub struct RunUsage {
    pub cpu: Time,
    pub peak_memory: usize,
}

impl RunUsage {
    /// `cpu_ms: f64, peak_memory: f64`.
    pub fn write(self, frame: &mut Writer) {
        frame.f64(self.cpu as f64 / 1e6).f64(self.peak_memory as f64);
    }
}

/// `RUN_USAGE`: a [`RunUsage`]. Its id is the run's.
pub fn run_usage(run: u32, usage: RunUsage) -> Writer {
    let mut frame = Writer::new(to_host::RUN_USAGE, run);
    usage.write(&mut frame);
    frame
}

/// `YIELD_TURN` has no body.
pub fn yield_turn(grants: u32) -> Writer {
    Writer::new(to_host::YIELD_TURN, grants)
}

/// `WANT_TURN` has no body.
pub fn want_turn(grants: u32) -> Writer {
    Writer::new(to_host::WANT_TURN, grants)
}

/// The body of `CHARGE`: `cpu_ms: f64`.
pub fn parse_charge(mut body: Reader<'_>) -> Result<f64, Malformed> {
    body.f64()
}

/// A reply being written: the usage, `flags: u8`, then by kind
///
/// - `DONE`: the value.
/// - `THREW`: a [`Thrown`], then the error's data.
/// - `REFUSED`: what [`encode_error`] writes.
/// - `DROPPED`: `undefined`.
///
/// The reply to a run ends with its [`RunUsage`].
pub struct Reply {
    pub frame: Writer,
    flags_at: usize,
}

impl Reply {
    pub fn new(kind: u8, id: u32, usage: Usage) -> Self {
        let mut frame = with_usage(kind, id, usage);
        let flags_at = frame.0.len();
        frame.u8(0);
        Self { frame, flags_at }
    }

    /// Makes `undefined` the reply's value.
    pub fn empty(mut self) -> Self {
        self.frame.u8(tag::UNDEFINED);
        self
    }

    /// The flags are known only once the value has been written, since its getters may start work.
    pub fn add_flag(&mut self, flag: u8) {
        self.frame.0[self.flags_at] |= flag;
    }
}

/// What a guest threw. It is written as one array of these fields, with those of `place` at its end.
pub struct Thrown<'a> {
    pub class: JsStr<'a>,
    pub message: JsStr<'a>,
    pub stack: JsStr<'a>,
    /// The id of the host call that failed with this error, or 0.
    pub host_call: u32,
    pub place: Option<Place>,
}

/// Where in the guest's source something was thrown. Lines and columns count from 1.
pub struct Place {
    pub file: JsString,
    pub line: u32,
    pub column: u32,
    pub excerpt: JsString,
    pub excerpt_column: u32,
}

impl Thrown<'_> {
    pub fn write(&self, frame: &mut Writer) {
        frame.u8(tag::ARRAY).u32(if self.place.is_some() { 9 } else { 4 });
        frame.text(self.class).text(self.message).text(self.stack).number(self.host_call);
        if let Some(place) = &self.place {
            frame.text(place.file.as_str()).number(place.line).number(place.column);
            frame.text(place.excerpt.as_str()).number(place.excerpt_column);
        }
    }
}

/// A step on the path to a value that cannot cross.
pub enum Step {
    Index(u32),
    Key(JsString),
}

/// The end of a `REFUSED` reply: `problem: u8, what`, then the path as an array.
pub fn encode_error(frame: &mut Writer, problem: Problem, what: &str, path: &[Step]) {
    frame.u8(problem as u8).text(JsString::from(what).as_str());
    frame.u8(tag::ARRAY).u32(path.len() as u32);
    for step in path {
        match step {
            Step::Index(index) => frame.number(*index),
            Step::Key(key) => frame.text(key.as_str()),
        };
    }
}

/// `HOST_CALL`: `flags: u8, origin: u32, name`, then the arguments as an array.
pub fn host_call(id: u32, flags: u8, origin: u32, name: JsStr<'_>) -> Writer {
    let mut frame = Writer::new(to_host::HOST_CALL, id);
    frame.u8(flags).u32(origin).text(name);
    frame
}

/// Begins the arguments of the system call `uncaught`: whether it is a rejection, then a [`Thrown`] and
/// the error's data, which are left to the caller.
pub fn uncaught_arguments(frame: &mut Writer, is_rejection: bool) {
    frame.u8(tag::ARRAY).u32(3).u8(if is_rejection { tag::TRUE } else { tag::FALSE });
}

/// `RELEASE_ORIGIN` has no body. Its id is the request's.
pub fn release_origin(request: u32) -> Writer {
    Writer::new(to_host::RELEASE_ORIGIN, request)
}

/// `RELEASE_PID`: `pid: f64`. Its id is how many times the guest received the pid.
pub fn release_pid(pid: f64, receipts: u32) -> Writer {
    let mut frame = Writer::new(to_host::RELEASE_PID, receipts);
    frame.f64(pid);
    frame
}

/// `STREAM_ITEM`: a value.
pub fn stream_item(stream: u32) -> Writer {
    Writer::new(to_host::STREAM_ITEM, stream)
}

/// `RELEASE_STREAM`: `number: f64`.
pub fn release_stream(number: f64) -> Writer {
    let mut frame = Writer::new(to_host::RELEASE_STREAM, 0);
    frame.f64(number);
    frame
}

/// `EXIT`: `cause: u8, message`. Its id is the request to blame, or 0. For a time or CPU limit, the message
/// is the guest's stack.
pub fn exit(cause: ExitCause, blamed: u32, message: &str) -> Writer {
    let mut frame = Writer::new(to_host::EXIT, blamed);
    frame.u8(cause as u8).text(JsString::from(message).as_str());
    frame
}

/// `GONE` has no body.
pub fn gone() -> Writer {
    Writer::new(to_host::GONE, 0)
}

/// The value of the reply to `SNAPSHOT`: an array of the counts of pending timers and host calls.
pub fn pending_work(frame: &mut Writer, [timers, host_calls]: [usize; 2]) {
    frame.u8(tag::ARRAY).u32(2).number(timers as f64).number(host_calls as f64);
}

/// `SAMPLE`: `cpu_ms: f64` since the last one, then a [`SampledCall`] for each function, innermost first.
pub fn sample(cpu: Time) -> Writer {
    let mut frame = Writer::new(to_host::SAMPLE, 0);
    frame.f64(cpu as f64 / 1e6);
    frame
}

/// Lines and columns count from 1, and are 0 if unknown.
pub struct SampledCall<'a> {
    pub function: JsStr<'a>,
    pub file: JsStr<'a>,
    pub line: u32,
    pub column: u32,
}

impl SampledCall<'_> {
    /// `function, file, line: u32, column: u32`.
    pub fn write(&self, frame: &mut Writer) {
        frame.text(self.function).text(self.file).u32(self.line).u32(self.column);
    }
}
