//! The wire protocol. `packages/core/src/runtime/wire/protocol.ts` is its other half.
//!
//! A stream is a run of frames: `length: u32, kind: u8, id: u32, body`, where `length` counts what
//! follows it. Numbers are little-endian. Any number of frames may travel in one write.
//! [`frames`](crate::frames) lays out each body.

use boa_engine::JsString;
use boa_engine::string::{JsStr, JsStrVariant};

/// Kinds of frame from the host.
pub mod to_guest {
    /// The guest's configuration. Always the first frame, and answered as a request is.
    pub const START: u8 = 1;
    /// Request: run a source.
    pub const EVAL: u8 = 2;
    /// Request: call a function by its dotted path.
    pub const CALL: u8 = 3;
    /// Request: load a module under a name.
    pub const MODULE: u8 = 4;
    /// Request: call a function that a unit defined for the host.
    pub const INVOKE: u8 = 5;
    /// Request: define globals.
    pub const GLOBALS: u8 = 6;
    /// Request: replace the context with a new one.
    pub const RESET: u8 = 7;
    /// Request: reply once no timer or host call is outstanding. It has no time limit.
    pub const SETTLE: u8 = 8;
    /// The outcome of the host call `id`.
    pub const ANSWER: u8 = 9;
    /// Drop the request `id` if it has not begun.
    pub const CANCEL: u8 = 10;
    /// Request: call a function that the guest passed to the host.
    pub const CALLBACK: u8 = 11;
    /// The same, but run at once by a guest that is blocked on a host call.
    pub const NESTED_CALLBACK: u8 = 12;
    /// The host will not call a callback again, and has no call of it on the way.
    pub const RELEASE_CALLBACK: u8 = 13;
    /// Request: run a snippet to its end.
    pub const RUN: u8 = 14;
    /// The host has spent CPU time for the request `id`.
    pub const CHARGE: u8 = 15;
    /// The guest's pool gives it a turn to compute.
    pub const GRANT_TURN: u8 = 16;
    /// Request: become a template, which only forks. The reply counts the work that prevents that.
    pub const SNAPSHOT: u8 = 17;
    /// Send `SAMPLE`s from now on if `id` is 1, and no more if it is 0.
    pub const PROFILE: u8 = 18;
}

/// Kinds of frame to the host.
pub mod to_host {
    /// Reply: the result.
    pub const DONE: u8 = 1;
    /// Reply: the guest threw.
    pub const THREW: u8 = 2;
    /// Reply: the result cannot cross.
    pub const REFUSED: u8 = 3;
    /// Reply: the request was cancelled, or a reset cut it off.
    pub const DROPPED: u8 = 4;
    /// The guest calls the host.
    pub const HOST_CALL: u8 = 5;
    /// What a guest that works without replying uses.
    pub const USAGE: u8 = 6;
    /// No guest work descends from the request `id` any more.
    pub const RELEASE_ORIGIN: u8 = 7;
    /// The guest has dropped a pid.
    pub const RELEASE_PID: u8 = 8;
    /// The guest has been told to stop, and why.
    pub const EXIT: u8 = 9;
    /// The thread or process has stopped running guest code. Always the last frame.
    pub const GONE: u8 = 10;
    /// An item of the guest's stream that the request `id` opened.
    pub const STREAM_ITEM: u8 = 11;
    /// The guest has dropped one of the host's streams.
    pub const RELEASE_STREAM: u8 = 12;
    /// What the open run `id` has used so far.
    pub const RUN_USAGE: u8 = 13;
    /// The guest only waits, and gives up its turn. `id` counts the grants that it has seen.
    pub const YIELD_TURN: u8 = 14;
    /// The guest has work, and waits for a turn. `id` counts the grants that it has seen.
    pub const WANT_TURN: u8 = 15;
    /// Where the guest is, for a CPU profile.
    pub const SAMPLE: u8 = 16;
}

/// Flags of a request.
pub mod request {
    pub const IGNORE_VALUE: u8 = 1;
    /// No later request begins until this one has its reply.
    pub const BARRIER: u8 = 2;
    /// The host keeps a context for this request, and wants to know when it may drop it.
    pub const TRACKED: u8 = 4;
    /// The reply is the value as the guest's inspector shows it.
    pub const INSPECT: u8 = 8;
    /// The source is a program's entry: its completion value is not awaited, and if it is a module,
    /// others can import it by its file name.
    pub const MAIN: u8 = 16;
    /// The request has a CPU limit of its own.
    pub const CPU_LIMIT: u8 = 32;
    /// The result is opened as a stream, whose number is the request's id.
    pub const STREAM: u8 = 128;
}

/// Flags of a reply.
pub mod reply {
    /// A `RELEASE_ORIGIN` for this request will follow.
    pub const RETAINED: u8 = 1;
    /// Timers or host calls are outstanding, so the guest may work without a request.
    pub const BACKGROUND: u8 = 2;
    /// The run's source did not compile, so none of it ran.
    pub const UNPARSED: u8 = 4;
    /// The reply ends with the run's usage.
    pub const METERED: u8 = 8;
}

