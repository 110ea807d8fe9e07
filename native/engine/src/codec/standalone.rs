//! The codec in a context that has no host, for the fuzzer.

use std::rc::Rc;

use boa_engine::module::IdleModuleLoader;
use boa_engine::{Context, JsResult};

use super::{Encoder, Limits, Pids, decode};
use crate::context_data::ContextData;
use crate::protocol::{Malformed, Reader, Writer};

pub struct Codec(Context);

impl Codec {
    pub fn new() -> JsResult<Self> {
        let mut context = Context::builder().module_loader(Rc::new(IdleModuleLoader)).build()?;
        Rc::new(Pids::default()).attach(&mut context);
        Ok(Self(context))
    }

    /// Decodes a value and encodes it again. It panics if the encoder refuses what the decoder made.
    pub fn transcode(&mut self, bytes: &[u8]) -> Result<Vec<u8>, Malformed> {
        let value = decode(&mut Reader(bytes), &mut self.0)?;
        let mut frame = Writer(Vec::new());
        let unlimited = Limits { size: usize::MAX, depth: usize::MAX };
        assert!(Encoder::new(&mut frame, unlimited).value(value, &mut self.0).is_ok());
        Pids::of(&self.0).report_dropped(|_| {});
        Ok(frame.0)
    }
}
