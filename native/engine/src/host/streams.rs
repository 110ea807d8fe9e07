//! What the unit `stream` needs of the engine, for streams in both directions.

use std::cell::{Cell, RefCell};

use boa_engine::{Context, JsArgs, JsObject, JsResult, JsValue, js_string};
use rustc_hash::FxHashSet;

use super::units;
use crate::codec::{Encoder, Failure, Limits};
use crate::context_data::ContextData;
use crate::drop_notice::{DropNotice, Dropped};
use crate::frames;
use crate::session::Session;

/// With this many of the host's streams open, it is worth a collection to find those that were dropped.
const FIRST_COLLECTION: usize = 128;

/// The host's streams that this guest may still read.
pub struct HostStreams {
    /// By the bits of their numbers.
    open: RefCell<FxHashSet<u64>>,
    dropped: Dropped,
    /// How many the host allows.
    limit: usize,
    collect_at: Cell<usize>,
}

impl ContextData for HostStreams {}

impl HostStreams {
    pub fn new(limit: usize) -> Self {
        let collect_at = Cell::new(FIRST_COLLECTION.min(limit));
        Self { open: RefCell::default(), dropped: Dropped::default(), limit, collect_at }
    }

    /// Has the host end the streams that the guest dropped without ending them.
    pub fn report_dropped(&self, session: &Session) {
        for number in self.dropped.take() {
            if self.open.borrow_mut().remove(&number.to_bits()) {
                session.send(&mut frames::release_stream(number));
            }
        }
    }

    /// The collector runs only as memory fills, which is too late for what a stream holds on the host.
    fn collect_if_due(&self, session: &Session) {
        let count = || self.open.borrow().len();
        if count() + 1 >= self.collect_at.get() {
            boa_gc::force_collect();
            self.report_dropped(session);
            self.collect_at.set((2 * count()).max(FIRST_COLLECTION).min(self.limit));
        }
    }
}

/// The async iterable that reads the host's stream `number`.
pub fn receive(number: f64, context: &mut Context) -> JsResult<JsValue> {
    let streams = HostStreams::of(context);
    streams.collect_if_due(&Session::of(context));
    streams.open.borrow_mut().insert(number.to_bits());
    let handle = JsObject::from_proto_and_data(None, DropNotice::new(number, &streams.dropped));
    units::invoke(
        &js_string!("stream"),
        &js_string!("stream.receive"),
        &[number.into(), handle.into()],
        context,
    )
}

/// `host.streamEnded(number)`.
pub fn ended(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let number = args.get_or_undefined(0).to_number(context)?;
    HostStreams::of(context).open.borrow_mut().remove(&number.to_bits());
    Ok(JsValue::undefined())
}

/// `host.sendItem(stream, item, structured)`.
pub fn send_item(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let session = Session::of(context);
    let mut frame = frames::stream_item(args.get_or_undefined(0).to_u32(context)?);
    let structured = session.value_limits.structured || args.get_or_undefined(2).to_boolean();
    let mut encoder = Encoder::new(&mut frame, Limits { structured, ..session.value_limits });
    match encoder.value(args.get_or_undefined(1).clone(), context) {
        Ok(()) => {}
        Err(Failure::Threw(error)) => return Err(error),
        Err(Failure::Refused(_)) => return Ok(JsValue::undefined()),
    }
    let size = frame.0.len();
    session.send(&mut frame);
    Ok(size.into())
}
