//! Values on the wire. Both directions are iterative, so depth costs no native stack.

mod brand;
mod classes;
mod decode;
mod encode;
mod error;
mod layouts;
mod pid;
mod standalone;
pub mod thrown;

pub use brand::brand;
pub use classes::Classes;
pub use decode::{decode, decode_list};
pub use encode::{Encoder, Limits};
pub use error::Failure;
pub use pid::Pids;
pub use standalone::Codec;
