//! The child's transport on Unix: standard input is one end of a socket pair, and the guest's own thread
//! reads it, so that a call costs no hand-over between threads.

use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::net::UnixStream;
use std::sync::{Arc, LazyLock, Mutex};
use std::time::Duration;

use super::exit_code;
use crate::protocol::ExitCause;
use crate::transport::{Transport, lock};

const READ_SIZE: usize = 64 * 1024;

// SAFETY: nothing else in the child uses standard input, and a static never closes it.
static SOCKET: LazyLock<UnixStream> =
    LazyLock::new(|| unsafe { UnixStream::from_raw_fd(libc::STDIN_FILENO) });

pub fn read_exact(buffer: &mut [u8]) -> io::Result<()> {
    (&*SOCKET).read_exact(buffer)
}

pub fn transport() -> io::Result<Arc<dyn Transport>> {
    SOCKET.set_nonblocking(true)?;
    Ok(Arc::new(Socket { writing: Mutex::new(()), chunk: Mutex::new(vec![0; READ_SIZE]) }))
}

struct Socket {
    writing: Mutex<()>,
    chunk: Mutex<Vec<u8>>,
}

impl Transport for Socket {
    fn send(&self, mut frame: &[u8]) {
        let _writing = lock(&self.writing);
        while !frame.is_empty() {
            match (&*SOCKET).write(frame).map_err(|error| error.kind()) {
                Ok(count) => frame = &frame[count..],
                Err(ErrorKind::WouldBlock | ErrorKind::Interrupted) => poll(libc::POLLOUT, None),
                Err(_) => exit(ExitCause::Killed),
            }
        }
    }

    /// The socket's own buffer is the bound.
    fn wait_for_room(&self) {}

    fn receive(&self, into: &mut Vec<u8>) -> bool {
        let mut chunk = lock(&self.chunk);
        match (&*SOCKET).read(&mut chunk).map_err(|error| error.kind()) {
            Ok(count @ 1..) => into.extend_from_slice(&chunk[..count]),
            Err(ErrorKind::WouldBlock | ErrorKind::Interrupted) => return false,
            Ok(0) | Err(_) => exit(ExitCause::Killed),
        }
        true
    }

    fn wait(&self, timeout: Option<Duration>) {
        poll(libc::POLLIN, timeout);
    }

    fn end(&self, cause: ExitCause, frame: &[u8]) {
        // If the guest is in the middle of a frame, or the socket is full, the exit code must do.
        let writing = self.writing.try_lock();
        if writing.is_ok() {
            _ = (&*SOCKET).write(frame);
        }
        exit(cause);
    }
}

fn poll(events: libc::c_short, timeout: Option<Duration>) {
    let milliseconds =
        timeout.map_or(-1, |time| time.as_micros().div_ceil(1000).try_into().unwrap_or(i32::MAX));
    let mut socket = libc::pollfd { fd: SOCKET.as_raw_fd(), events, revents: 0 };
    // SAFETY: the pointer is to one live `pollfd`.
    unsafe { libc::poll(&raw mut socket, 1, milliseconds) };
}

fn exit(cause: ExitCause) -> ! {
    // SAFETY: `_exit` has no preconditions. Unlike `exit`, it runs nothing that a busy guest could race.
    unsafe { libc::_exit(exit_code(cause)) }
}
