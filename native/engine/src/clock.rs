//! The monotonic clock of deadlines and timers.

use std::sync::LazyLock;
use std::time::Instant;

/// Nanoseconds since the clock was first read.
pub type Time = u64;
pub const NEVER: Time = Time::MAX;

pub fn now() -> Time {
    static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);
    EPOCH.elapsed().as_nanos() as Time
}

pub fn after(start: Time, milliseconds: f64) -> Time {
    start.saturating_add((milliseconds * 1e6) as Time)
}