/// Flags of a host call. With neither of the first two, the answer settles a promise.
pub mod host_call {
    pub const BLOCKING: u8 = 1;
    pub const NO_ANSWER: u8 = 2;
    /// For one of boam's own services, not for the user's dispatcher.
    pub const SYSTEM: u8 = 4;
    /// With `SYSTEM`: the arguments and the answer are structured values, whatever the runtime's mode.
    pub const STRUCTURED: u8 = 8;
}

/// The first byte of a value, or of a key in an object.
pub mod tag {
    pub const UNDEFINED: u8 = 0;
    pub const NULL: u8 = 1;
    pub const FALSE: u8 = 2;
    pub const TRUE: u8 = 3;
    pub const INT: u8 = 4;
    pub const FLOAT: u8 = 5;
    /// `length: u8`, then Latin-1.
    pub const SHORT: u8 = 6;
    /// `length: u32`, then Latin-1.
    pub const LATIN1: u8 = 7;
    /// `length: u32`, then UTF-16 code units, which may be lone surrogates.
    pub const UTF16: u8 = 8;
    /// `count: u32`, then the items.
    pub const ARRAY: u8 = 9;
    /// Keys and values in turn, then `END`.
    pub const OBJECT: u8 = 10;
    pub const END: u8 = 11;
    /// `pid: f64`.
    pub const PID: u8 = 12;
    /// `number: f64`. A function that is itself an argument of a host call.
    pub const CALLBACK: u8 = 13;
    /// Where a key is due, `KEY + n` repeats the value's `n`th spelled-out key.
    pub const KEY: u8 = 16;

    // The rest are only in structured values, and never where a key is due.

    /// `distance: u32`. The `SHARED` object whose tag is that many bytes before this one.
    pub const REFERENCE: u8 = 32;
    /// An `i64`.
    pub const BIGINT64: u8 = 33;
    /// `is_negative: u8, length: u32`, then the magnitude, most significant byte first.
    pub const BIGINT: u8 = 34;
    /// `time: f64`.
    pub const DATE: u8 = 35;
    /// The primitive that the object wraps.
    pub const BOXED: u8 = 36;
    /// Two strings: the source and the flags.
    pub const REGEXP: u8 = 37;
    /// `class: u8, length: u32`, then the bytes.
    pub const BYTES: u8 = 38;
    /// `count: u32`, then that many keys and values in turn.
    pub const MAP: u8 = 39;
    /// `count: u32`, then the items.
    pub const SET: u8 = 40;
    /// `class: u8, hidden: u8`, then fields as in an object. The first `hidden` are not enumerable.
    pub const ERROR: u8 = 41;
    /// `length: u32`, then fields as in an object. An array with holes, or with fields besides its items.
    pub const SPARSE_ARRAY: u8 = 42;
    /// Added to the tag of an object that a later `REFERENCE` names, so a decoder keeps track of no other.
    pub const SHARED: u8 = 128;
}

/// The class of a `BYTES` value. The typed arrays count up from the last, in the order of `codec/classes.rs`.
pub mod bytes_class {
    pub const ARRAY_BUFFER: u8 = 0;
    pub const DATA_VIEW: u8 = 1;
    pub const BUFFER: u8 = 2;
    pub const TYPED_ARRAY: u8 = 3;
}

/// How many keys of one value can be repeated by number.
pub const KEY_TABLE_SIZE: usize = 256 - tag::KEY as usize;
/// What a value counts towards the size limit besides its text: about what its copy occupies.
pub const VALUE_WEIGHT: usize = 8;
/// What an array or object counts on top of that.
pub const CONTAINER_WEIGHT: usize = 32;
/// What a Map, Set, RegExp, error, buffer or view counts on top of both.
pub const BUILT_IN_WEIGHT: usize = 160;

/// What a RegExp's source counts. V8 expands each Unicode property when the RegExp is made, which takes up to
/// 0.1 ms, and with the flag `v` up to 30 ms.
pub fn regexp_weight(source: JsStr<'_>, has_unicode_sets: bool) -> usize {
    let is_property = |pair: &(u16, u16)| pair.0 == u16::from(b'\\') && pair.1 | 0x20 == u16::from(b'p');
    let properties = source.iter().zip(source.iter().skip(1)).filter(is_property).count();
    let each = if has_unicode_sets { 1 << 20 } else { 1 << 12 };
    source.len().saturating_mul(16).saturating_add(properties.saturating_mul(each))
}

const LENGTH_SIZE: usize = 4;

/// Why a guest ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum ExitCause {
    Killed = 0,
    Time = 1,
    Memory = 2,
    Crashed = 3,
    Cpu = 4,
}

/// Why a value cannot cross.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Problem {
    Unsupported = 0,
    TooLarge = 1,
    TooDeep = 2,
    /// It would cross as a structured value.
    NotJson = 3,
}

/// Bytes that do not follow the protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Malformed;

/// One frame, borrowed from a buffer.
pub struct Frame<'a> {
    pub kind: u8,
    pub id: u32,
    pub body: Reader<'a>,
}

