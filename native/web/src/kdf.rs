//! Key derivation: PBKDF2 and HKDF.

use hmac::digest::common::KeySizeUser;
use hmac::digest::{FixedOutput, InvalidLength, Key, KeyInit, Output, OutputSizeUser, Update};

use crate::hash::{unknown, with_hash};
use crate::{Result, STEP, zeroed};

/// HKDF hashes its `info` once for each block of output, with no safepoint. Node has the same bound.
const INFO_LIMIT: usize = 1024;

/// A MAC that reaches a safepoint whenever it is fed, which PBKDF2 does in every round.
#[derive(Clone)]
struct Interruptible<Mac>(Mac);

impl<Mac: KeySizeUser> KeySizeUser for Interruptible<Mac> {
    type KeySize = Mac::KeySize;
}

impl<Mac: KeyInit> KeyInit for Interruptible<Mac> {
    fn new(key: &Key<Self>) -> Self {
        Self(Mac::new(key))
    }

    fn new_from_slice(key: &[u8]) -> std::result::Result<Self, InvalidLength> {
        Mac::new_from_slice(key).map(Self)
    }
}

impl<Mac: Update> Update for Interruptible<Mac> {
    fn update(&mut self, bytes: &[u8]) {
        for step in bytes.chunks(STEP) {
            boam_guard::safepoint();
            self.0.update(step);
        }
    }
}

impl<Mac: OutputSizeUser> OutputSizeUser for Interruptible<Mac> {
    type OutputSize = Mac::OutputSize;
}

impl<Mac: FixedOutput> FixedOutput for Interruptible<Mac> {
    fn finalize_into(self, output: &mut Output<Self>) {
        self.0.finalize_into(output);
    }
}

/// `length` bytes of PBKDF2 with the HMAC of `hash`.
pub fn pbkdf2(hash: &str, password: &[u8], salt: &[u8], rounds: u32, length: usize) -> Result<Vec<u8>> {
    let mut output = zeroed(length);
    with_hash!(hash, |Digest, Mac| pbkdf2::pbkdf2::<Interruptible<Mac>>(password, salt, rounds, &mut output))
        .ok_or_else(|| unknown(hash))??;
    Ok(output)
}

/// `length` bytes of HKDF with the HMAC of `hash`.
pub fn hkdf(hash: &str, key: &[u8], salt: &[u8], info: &[u8], length: usize) -> Result<Vec<u8>> {
    if info.len() > INFO_LIMIT {
        return Err(format!("info must not be longer than {INFO_LIMIT} bytes").into());
    }
    let mut output = zeroed(length);
    with_hash!(hash, |Digest, Mac| hkdf::GenericHkdf::<Mac>::new(Some(salt), key).expand(info, &mut output))
        .ok_or_else(|| unknown(hash))?
        .map_err(|_| "HKDF gives at most 255 times the length of its hash")?;
    Ok(output)
}
