//! The warden of a snapshot: the parent of its template and of every fork. It runs no guest code.
//!
//! The kernel asks it about each `clone` of theirs. It allows one fork for each that the host has ordered, and
//! one thread, the watchdog, in each fork. None of them can leave its process group, which it kills when the
//! host or the last of them has gone.

use std::collections::{HashMap, VecDeque};
use std::fs::File;
use std::io::{self, Read};
use std::mem::zeroed;
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd};

use super::confine::check;
use super::orders::{self, Order, TEMPLATE, UNSUPPORTED};
use super::{seccomp, template};

/// The guest's thread and the watchdog's.
const TEMPLATE_THREADS: u32 = 2;
/// All that a C library passes to make a thread.
const THREAD_FLAGS: libc::c_int = libc::CLONE_THREAD
    | libc::CLONE_VM
    | libc::CLONE_FS
    | libc::CLONE_FILES
    | libc::CLONE_SIGHAND
    | libc::CLONE_SYSVSEM
    | libc::CLONE_SETTLS
    | libc::CLONE_PARENT_SETTID
    | libc::CLONE_CHILD_CLEARTID
    | libc::CLONE_DETACHED;

/// Splits this process in two. It returns in the template, with the warden's id. The warden's link to the host is
/// its standard output.
pub fn start_template() -> io::Result<u32> {
    let warden = std::process::id();
    let host = io::stdout().as_fd().try_clone_to_owned()?;
    let null = File::options().read(true).write(true).open("/dev/null")?;
    let (ours, theirs) = orders::link()?;
    // SAFETY: there is one thread, each descriptor is open, and the set is a local.
    let (template, endings) = unsafe {
        check(libc::dup2(null.as_raw_fd(), libc::STDOUT_FILENO))?;
        let mut signals = zeroed();
        libc::sigaddset(&raw mut signals, libc::SIGCHLD);
        libc::signal(libc::SIGCHLD, libc::SIG_DFL);
        check(libc::sigprocmask(libc::SIG_BLOCK, &raw const signals, std::ptr::null_mut()))?;
        let endings = libc::signalfd(-1, &raw const signals, 0);
        check(endings)?;
        (libc::fork(), File::from_raw_fd(endings))
    };
    check(template)?;
    if template == 0 {
        drop((host, ours, endings));
        let Ok(listener) = seccomp::refer_clones() else { std::process::exit(UNSUPPORTED) };
        orders::send(&theirs, Order::Listener, Some(listener.as_fd()))?;
        template::become_template(theirs, warden);
        return Ok(warden);
    }
    drop(theirs);
    // SAFETY: both are open. The host must see the template's socket close when the template ends.
    check(unsafe { libc::dup2(null.as_raw_fd(), libc::STDIN_FILENO) })?;
    let listener = orders::receive(&ours).and_then(|(_, listener)| listener);
    let children = HashMap::from([(template, TEMPLATE)]);
    let (template_threads, waiting, forking) = (TEMPLATE_THREADS, VecDeque::new(), None);
    Warden { host, link: ours, listener, endings, template, template_threads, children, waiting, forking }
        .watch();
    // SAFETY: it ends this process's own group, which the host made for it.
    unsafe { libc::kill(0, libc::SIGKILL) };
    Err(io::Error::last_os_error())
}

/// The one fork that is being made.
struct Forking {
    number: u32,
    has_cloned: bool,
}

struct Warden {
    host: OwnedFd,
    link: OwnedFd,
    listener: Option<OwnedFd>,
    endings: File,
    template: libc::pid_t,
    /// How many threads the template may still start.
    template_threads: u32,
    /// The host's number for each child that has not been reaped, by its id.
    children: HashMap<libc::pid_t, u32>,
    waiting: VecDeque<(u32, OwnedFd)>,
    forking: Option<Forking>,
}

impl Warden {
    /// Returns when the host or the last child has gone.
    fn watch(&mut self) -> Option<()> {
        loop {
            let listener = self.listener.as_ref().map_or(-1, AsRawFd::as_raw_fd);
            let mut polled = [self.host.as_raw_fd(), listener, self.endings.as_raw_fd()]
                .map(|fd| libc::pollfd { fd, events: libc::POLLIN, revents: 0 });
            // SAFETY: the pointer is to that many live entries.
            unsafe { libc::poll(polled.as_mut_ptr(), polled.len() as libc::nfds_t, -1) };
            let [host, listener, endings] = polled.map(|entry| entry.revents);
            if listener & libc::POLLIN != 0 {
                self.judge_clone()?;
            }
            if endings != 0 {
                self.reap()?;
            }
            if host != 0 {
                self.obey()?;
            }
            self.order_next_fork()?;
        }
    }

