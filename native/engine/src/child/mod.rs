//! Process isolation: one guest in a process of its own, speaking the protocol on standard input
//! and output. The process ends when the guest does.

#[cfg(unix)]
mod confine;
#[cfg(target_os = "linux")]
pub mod orders;
#[cfg(not(unix))]
mod pipes;
#[cfg(target_os = "linux")]
mod seccomp;
#[cfg(unix)]
mod socket;
#[cfg(target_os = "linux")]
pub(crate) mod template;
#[cfg(target_os = "linux")]
mod warden;

use std::io;

#[cfg(not(unix))]
use pipes as platform;
#[cfg(unix)]
use socket as platform;

use crate::frames::Config;
use crate::guest_thread;
use crate::protocol::ExitCause;
use crate::transport::spin;
use crate::watchdog::Watch;

/// The exit code is this plus the cause, in case the `EXIT` frame could not be sent.
const EXIT_CODE_BASE: i32 = 80;
/// With this set, the process is the warden of a snapshot, and its first child serves the guest.
#[cfg(target_os = "linux")]
const SNAPSHOT_VARIABLE: &str = "BOAM_SNAPSHOT";
const START_FRAME_LIMIT: usize = 1 << 20;

/// Serves one guest. It returns only if the guest could not be started.
pub fn serve() -> io::Result<()> {
    #[cfg(unix)]
    let parent = {
        confine::close_inherited_descriptors();
        std::env::args().nth(2).or_else(|| std::env::var("BOAM_PARENT").ok()).and_then(|pid| pid.parse().ok())
    };
    #[cfg(target_os = "linux")]
    let parent =
        if std::env::var_os(SNAPSHOT_VARIABLE).is_some() { Some(warden::start_template()?) } else { parent };
    let config = read_config()?;
    spin::prepare();
    #[cfg(unix)]
    confine::apply(&config, parent)?;
    let watch = Watch::register(config.memory, platform::transport()?)?;

    #[cfg(target_os = "linux")]
    let prepare = seccomp::apply;
    #[cfg(not(target_os = "linux"))]
    let prepare = || Ok(());
    guest_thread::spawn(config, watch, prepare)?
        .join()
        .map_err(|_| io::Error::other("the guest's thread panicked"))
}

fn read_config() -> io::Result<Config> {
    let malformed = || io::Error::other("the first frame is not a start frame");
    let mut length = [0; 4];
    platform::read_exact(&mut length)?;
    let size = Some(u32::from_le_bytes(length) as usize).filter(|&size| size <= START_FRAME_LIMIT);
    let mut frame = length.to_vec();
    frame.resize(length.len() + size.ok_or_else(malformed)?, 0);
    platform::read_exact(&mut frame[length.len()..])?;
    Config::parse(&frame).map_err(|_| malformed())
}

fn exit_code(cause: ExitCause) -> i32 {
    EXIT_CODE_BASE + cause as i32
}
