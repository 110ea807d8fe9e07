//! Digests and HMAC.

use hmac::KeyInit;
use hmac::digest::{FixedOutput, Update};

use crate::STEP;

/// Evaluates `$body` with `$digest` and `$mac` as the types for the hash called `$name`, and gives `None`
/// for an unknown name. The names are OpenSSL's.
macro_rules! with_hash {
    ($name:expr, |$digest:ident, $mac:ident| $body:expr) => {
        $crate::hash::with_hash!(@each $name, $digest, $mac, $body,
            "md5" => md5::Md5: Hmac,
            "sha1" => sha1::Sha1: Hmac,
            "sha224" => sha2::Sha224: Hmac,
            "sha256" => sha2::Sha256: Hmac,
            "sha384" => sha2::Sha384: Hmac,
            "sha512" => sha2::Sha512: Hmac,
            "sha512-256" => sha2::Sha512_256: Hmac,
            "sha3-256" => sha3::Sha3_256: SimpleHmac,
            "sha3-384" => sha3::Sha3_384: SimpleHmac,
            "sha3-512" => sha3::Sha3_512: SimpleHmac
        )
    };
    (@each $name:expr, $digest:ident, $mac:ident, $body:expr, $($label:literal => $hash:ty: $hmac:ident),*) => {
        match $name {
            $($label => {
                type $digest = $hash;
                type $mac = hmac::$hmac<$digest>;
                Some($body)
            })*
            _ => None,
        }
    };
}
pub(crate) use with_hash;

trait State {
    fn absorb(&mut self, bytes: &[u8]);
    fn output(&self) -> Vec<u8>;
    fn copy(&self) -> Box<dyn State>;
}

impl<T: Update + FixedOutput + Clone + 'static> State for T {
    fn absorb(&mut self, bytes: &[u8]) {
        self.update(bytes);
    }

    fn output(&self) -> Vec<u8> {
        self.clone().finalize_fixed().to_vec()
    }

    fn copy(&self) -> Box<dyn State> {
        Box::new(self.clone())
    }
}

/// A digest or an HMAC in progress.
pub struct Hasher(Box<dyn State>);

impl Hasher {
    /// With a `key` it is an HMAC. Gives `None` if no hash has that name.
    pub fn new(name: &str, key: Option<&[u8]>) -> Option<Self> {
        with_hash!(name, |Digest, Mac| match key {
            Some(key) => Self(Box::new(Mac::new_from_slice(key).ok()?)),
            None => Self(Box::new(Digest::default())),
        })
    }

    /// Adds `bytes` to the message.
    pub fn update(&mut self, bytes: &[u8]) {
        for step in bytes.chunks(STEP) {
            boam_guard::safepoint();
            self.0.absorb(step);
        }
    }

    /// The digest of the message so far.
    pub fn digest(&self) -> Vec<u8> {
        self.0.output()
    }
}

impl Clone for Hasher {
    fn clone(&self) -> Self {
        Self(self.0.copy())
    }
}

/// Compares in time that depends only on the lengths.
pub fn equal_in_constant_time(a: &[u8], b: &[u8]) -> bool {
    p256::elliptic_curve::subtle::ConstantTimeEq::ct_eq(a, b).into()
}

pub(crate) fn unknown(name: &str) -> crate::Error {
    format!("The hash {name} is not supported").into()
}

pub(crate) fn digest(name: &str, bytes: &[u8]) -> crate::Result<Vec<u8>> {
    let mut hasher = Hasher::new(name, None).ok_or_else(|| unknown(name))?;
    hasher.update(bytes);
    Ok(hasher.digest())
}
