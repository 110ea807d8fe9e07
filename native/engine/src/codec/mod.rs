//! Values on the wire. Both directions are iterative, so depth costs no native stack.

mod brand;
mod decode;
mod encode;
mod layouts;
mod pid;
mod refusal;
mod standalone;

pub use brand::brand;
pub use decode::{decode, decode_list};
pub use encode::{Encoder, Limits};
pub use pid::Pids;
pub use refusal::{Failure, Refusal};
pub use standalone::Codec;
