//! One guest: a Boa context on a thread of its own, driven by frames of bytes.
//!
//! The crate knows nothing of Node. An embedder starts a [`GuestThread`] and moves bytes in and out
//! of it, or runs [`child::serve`] in another process and moves the same bytes over a socket.

mod calls;
pub mod child;
mod codec;
mod event_loop;
mod headroom;
mod host;
mod inbox;
mod jobs;
mod modules;
mod origin;
pub mod protocol;
mod requests;
mod session;
mod thrown;
mod timers;
mod transport;
mod watchdog;
mod world;

pub use codec::Codec;
pub use transport::thread::GuestThread;
