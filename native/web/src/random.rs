//! The operating system's random numbers, in the form that the cryptography crates take.

use std::convert::Infallible;

use rsa::rand_core::{TryCryptoRng, TryRng};

/// Keeps no state, so a forked process shares none with its parent.
pub struct SystemRandom;

impl SystemRandom {
    pub fn bytes<const N: usize>() -> [u8; N] {
        let mut bytes = [0; N];
        Self::fill(&mut bytes);
        bytes
    }

    pub fn fill(bytes: &mut [u8]) {
        getrandom::fill(bytes).expect("the operating system gives random bytes");
    }
}

impl TryRng for SystemRandom {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok(u32::from_ne_bytes(Self::bytes()))
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(u64::from_ne_bytes(Self::bytes()))
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        Self::fill(bytes);
        Ok(())
    }
}

impl TryCryptoRng for SystemRandom {}
