//! The codec in a context that has no host, for the fuzzer.

use std::rc::Rc;

use boa_engine::module::IdleModuleLoader;
use boa_engine::{Context, JsResult};

use super::{Classes, Encoder, Limits, Pids, decode};
use crate::context_data::ContextData;
use crate::protocol::{Reader, Writer};

pub struct Codec(Context);

impl Codec {
    pub fn new() -> JsResult<Self> {
        let mut context = Context::builder().module_loader(Rc::new(IdleModuleLoader)).build()?;
        Rc::new(Pids::default()).attach(&mut context);
        Rc::new(Classes::new(|_, _| None, &context)).attach(&mut context);
        Ok(Self(context))
    }

    /// Decodes a value and encodes it again, to at most `size`. `None` if the bytes do not decode, and
    /// `Some(None)` if the encoder refuses what they decode to.
    pub fn transcode(&mut self, bytes: &[u8], structured: bool, size: usize) -> Option<Option<Vec<u8>>> {
        let value = decode(&mut Reader(bytes), &mut self.0).ok()?.ok()?;
        let mut frame = Writer(Vec::new());
        let limits = Limits { size, depth: usize::MAX, structured };
        let encoded = Encoder::new(&mut frame, limits).value(value, &mut self.0);
        Pids::of(&self.0).report_dropped(|_| {});
        Some(encoded.is_ok().then_some(frame.0))
    }
}
