//! What any Unix can take away from the child: its descriptors, its memory, and life after its parent.

use std::io;
use std::os::unix::process::parent_id;

use crate::frames::Config;

/// Room for the engine's own data, the allocator's rounding and the watchdog's stack.
const BASE_MEMORY: usize = 256 << 20;
/// The guest's heap, as much again for garbage and growing buffers, and the queued requests. A large
/// source's syntax tree may borrow the last two.
const MEMORY_FACTOR: usize = 3;

pub fn apply(config: &Config, parent: Option<u32>) -> io::Result<()> {
    die_with_parent(parent)?;
    load_time_zone();
    for signal in [libc::SIGSEGV, libc::SIGBUS] {
        // SAFETY: the default action is always valid. Rust's own handler would swallow the first one sent.
        unsafe { libc::signal(signal, libc::SIG_DFL) };
    }
    let memory =
        config.memory.saturating_mul(MEMORY_FACTOR).saturating_add(BASE_MEMORY + boam_guard::STACK_SIZE);
    for (resource, bound) in [(libc::RLIMIT_CORE, 0), (libc::RLIMIT_DATA, memory as libc::rlim_t)] {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: the pointers are to a live `rlimit`.
        unsafe {
            check(libc::getrlimit(resource, &raw mut limit))?;
            let bound = bound.min(limit.rlim_max);
            limit = libc::rlimit { rlim_cur: bound, rlim_max: bound };
            let result = check(libc::setrlimit(resource, &raw const limit));
            // macOS refuses a limit below the address space that every process starts with.
            if cfg!(target_os = "linux") {
                result?;
            }
        }
    }
    Ok(())
}

pub fn check(result: libc::c_int) -> io::Result<()> {
    if result >= 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Node marks its own descriptors close-on-exec, but not all that it inherited or an addon opened.
pub fn close_inherited_descriptors() {
    let names = std::fs::read_dir("/dev/fd").map(|entries| entries.flatten().map(|entry| entry.file_name()));
    let open: Vec<i32> = match names {
        Ok(names) => names.filter_map(|name| name.to_str()?.parse().ok()).collect(),
        Err(_) => (0..65_536).collect(),
    };
    for descriptor in open.into_iter().filter(|&descriptor| descriptor > libc::STDERR_FILENO) {
        // SAFETY: nothing in this process owns a descriptor above the standard three.
        unsafe { libc::close(descriptor) };
    }
}

/// An idle child notices that its socket has closed. This is for one that is busy.
pub fn die_with_parent(parent: Option<u32>) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    // SAFETY: this option takes one integer.
    check(unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong) })?;
    #[cfg(not(target_os = "linux"))]
    std::thread::Builder::new().spawn(move || {
        while Some(parent_id()) == parent {
            std::thread::sleep(std::time::Duration::from_millis(250));
        }
        std::process::abort();
    })?;
    if Some(parent_id()) == parent { Ok(()) } else { Err(io::Error::other("the parent has gone")) }
}

/// The C library reads the zone's file on first use, which must come before files are forbidden.
fn load_time_zone() {
    let mut time = std::mem::MaybeUninit::uninit();
    // SAFETY: both pointers are to live values, and the result is not read.
    unsafe { libc::localtime_r(&0, time.as_mut_ptr()) };
}
