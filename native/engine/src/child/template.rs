//! The template of a snapshot: a child that has run the prelude, and from then on only forks.

use std::io;
use std::os::fd::{AsRawFd, OwnedFd};
use std::sync::Mutex;

use super::confine::{self, check};
use super::orders;
use crate::transport::lock;
use crate::watchdog::Watch;

/// The flags of the one `clone` that makes a fork. It becomes the warden's child, and shares nothing.
pub(super) const FORK_FLAGS: libc::c_int = libc::CLONE_PARENT | libc::SIGCHLD;

/// The link to the warden, and its process id. Only a template has them.
static WARDEN: Mutex<Option<(OwnedFd, u32)>> = Mutex::new(None);

pub(super) fn become_template(link: OwnedFd, warden: u32) {
    *lock(&WARDEN) = Some((link, warden));
}

pub(super) fn is_template() -> bool {
    lock(&WARDEN).is_some()
}

/// Forks at each order of the warden, and returns `true` in each fork. In the template it never returns.
/// Any other process gets `false`.
pub fn await_fork(watch: &Watch) -> bool {
    let Some((link, warden)) = lock(&WARDEN).take() else { return false };
    let serve = move || loop {
        let socket =
            orders::receive(&link).and_then(|(_, socket)| socket).ok_or(io::ErrorKind::BrokenPipe)?;
        // The warden learns of a fork when it starts its watchdog, so all else comes before that.
        if watch.across_fork(|| fork(&socket, warden))? {
            return io::Result::Ok(());
        }
    };
    if let Err(error) = serve() {
        eprintln!("cannot fork: {error}");
        // SAFETY: `_exit` has no preconditions.
        unsafe { libc::_exit(libc::EXIT_FAILURE) }
    }
    true
}

/// Gives `true` in the new process, whose only link to the host is then `socket`.
fn fork(socket: &OwnedFd, warden: u32) -> io::Result<bool> {
    // SAFETY: the C library's `fork` cannot take these flags. The other threads are at rest, and hold no lock.
    let process =
        unsafe { libc::syscall(libc::SYS_clone, FORK_FLAGS as usize, 0_usize, 0_usize, 0_usize, 0_usize) };
    check(process as libc::c_int)?;
    if process != 0 {
        return Ok(false);
    }
    // Standard output is the null device, and standard error is the template's.
    for (from, to) in [(socket.as_raw_fd(), libc::STDIN_FILENO), (libc::STDOUT_FILENO, libc::STDERR_FILENO)] {
        // SAFETY: the source is open. musl's own `dup3` would make another system call, which the filter refuses.
        check(unsafe { libc::syscall(libc::SYS_dup3, from, to, 0) } as libc::c_int)?;
    }
    confine::die_with_parent(Some(warden))?;
    Ok(true)
}
