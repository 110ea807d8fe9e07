//! Takes the samples of a CPU profile. The watchdog asks for each, and the interpreter's next safepoint gives it.

use boa_engine::embedding::activations;
use boa_engine::vm::SourcePath;
use boa_engine::{Context, JsString};

use crate::context_data::ContextData;
use crate::frames::{self, SampledCall};
use crate::session::Session;

/// The innermost calls that a sample has.
const DEPTH: usize = 128;
/// Characters kept of a name. The guest chooses it.
const NAME_SIZE: usize = 200;

pub fn sample(context: &Context) {
    let session = Session::of(context);
    let mut frame = frames::sample(session.cpu_since_sample());
    for activation in activations(context).take(DEPTH) {
        let function = activation.code.name().slice(0, NAME_SIZE);
        let file = match activation.code.path() {
            SourcePath::Path(path) => JsString::from(&*path.to_string_lossy()).slice(0, 4 * NAME_SIZE),
            _ => JsString::default(),
        };
        let (line, column) = activation.start.map_or((0, 0), |at| (at.line_number(), at.column_number()));
        SampledCall { function: function.as_str(), file: file.as_str(), line, column }.write(&mut frame);
    }
    session.wait_for_room();
    session.send(&mut frame);
}
