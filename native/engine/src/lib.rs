//! One guest: a Boa context on a thread of its own, driven by frames of bytes.
//!
//! The crate knows nothing of Node. An embedder starts a [`GuestThread`] and moves bytes in and out
//! of it, or runs [`child::serve`] in another process and moves the same bytes over a socket.

pub mod child;
mod codec;
mod event_loop;
mod host;
pub mod protocol;
mod realm;
mod session;
mod transport;
mod watchdog;

pub use codec::Codec;
pub use transport::thread::GuestThread;
