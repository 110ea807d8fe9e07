//! The kill switch, memory budget and stack bound of one guest thread.
//!
//! The embedder installs [`Allocator`], spawns a thread with [`STACK_SIZE`] and calls [`run`] on it. The
//! patched engine calls [`safepoint`], [`reserve`] and [`stack_exhausted`]. On a thread that is not inside
//! [`run`], none of them has any effect.
//!
//! A guest is stopped by unwinding its thread, not by an engine error. So no `catch` or `finally` of the
//! guest sees it, the engine cannot swallow it, and it works in code that has no error path.

mod allocator;
mod budget;
mod free_lists;
mod guard;
mod stack;
mod thread;

pub use allocator::{Allocator, release_memory};
pub use budget::{collected, require, reserve, set_headroom, unaccounted};
pub use guard::{Guard, any_alert};
pub use stack::{STACK_SIZE, descend, stack_exhausted, stack_low};
pub use thread::{Hooks, Stop, poll, run, safepoint, take_sample_request};
