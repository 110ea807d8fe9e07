//! Starts the warden of a snapshot, and gives it the host's orders.

use std::collections::HashMap;
use std::io::{self, Read};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::process::{Child, Command};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use boam_engine::child::orders::{self, Order, TEMPLATE};
use rustix::net::{Shutdown, sockopt};
use rustix::process::{Pid, Signal, kill_process_group};

use crate::child::{STDERR_LIMIT, command_for};

/// A warden that takes no order for this long is stuck, and is ended with its whole group.
const PATIENCE: Duration = Duration::from_secs(2);

/// What the host has yet to hear of one process.
struct News {
    is_forked: bool,
    /// Whether it is a fork that came to exist. Unlike `is_forked`, this stays once the host has heard.
    has_run: bool,
    /// As a child's: `code signal stderr`.
    ending: Option<String>,
    notify: Box<dyn Fn() + Send>,
}

#[derive(Default)]
struct Processes {
    by_number: HashMap<u32, News>,
    has_warden_gone: bool,
}

struct Snapshot {
    link: OwnedFd,
    processes: Mutex<Processes>,
}

/// A template or a fork. Dropping it kills that process.
pub struct Member {
    snapshot: Arc<Snapshot>,
    number: u32,
}

impl Member {
    /// Starts a warden, and gives its template with the socket to that.
    pub fn start_template(
        program: String,
        args: Vec<String>,
        notify: impl Fn() + Send + 'static,
    ) -> io::Result<(Self, UnixStream)> {
        let ((link, wardens), (ours, theirs)) = (orders::link()?, UnixStream::pair()?);
        sockopt::set_socket_timeout(&link, sockopt::Timeout::Send, Some(PATIENCE))?;
        let mut command = command_for(program, args, theirs);
        command.stdout(wardens);
        let snapshot = Arc::new(Snapshot { link, processes: Mutex::default() });
        let template = snapshot.add(TEMPLATE, notify)?;
        thread::Builder::new()
            .name("boam-reaper".into())
            .stack_size(256 * 1024)
            .spawn(move || snapshot.attend(command))?;
        Ok((template, ours))
    }

    /// Orders a fork of this member's template. Its first output is "forked", unless it fails.
    pub fn fork(&self, number: u32, notify: impl Fn() + Send + 'static) -> io::Result<(Self, UnixStream)> {
        let (ours, theirs) = UnixStream::pair()?;
        // A fork may not change a descriptor's mode itself.
        theirs.set_nonblocking(true)?;
        let fork = self.snapshot.add(number, notify)?;
        self.snapshot.order(Order::Fork(number), Some(&theirs));
        Ok((fork, ours))
    }

    /// Copies its next piece of news into `buffer`.
    pub fn take(&self, buffer: &mut [u8]) -> usize {
        let mut processes = self.snapshot.processes();
        let Some(news) = processes.by_number.get_mut(&self.number) else { return 0 };
        let text = if std::mem::take(&mut news.is_forked) { Some("forked") } else { news.ending.as_deref() };
        text.and_then(|text| text.as_bytes().read(buffer).ok()).unwrap_or(0)
    }

    pub fn kill(&self) {
        if self.snapshot.processes().by_number.get(&self.number).is_some_and(|news| news.ending.is_none()) {
            self.snapshot.order(Order::Kill(self.number), None);
        }
    }
}

impl Drop for Member {
    fn drop(&mut self) {
        self.kill();
        let mut processes = self.snapshot.processes();
        processes.by_number.remove(&self.number);
        if processes.by_number.is_empty() {
            self.snapshot.dismiss();
        }
    }
}

impl Snapshot {
    fn processes(&self) -> MutexGuard<'_, Processes> {
        self.processes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn add(self: &Arc<Self>, number: u32, notify: impl Fn() + Send + 'static) -> io::Result<Member> {
        let mut processes = self.processes();
        if processes.has_warden_gone {
            return Err(io::Error::other("the snapshot's processes have ended"));
        }
        processes.by_number.insert(
            number,
            News { is_forked: false, has_run: false, ending: None, notify: Box::new(notify) },
        );
        Ok(Member { snapshot: self.clone(), number })
    }

    fn order(&self, order: Order, socket: Option<&UnixStream>) {
        if orders::send(&self.link, order, socket.map(AsFd::as_fd)).is_err() {
            self.dismiss();
        }
    }

    /// Ends `attend`, and with it every process.
    fn dismiss(&self) {
        _ = rustix::net::shutdown(&self.link, Shutdown::Both);
    }

    /// Runs the warden, and passes its reports on.
    fn attend(&self, mut command: Command) {
        let spawned = command.spawn();
        // The command holds the warden's ends of the sockets, and the host must see those close.
        drop(command);
        let (last, complaint) = match spawned {
            Ok(warden) => (self.relay(), finish(warden)),
            Err(error) => (None, error.to_string()),
        };
        let mut processes = self.processes();
        processes.has_warden_gone = true;
        for (&number, news) in processes.by_number.iter_mut().filter(|(_, news)| news.ending.is_none()) {
            let (code, signal) = match last {
                Some((process, code, signal)) if process == number => (code, signal),
                // The template may complain of a warden that was killed, which says nothing about a fork.
                _ if news.has_run || complaint.is_empty() => (-1, Signal::KILL.as_raw()),
                _ => (-1, -1),
            };
            news.ending =
                Some(format!("{code} {signal} {}", if number == TEMPLATE { &complaint } else { "" }));
            (news.notify)();
        }
    }

    /// Gives how the last process ended. The host hears of that only once the warden has been reaped.
    fn relay(&self) -> Option<(u32, i32, i32)> {
        loop {
            let (number, ending) = match orders::receive(&self.link)?.0 {
                Order::Ended { process, code, signal, is_last: true } => {
                    return Some((process, code, signal));
                }
                Order::Ended { process, code, signal, .. } => (process, Some(format!("{code} {signal} "))),
                Order::Forked(process) => (process, None),
                _ => continue,
            };
            let mut processes = self.processes();
            if let Some(news) = processes.by_number.get_mut(&number) {
                news.is_forked |= ending.is_none();
                news.has_run |= ending.is_none();
                news.ending = ending;
                (news.notify)();
            } else if ending.is_none() {
                // It was dropped before the warden knew its id.
                drop(processes);
                self.order(Order::Kill(number), None);
            }
        }
    }
}

/// Ends the warden's group, reaps the warden, and gives what it and the template wrote to standard error.
fn finish(mut warden: Child) -> String {
    _ = kill_process_group(Pid::from_child(&warden), Signal::KILL);
    let mut output = Vec::new();
    if let Some(stderr) = warden.stderr.take() {
        _ = stderr.take(STDERR_LIMIT).read_to_end(&mut output);
    }
    _ = warden.wait();
    String::from_utf8_lossy(&output).into_owned()
}
