//! The Node binding of the engine. It moves bytes, and never waits on a guest.

#[cfg(unix)]
mod child;
mod ready_queue;
#[cfg(target_os = "linux")]
mod snapshot;

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use boam_engine::frames::Config;
use boam_engine::{CpuClock, GuestThread};
use napi::bindgen_prelude::{BufferSlice, Function};
use napi::{Env, Error, Result};
use napi_derive::napi;

use ready_queue::ReadyQueue;

#[global_allocator]
static ALLOCATOR: boam_guard::Allocator = boam_guard::Allocator;

/// The version that the JavaScript side must have too.
#[napi]
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The CPU time of the calling thread, in milliseconds.
#[napi]
pub fn thread_cpu_millis() -> f64 {
    thread_local!(static CLOCK: CpuClock = CpuClock::current());
    CLOCK.with(|clock| clock.read() as f64 / 1e6)
}

/// The entry point of `boam-child`, which loads this library without Node.
#[unsafe(no_mangle)]
pub extern "C" fn boam_serve_child() {
    if let Err(error) = boam_engine::child::serve() {
        eprintln!("{error}");
    }
}

enum Guest {
    Thread(GuestThread),
    #[cfg(unix)]
    Child(child::GuestChild),
    #[cfg(target_os = "linux")]
    Member(snapshot::Member),
}

/// All the guests of one Node environment, by numbers that JavaScript picks.
#[napi]
pub struct Poller {
    guests: Rc<RefCell<HashMap<u32, Guest>>>,
    ready: Arc<ReadyQueue>,
}

#[napi]
impl Poller {
    /// `on_output` is called when a guest has output after `sleep`. It must not throw.
    #[napi(constructor, catch_unwind)]
    pub fn new(env: Env, on_output: Function<(), ()>) -> Result<Self> {
        let poller = Self { guests: Rc::default(), ready: Arc::new(ReadyQueue::new(&on_output)?) };
        // Hooks run last-in, first-out, so the queue stops calling `on_output` before Node frees that function.
        env.add_env_cleanup_hook((poller.guests.clone(), poller.ready.clone()), |(guests, ready)| {
            ready.close();
            guests.borrow_mut().clear();
        })?;
        Ok(poller)
    }

    /// Starts a guest on a thread, given its `START` frame.
    #[napi(catch_unwind)]
    pub fn start_thread(&self, id: u32, start: BufferSlice) -> Result<()> {
        let config = Config::parse(&start).map_err(|_| Error::from_reason("the start frame is malformed"))?;
        let ready = self.ready.clone();
        let guest = GuestThread::spawn(config, move || ready.push(id))?;
        self.guests.borrow_mut().insert(id, Guest::Thread(guest));
        Ok(())
    }

    /// Queues the first `length` bytes of `frames` for a guest on a thread, and gives how many
    /// bytes it has yet to take in.
    #[napi(catch_unwind)]
    pub fn give(&self, id: u32, frames: &[u8], length: u32) -> f64 {
        match self.guests.borrow().get(&id) {
            Some(Guest::Thread(guest)) => guest.give(&frames[..length as usize]) as f64,
            _ => 0.0,
        }
    }

    /// Fills `buffer` with the number of the next guest that has output and as much of the output
    /// as fits. Gives the bytes used, or 0 if no guest has any.
    #[napi(catch_unwind)]
    pub fn take(&self, mut buffer: BufferSlice) -> u32 {
        let (head, output) = buffer.split_at_mut(size_of::<u32>());
        while let Some(id) = self.ready.pop() {
            let count = match self.guests.borrow().get(&id) {
                Some(Guest::Thread(guest)) => guest.take(output),
                #[cfg(unix)]
                Some(Guest::Child(guest)) => guest.take(output),
                #[cfg(target_os = "linux")]
                Some(Guest::Member(guest)) => guest.take(output),
                None => 0,
            };
            if count > 0 {
                head.copy_from_slice(&id.to_le_bytes());
                return (head.len() + count) as u32;
            }
        }
        0
    }

    /// Moves as much of one thread's output as fits into `buffer`, with no number before it, and gives the count.
    /// It lets the rest of a large frame go straight to where it is wanted.
    #[napi(catch_unwind)]
    pub fn take_from(&self, id: u32, mut buffer: BufferSlice) -> u32 {
        match self.guests.borrow().get(&id) {
            Some(Guest::Thread(guest)) => guest.take(&mut buffer) as u32,
            _ => 0,
        }
    }

    /// Asks for `on_output` to be called. Refuses, with `false`, if there is output already.
    #[napi(catch_unwind)]
    pub fn sleep(&self) -> bool {
        self.ready.arm()
    }

    /// Stops a guest. Its last output tells when it has gone.
    #[napi(catch_unwind)]
    pub fn kill(&self, id: u32) {
        match self.guests.borrow().get(&id) {
            Some(Guest::Thread(guest)) => guest.kill(),
            #[cfg(unix)]
            Some(Guest::Child(guest)) => guest.kill(),
            #[cfg(target_os = "linux")]
            Some(Guest::Member(guest)) => guest.kill(),
            None => {}
        }
    }

    /// Kills a guest if need be, and drops its output.
    #[napi(catch_unwind)]
    pub fn forget(&self, id: u32) {
        self.guests.borrow_mut().remove(&id);
    }
}

// napi registers every method of a block whatever its `cfg`, so each system's methods have a block of their own.
#[cfg(unix)]
#[napi]
impl Poller {
    /// Starts `program`, and gives the descriptor of a socket to it, which the caller then owns.
    /// The child's only output here is how it ended.
    #[napi(catch_unwind)]
    pub fn start_child(&self, id: u32, program: String, args: Vec<String>) -> Result<i32> {
        let ready = self.ready.clone();
        let (guest, socket) = child::GuestChild::spawn(program, args, move || ready.push(id))?;
        self.guests.borrow_mut().insert(id, Guest::Child(guest));
        Ok(std::os::fd::IntoRawFd::into_raw_fd(socket))
    }
}

#[cfg(target_os = "linux")]
#[napi]
impl Poller {
    /// As `start_child`, for the template of a snapshot.
    #[napi(catch_unwind)]
    pub fn start_template(&self, id: u32, program: String, args: Vec<String>) -> Result<i32> {
        let ready = self.ready.clone();
        let (template, socket) = snapshot::Member::start_template(program, args, move || ready.push(id))?;
        self.guests.borrow_mut().insert(id, Guest::Member(template));
        Ok(std::os::fd::IntoRawFd::into_raw_fd(socket))
    }

    /// As `start_child`, for a fork of `template`. Its output is "forked" once it exists, and later how it ended.
    #[napi(catch_unwind)]
    pub fn start_fork(&self, id: u32, template: u32) -> Result<i32> {
        let (ready, mut guests) = (self.ready.clone(), self.guests.borrow_mut());
        let Some(Guest::Member(template)) = guests.get(&template) else {
            return Err(Error::from_reason("the template has ended"));
        };
        let (fork, socket) = template.fork(id, move || ready.push(id))?;
        guests.insert(id, Guest::Member(fork));
        Ok(std::os::fd::IntoRawFd::into_raw_fd(socket))
    }
}
