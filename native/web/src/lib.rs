//! The parts of a guest's web globals that would be slow or large in JavaScript: cryptography, compression
//! and text encodings. It works on bytes and knows nothing of Boa, so a change to Boa does not rebuild it.
//!
//! Everything runs on the guest's thread, under its guard. Work whose amount a guest chooses either reaches
//! a safepoint at short intervals, is bounded, or is one pass over bytes that the guest already holds.

pub mod aes;
pub mod binary_text;
pub mod compression;
pub mod hash;
pub mod kdf;
pub mod keys;
mod random;
pub mod text;

/// Why an operation was refused, in words for the guest.
#[derive(Debug)]
pub struct Error(pub String);

/// The outcome of an operation on a guest's input.
pub type Result<T> = std::result::Result<T, Error>;

impl<E: std::fmt::Display> From<E> for Error {
    fn from(error: E) -> Self {
        Self(error.to_string())
    }
}

/// How many bytes are processed between two safepoints. It is a whole number of cipher blocks.
const STEP: usize = 64 << 10;

/// A buffer of a size that the guest chose. Stops the guest if it does not fit the memory limit.
fn zeroed<T: Clone + Default>(length: usize) -> Vec<T> {
    boam_guard::require(length.saturating_mul(size_of::<T>()));
    vec![T::default(); length]
}
