//! A brief spin before a guest's thread sleeps. Waking a sleeping thread costs more than a whole
//! call, and a host that has just had an answer usually sends its next frame at once.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use crate::clock::{Time, now};

const SPIN: Time = 60_000;
/// A wait this short would probably have ended within the spin, had both sides been awake.
const BRIEF_WAIT: Time = 400_000;
const POLLS_PER_YIELD: usize = 16;

/// One core is left to the host, which has to run for a spin to succeed.
static SPARE_CORES: LazyLock<AtomicUsize> =
    LazyLock::new(|| AtomicUsize::new(thread::available_parallelism().map_or(0, |cores| cores.get() - 1)));

/// Counts the cores now, for a process that is about to lose the right to.
pub fn prepare() {
    LazyLock::force(&SPARE_CORES);
}

/// Spins only while recent waits were brief, so a guest that is called rarely burns nothing.
#[derive(Default)]
pub struct Spinner {
    last_wait: Time,
}

impl Spinner {
    /// Polls `arrived` for a moment, then calls `sleep` and polls once more.
    pub fn wait(&mut self, mut arrived: impl FnMut() -> bool, sleep: impl FnOnce()) {
        let began = now();
        if self.last_wait < BRIEF_WAIT && spin(began + SPIN, &mut arrived) {
            return;
        }
        sleep();
        arrived();
        self.last_wait = now() - began;
    }
}

fn spin(until: Time, arrived: &mut impl FnMut() -> bool) -> bool {
    if SPARE_CORES.fetch_update(Relaxed, Relaxed, |spare| spare.checked_sub(1)).is_err() {
        return false;
    }
    let found = loop {
        if (0..POLLS_PER_YIELD).inspect(|_| std::hint::spin_loop()).any(|_| arrived()) {
            break true;
        }
        if now() > until {
            break false;
        }
        // The scheduler may have put the host on this core.
        thread::yield_now();
    };
    SPARE_CORES.fetch_add(1, Relaxed);
    found
}
