//! How frames reach a guest and leave it.

pub mod channel;
pub mod spin;

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::protocol::ExitCause;

/// The guest's end of a connection to the host. Its buffers cross threads, so the guest's thread
/// calls it with memory accounting off.
pub trait Transport: Send + Sync {
    /// Sends one whole frame.
    fn send(&self, frame: &[u8]);

    /// [`send`](Self::send), for a transport that can keep the frame's buffer and so save a copy.
    fn send_owned(&self, frame: Vec<u8>) {
        self.send(&frame);
    }

    /// Blocks while the host is far behind in reading, which bounds what a guest can pile up.
    fn wait_for_room(&self);

    /// Appends the bytes that have come, and tells whether there were any. Never blocks.
    fn receive(&self, into: &mut Vec<u8>) -> bool;

    /// Blocks until bytes come, the transport ends or the time is up. It may return early.
    fn wait(&self, timeout: Option<Duration>);

    /// Sends the `EXIT` frame, from any thread, and wakes the guest if it waits.
    fn end(&self, cause: ExitCause, frame: &[u8]);
}

/// No code panics while it holds one of these locks, and a kill must get through even if it did.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
