//! One guest: a Boa context on a thread of its own, driven by frames of bytes.
//!
//! The crate knows nothing of Node. An embedder starts a [`GuestThread`] and moves bytes in and out
//! of it, or runs [`child::serve`] in another process and moves the same bytes over a socket.
//!
//! `event_loop` runs the guest. `session` is the state that outlives a reset, and `realm` the state that a
//! reset replaces. `host` is what guest code can call, and `codec` turns values into bytes and back.

pub mod child;
mod clock;
mod codec;
mod context_data;
mod cpu_clock;
mod drop_notice;
mod event_loop;
pub mod frames;
mod guest_thread;
mod host;
mod large_blocks;
pub mod protocol;
mod realm;
mod sampler;
mod session;
mod stack_reporter;
mod transport;
mod watchdog;

pub use codec::Codec;
pub use cpu_clock::CpuClock;
pub use guest_thread::GuestThread;
