//! Starts and reaps the child of process isolation.
//!
//! Node's own `spawn` forks, which holds the event loop for milliseconds, and for longer as the
//! heap grows. Here a thread does `posix_spawn`, and then lives as long as the child, as Linux's
//! parent-death signal requires.

use std::io::{self, Read};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::thread;

use shared_child::SharedChild;

/// How much of the child's standard error is kept, to explain its death.
pub const STDERR_LIMIT: u64 = 2048;

/// The child's command, with `socket` as its standard input.
pub fn command_for(program: String, args: Vec<String>, socket: UnixStream) -> Command {
    let mut command = Command::new(program);
    // In a group of its own, the child is out of reach of Ctrl-C, which is the host's to handle.
    command.args(args).env_clear().current_dir("/").process_group(0);
    command.stdin(OwnedFd::from(socket)).stdout(Stdio::null()).stderr(Stdio::piped());
    command
}

#[derive(Default)]
struct Shared {
    child: OnceLock<SharedChild>,
    killed: AtomicBool,
    /// `code signal stderr` as text, with -1 for what does not apply.
    ending: OnceLock<String>,
}

/// Dropping it kills the child.
pub struct GuestChild(Arc<Shared>);

impl GuestChild {
    pub fn spawn(
        program: String,
        args: Vec<String>,
        on_end: impl FnOnce() + Send + 'static,
    ) -> io::Result<(Self, UnixStream)> {
        let (ours, theirs) = UnixStream::pair()?;
        let command = command_for(program, args, theirs);
        let shared = Arc::new(Shared::default());
        let reaper = shared.clone();
        thread::Builder::new().name("boam-reaper".into()).stack_size(256 * 1024).spawn(move || {
            reaper.ending.get_or_init(|| match reaper.run(command) {
                Ok((status, stderr)) => {
                    format!("{} {} {stderr}", status.code().unwrap_or(-1), status.signal().unwrap_or(-1))
                }
                Err(error) => format!("-1 -1 {error}"),
            });
            on_end();
        })?;
        Ok((Self(shared), ours))
    }

    /// Copies how the child ended into `buffer`.
    pub fn take(&self, buffer: &mut [u8]) -> usize {
        self.0.ending.get().and_then(|ending| ending.as_bytes().read(buffer).ok()).unwrap_or(0)
    }

    pub fn kill(&self) {
        self.0.killed.store(true, SeqCst);
        if let Some(child) = self.0.child.get() {
            // It fails only if the child is dead already.
            _ = child.kill();
        }
    }
}

impl Drop for GuestChild {
    fn drop(&mut self) {
        self.kill();
    }
}

impl Shared {
    fn run(&self, mut command: Command) -> io::Result<(ExitStatus, String)> {
        let spawned = SharedChild::spawn(&mut command)?;
        // The command holds the child's end of the socket, and the host must see that close.
        drop(command);
        let child = self.child.get_or_init(|| spawned);
        if self.killed.swap(false, SeqCst) {
            _ = child.kill();
        }
        let mut output = Vec::new();
        if let Some(stderr) = child.take_stderr() {
            _ = stderr.take(STDERR_LIMIT).read_to_end(&mut output);
        }
        Ok((child.wait()?, String::from_utf8_lossy(&output).into_owned()))
    }
}
