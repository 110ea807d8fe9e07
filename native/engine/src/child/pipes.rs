//! The child's transport where there are no socket pairs: a thread reads standard input for the guest.

use std::io::{self, Read, Write};
use std::sync::Arc;
use std::time::Duration;
use std::{process, thread};

use super::exit_code;
use crate::protocol::ExitCause;
use crate::transport::Transport;
use crate::transport::channel::Channel;

pub fn read_exact(buffer: &mut [u8]) -> io::Result<()> {
    io::stdin().read_exact(buffer)
}

pub fn transport() -> io::Result<Arc<dyn Transport>> {
    let pipes = Arc::new(Pipes(Channel::new(|| {})));
    let reader = pipes.clone();
    thread::Builder::new().spawn(move || {
        let mut chunk = vec![0; 64 * 1024];
        while let Ok(count @ 1..) = io::stdin().read(&mut chunk) {
            reader.0.give(&chunk[..count]);
        }
        // The host has gone.
        process::exit(exit_code(ExitCause::Killed));
    })?;
    Ok(pipes)
}

struct Pipes(Channel);

impl Transport for Pipes {
    fn send(&self, frame: &[u8]) {
        let mut output = io::stdout().lock();
        if output.write_all(frame).and_then(|()| output.flush()).is_err() {
            process::exit(exit_code(ExitCause::Killed));
        }
    }

    /// The pipe's own buffer is the bound.
    fn wait_for_room(&self) {}

    fn receive(&self, into: &mut Vec<u8>) -> bool {
        self.0.receive(into)
    }

    fn wait(&self, timeout: Option<Duration>) {
        self.0.wait(timeout);
    }

    fn end(&self, cause: ExitCause, frame: &[u8]) {
        self.send(frame);
        process::exit(exit_code(cause));
    }
}
