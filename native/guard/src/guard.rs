//! The state that a guest thread shares with the threads that watch it.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicU8, AtomicUsize};

pub(crate) const RUNNING: u8 = 1;
pub(crate) const KILLED: u8 = 2;
pub(crate) const OUT_OF_MEMORY: u8 = 4;
pub(crate) const COLLECT: u8 = 8;
pub(crate) const SAMPLE: u8 = 16;

/// Has a cache line to itself, since every guest reads it all the time.
#[repr(align(128))]
struct Alerts(AtomicUsize);

/// How many running guards wait for a safepoint. It is nearly always zero, which spares safepoints the
/// thread-local access that costs a call in a shared library.
static ALERTS: Alerts = Alerts(AtomicUsize::new(0));

/// Whether a safepoint may have something to do, for a caller that has to prepare for one.
#[inline(always)]
pub fn any_alert() -> bool {
    ALERTS.0.load(Relaxed) != 0
}

fn is_alert(flags: u8) -> bool {
    flags & RUNNING != 0 && flags & (KILLED | COLLECT | SAMPLE) != 0
}

/// The handle on one guest thread. It serves one [`run`](crate::run) at a time.
#[derive(Debug)]
pub struct Guard {
    flags: AtomicU8,
    memory_limit: usize,
    /// Added to the limit for a while. Only the guest's own thread uses it.
    pub(crate) headroom: AtomicUsize,
    pub(crate) live: AtomicUsize,
    /// The highest that `live` has been since `take_peak_bytes`.
    pub(crate) peak: AtomicUsize,
}

impl Guard {
    /// A guard that allows `memory_limit` live bytes.
    pub fn new(memory_limit: usize) -> Self {
        Self {
            flags: AtomicU8::new(0),
            memory_limit,
            headroom: AtomicUsize::new(0),
            live: AtomicUsize::new(0),
            peak: AtomicUsize::new(0),
        }
    }

    /// Stops the guest at its next safepoint, for good. It does not wake a thread that is blocked.
    pub fn kill(&self) {
        self.update(|flags| flags | KILLED);
    }

    /// Asks for a profiler's sample, or withdraws the request. See [`take_sample_request`](crate::take_sample_request).
    pub fn request_sample(&self, is_wanted: bool) {
        self.update(|flags| if is_wanted { flags | SAMPLE } else { flags & !SAMPLE });
    }

    /// Whether the guest was killed, by [`Guard::kill`] or for its memory.
    pub fn is_killed(&self) -> bool {
        self.flags() & KILLED != 0
    }

    /// Whether the memory limit is what killed the guest.
    pub fn is_out_of_memory(&self) -> bool {
        self.flags() & OUT_OF_MEMORY != 0
    }

    /// The bytes that the guest holds, to within 32 KiB, with the garbage made since the last collection.
    pub fn live_bytes(&self) -> usize {
        self.live.load(Relaxed)
    }

    /// The most that [`Guard::live_bytes`] has been since the last call.
    pub fn take_peak_bytes(&self) -> usize {
        let live = self.live_bytes();
        self.peak.swap(live, Relaxed).max(live)
    }

    /// The first cause of death stands.
    pub(crate) fn kill_for_memory(&self) {
        self.update(|flags| if flags & KILLED == 0 { flags | KILLED | OUT_OF_MEMORY } else { flags });
    }

    /// The memory limit that is in force.
    pub(crate) fn limit(&self) -> usize {
        self.memory_limit.saturating_add(self.headroom.load(Relaxed))
    }

    pub(crate) fn flags(&self) -> u8 {
        self.flags.load(Acquire)
    }

    pub(crate) fn update(&self, change: impl Fn(u8) -> u8) {
        let (Ok(before) | Err(before)) = self.flags.fetch_update(AcqRel, Acquire, |old| Some(change(old)));
        match (is_alert(before), is_alert(change(before))) {
            (false, true) => ALERTS.0.fetch_add(1, Relaxed),
            (true, false) => ALERTS.0.fetch_sub(1, Relaxed),
            _ => return,
        };
    }
}
