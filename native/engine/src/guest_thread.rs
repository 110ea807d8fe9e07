//! A guest on a thread of the host's own process.

use std::io;
use std::rc::Rc;
use std::sync::Arc;
use std::thread;

use boa_engine::code_cache::CodeCache;
use boam_guard::{Hooks, STACK_SIZE, Stop};

use crate::event_loop;
use crate::frames::{self, Config};
use crate::protocol::{ExitCause, Malformed};
use crate::transport::Transport;
use crate::transport::channel::Channel;
use crate::watchdog::Watch;

/// Compiled code may keep this fraction of the memory limit, until the guest needs it.
const CODE_CACHE_SHARE: usize = 4;

/// The host's handle on a guest. Dropping it kills the guest. Nothing here waits on the guest.
pub struct GuestThread {
    channel: Arc<Channel>,
    watch: Arc<Watch>,
}

impl GuestThread {
    /// `on_output` is called, from any thread, when there is something to [`take`](Self::take).
    pub fn spawn(config: Config, on_output: impl Fn() + Send + Sync + 'static) -> io::Result<Self> {
        let channel = Arc::new(Channel::new(on_output));
        let watch = Watch::register(config.memory, channel.clone())?;
        spawn(config, watch.clone(), || Ok(()))?;
        Ok(Self { channel, watch })
    }

    /// Queues frames for the guest, and gives how many bytes it has yet to take in.
    pub fn give(&self, frames: &[u8]) -> usize {
        self.channel.give(frames)
    }

    /// Moves as much of the guest's output as fits into `buffer`, and gives the count.
    pub fn take(&self, buffer: &mut [u8]) -> usize {
        self.channel.take(buffer)
    }

    /// Ends the guest at its next safepoint. `GONE` follows when it has stopped.
    pub fn kill(&self) {
        self.watch.end(ExitCause::Killed, "");
    }
}

impl Drop for GuestThread {
    fn drop(&mut self) {
        self.kill();
    }
}

/// Starts the thread that serves one guest. `prepare` runs on it first, and an error from it ends the guest.
pub fn spawn(
    config: Config,
    watch: Arc<Watch>,
    prepare: fn() -> Result<(), String>,
) -> io::Result<thread::JoinHandle<()>> {
    thread::Builder::new().name("boam-guest".into()).stack_size(STACK_SIZE).spawn(move || {
        watch.attach_thread();
        match prepare() {
            Ok(()) => serve(&config, &watch),
            Err(reason) => watch.end(ExitCause::Crashed, &reason),
        }
        // The heap is freed after this, by its thread-local destructor.
        Transport::send(&*watch.transport, frames::gone().finish());
    })
}

fn serve(config: &Config, watch: &Arc<Watch>) {
    let stranded = watch.clone();
    let code = Rc::new(CodeCache::new(config.memory / CODE_CACHE_SHARE));
    let shed = code.clone();
    let hooks = Hooks {
        collect: boa_gc::force_collect,
        shed: Box::new(move || shed.clear()),
        stranded: Box::new(move || {
            if stranded.guard.is_out_of_memory() {
                stranded.end(ExitCause::Memory, "");
            } else {
                stranded.end(ExitCause::Crashed, "the engine panicked while it was stopping");
            }
        }),
    };
    match boam_guard::run(&watch.guard, hooks, || event_loop::serve(config, watch, code)) {
        Ok(Malformed) => watch.end(ExitCause::Crashed, "the engine received a malformed frame"),
        Err(Stop::Killed) => watch.end(ExitCause::Killed, ""),
        Err(Stop::OutOfMemory) => watch.end(ExitCause::Memory, ""),
        Err(Stop::Panic(message)) => {
            watch.end(ExitCause::Crashed, &format!("the engine panicked: {message}"))
        }
    }
}
