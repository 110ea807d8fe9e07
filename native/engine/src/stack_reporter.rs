//! Tells the host where a guest was when its time or CPU limit stopped it.

use std::cell::RefCell;

use boa_engine::Context;
use boa_engine::error::Frame;

use crate::watchdog::Watch;

const FRAMES: usize = 10;
/// Characters kept of a frame. The guest chooses its functions' names.
const FRAME_SIZE: usize = 300;

/// It is dropped as the kill unwinds past it, when Boa's frames are still in place.
pub struct StackReporter<'a, 'b> {
    pub watch: &'a Watch,
    pub context: &'a RefCell<&'b mut Context>,
}

impl Drop for StackReporter<'_, '_> {
    fn drop(&mut self) {
        if let (Some(cause), Ok(context)) = (self.watch.interrupted_for(), self.context.try_borrow()) {
            let frames: Vec<_> = context.running_frames().iter().take(FRAMES).map(describe).collect();
            self.watch.end(cause, &frames.join("\n"));
        }
    }
}

fn describe(Frame { function, file, line, column, .. }: &Frame) -> String {
    let function: Vec<_> = function.iter().take(FRAME_SIZE).collect();
    let (function, file) =
        (String::from_utf16_lossy(&function), file.chars().take(FRAME_SIZE).collect::<String>());
    if function.is_empty() {
        format!("    at {file}:{line}:{column}")
    } else {
        format!("    at {function} ({file}:{line}:{column})")
    }
}