    fn obey(&mut self) -> Option<()> {
        match orders::receive(&self.host)? {
            (Order::Fork(number), Some(socket)) => self.waiting.push_back((number, socket)),
            (Order::Fork(number), None) => self.report_failure(number)?,
            (Order::Kill(number), _) => {
                if let Some((&child, _)) = self.children.iter().find(|&(_, &known)| known == number) {
                    // SAFETY: a child keeps its id until it is reaped.
                    unsafe { libc::kill(child, libc::SIGKILL) };
                }
            }
            _ => {}
        }
        Some(())
    }

    fn order_next_fork(&mut self) -> Option<()> {
        while self.forking.is_none()
            && let Some((number, socket)) = self.waiting.pop_front()
        {
            if self.children.contains_key(&self.template)
                && orders::send(&self.link, Order::Fork(number), Some(socket.as_fd())).is_ok()
            {
                self.forking = Some(Forking { number, has_cloned: false });
            } else {
                self.report_failure(number)?;
            }
        }
        Some(())
    }

    fn report_failure(&self, process: u32) -> Option<()> {
        orders::send(&self.host, Order::Ended { process, code: -1, signal: -1, is_last: false }, None).ok()
    }

    fn judge_clone(&mut self) -> Option<()> {
        let listener = self.listener.as_ref()?.as_raw_fd();
        // SAFETY: both structures are all integers, and each request has the structure that it takes.
        unsafe {
            let mut asked: libc::seccomp_notif = zeroed();
            // It fails if the caller has been killed meanwhile.
            if libc::ioctl(listener, libc::SECCOMP_IOCTL_NOTIF_RECV, &raw mut asked) != 0 {
                return Some(());
            }
            let mut verdict = libc::seccomp_notif_resp { id: asked.id, ..zeroed() };
            if self.allows(asked.pid as libc::pid_t, asked.data.args[0])? {
                verdict.flags = libc::SECCOMP_USER_NOTIF_FLAG_CONTINUE as u32;
            } else {
                verdict.error = -libc::EPERM;
            }
            let sent = check(libc::ioctl(listener, libc::SECCOMP_IOCTL_NOTIF_SEND, &raw mut verdict));
            // Before Linux 5.5, a call cannot be let through.
            if sent.is_err_and(|error| error.raw_os_error() == Some(libc::EINVAL)) {
                let ended = Order::Ended { process: TEMPLATE, code: UNSUPPORTED, signal: -1, is_last: true };
                _ = orders::send(&self.host, ended, None);
                return None;
            }
        }
        Some(())
    }

    fn allows(&mut self, thread: libc::pid_t, flags: u64) -> Option<bool> {
        let is_thread = flags & libc::CLONE_THREAD as u64 != 0 && flags & !(THREAD_FLAGS as u64) == 0;
        // SAFETY: signal 0 only asks whether the thread is one of that process.
        let is_in_template = self.children.contains_key(&self.template)
            && unsafe { libc::syscall(libc::SYS_tgkill, self.template, thread, 0) } == 0;
        match &mut self.forking {
            _ if is_in_template && is_thread && self.template_threads > 0 => self.template_threads -= 1,
            Some(forking)
                if is_in_template && flags == template::FORK_FLAGS as u64 && !forking.has_cloned =>
            {
                forking.has_cloned = true
            }
            &mut Some(Forking { number, has_cloned: true })
                if is_thread && !self.children.contains_key(&thread) && is_child(thread) =>
            {
                self.forking = None;
                self.children.insert(thread, number);
                orders::send(&self.host, Order::Forked(number), None).ok()?;
            }
            _ => return Some(false),
        }
        Some(true)
    }

    fn reap(&mut self) -> Option<()> {
        self.endings.read_exact(&mut [0; size_of::<libc::signalfd_siginfo>()]).ok()?;
        let mut status = 0;
        // SAFETY: the pointer is to a local.
        while let child @ 1.. = unsafe { libc::waitpid(-1, &raw mut status, libc::WNOHANG) } {
            let known = self.children.remove(&child);
            if known.is_none_or(|number| number == TEMPLATE)
                && let Some(Forking { number, .. }) = self.forking.take()
            {
                self.report_failure(number)?;
            }
            let Some(process) = known else { continue };
            let code = if libc::WIFEXITED(status) { libc::WEXITSTATUS(status) } else { -1 };
            let signal = if libc::WIFSIGNALED(status) { libc::WTERMSIG(status) } else { -1 };
            let is_last = self.children.is_empty();
            orders::send(&self.host, Order::Ended { process, code, signal, is_last }, None)
                .ok()
                .filter(|()| !is_last)?;
        }
        Some(())
    }
}

/// Whether `thread` is the first thread of a child of this process.
fn is_child(thread: libc::pid_t) -> bool {
    // SAFETY: the structure is a local, and with these flags the call neither waits nor reaps.
    unsafe {
        libc::waitid(
            libc::P_PID,
            thread as libc::id_t,
            &mut zeroed(),
            libc::WEXITED | libc::WNOHANG | libc::WNOWAIT,
        ) == 0
    }
}