impl<'a> Frame<'a> {
    /// The frame at the start of `bytes` and its size, or `None` while part of it has yet to come.
    pub fn split(bytes: &'a [u8]) -> Result<Option<(Self, usize)>, Malformed> {
        let mut stream = Reader(bytes);
        let Ok(rest) = stream.bytes() else { return Ok(None) };
        let mut body = Reader(rest);
        Ok(Some((Self { kind: body.u8()?, id: body.u32()?, body }, LENGTH_SIZE + rest.len())))
    }
}

/// A string as it crosses.
pub enum Text<'a> {
    Latin1(&'a [u8]),
    Utf16(Vec<u16>),
}

impl Text<'_> {
    pub fn as_str(&self) -> JsStr<'_> {
        match self {
            Self::Latin1(bytes) => JsStr::latin1(bytes),
            Self::Utf16(units) => JsStr::utf16(units),
        }
    }

    pub fn to_js(&self) -> JsString {
        self.as_str().into()
    }

    pub fn to_lossy(&self) -> String {
        match self {
            Self::Latin1(bytes) => bytes.iter().copied().map(char::from).collect(),
            Self::Utf16(units) => String::from_utf16_lossy(units),
        }
    }
}

/// The unread part of a frame's body.
#[derive(Clone, Copy)]
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    fn take(&mut self, count: usize) -> Result<&'a [u8], Malformed> {
        self.0.split_off(..count).ok_or(Malformed)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], Malformed> {
        self.take(N)?.try_into().map_err(|_| Malformed)
    }

    pub fn u8(&mut self) -> Result<u8, Malformed> {
        self.array().map(u8::from_le_bytes)
    }

    pub fn u32(&mut self) -> Result<u32, Malformed> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn f64(&mut self) -> Result<f64, Malformed> {
        self.array().map(f64::from_le_bytes)
    }

    pub fn length(&mut self) -> Result<usize, Malformed> {
        self.u32().map(|length| length as usize)
    }

    /// `length: u32`, then the bytes.
    pub fn bytes(&mut self) -> Result<&'a [u8], Malformed> {
        self.length().and_then(|length| self.take(length))
    }

    pub fn text(&mut self) -> Result<Text<'a>, Malformed> {
        let tag = self.u8()?;
        self.text_after(tag)
    }

    /// The string whose tag has been read already.
    pub fn text_after(&mut self, tag: u8) -> Result<Text<'a>, Malformed> {
        let length = if tag == tag::SHORT { self.u8()?.into() } else { self.length()? };
        match tag {
            tag::SHORT | tag::LATIN1 => self.take(length).map(Text::Latin1),
            tag::UTF16 => {
                let (pairs, _) = self.take(length.checked_mul(2).ok_or(Malformed)?)?.as_chunks();
                Ok(Text::Utf16(pairs.iter().copied().map(u16::from_le_bytes).collect()))
            }
            _ => Err(Malformed),
        }
    }
}

/// A frame being written.
pub struct Writer(pub Vec<u8>);

impl Writer {
    pub fn new(kind: u8, id: u32) -> Self {
        let mut writer = Self(Vec::with_capacity(128));
        writer.u32(0).u8(kind).u32(id);
        writer
    }

    pub fn u8(&mut self, value: u8) -> &mut Self {
        self.0.push(value);
        self
    }

    pub fn u32(&mut self, value: u32) -> &mut Self {
        self.0.extend_from_slice(&value.to_le_bytes());
        self
    }

    pub fn f64(&mut self, value: f64) -> &mut Self {
        self.0.extend_from_slice(&value.to_le_bytes());
        self
    }

    pub fn raw(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.extend_from_slice(bytes);
        self
    }

    /// Writes a number as a value, with its tag.
    pub fn number(&mut self, value: impl Into<f64>) -> &mut Self {
        self.u8(tag::FLOAT).f64(value.into())
    }

    pub fn text(&mut self, text: JsStr<'_>) -> &mut Self {
        match text.variant() {
            JsStrVariant::Latin1(bytes) => self.latin1_head(bytes.len()).0.extend_from_slice(bytes),
            JsStrVariant::Utf16(units) if units.iter().all(|&unit| unit <= 0xff) => {
                self.latin1_head(units.len()).0.extend(units.iter().map(|&unit| unit as u8));
            }
            JsStrVariant::Utf16(units) => {
                self.u8(tag::UTF16).u32(units.len() as u32).0.reserve(units.len() * 2);
                self.0.extend(units.iter().flat_map(|unit| unit.to_le_bytes()));
            }
        }
        self
    }

    fn latin1_head(&mut self, length: usize) -> &mut Self {
        match u8::try_from(length) {
            Ok(short) => self.u8(tag::SHORT).u8(short),
            Err(_) => self.u8(tag::LATIN1).u32(length as u32),
        }
    }

    /// Fills in the length and gives the whole frame.
    pub fn finish(&mut self) -> &[u8] {
        let length = (self.0.len() - LENGTH_SIZE) as u32;
        self.0[..LENGTH_SIZE].copy_from_slice(&length.to_le_bytes());
        &self.0
    }
}
