//! Public and private keys: RSA, the NIST curves, Ed25519 and X25519.

mod curve25519;
mod nist;
mod rsa;

use crate::{Error, Result};

/// No supported key is larger in any form, and arithmetic on larger numbers would have no safepoint.
const MATERIAL_LIMIT: usize = 8 << 10;

/// How to sign or encrypt, for the keys that have a choice.
pub struct Scheme<'a> {
    /// The name of the hash. Ed25519 has no use for it.
    pub hash: &'a str,
    /// For RSA signatures: PSS with a salt of this length, or else PKCS #1 v1.5.
    pub salt_length: Option<usize>,
    /// For RSA-OAEP.
    pub label: &'a [u8],
}

/// What a key is made from.
pub enum Material<'a> {
    /// A new private key. Only RSA has a use for the size and the public exponent.
    Random { bits: u32, exponent: u32 },
    /// A public key's SubjectPublicKeyInfo, in DER.
    Spki(&'a [u8]),
    /// A private key's PrivateKeyInfo, in DER.
    Pkcs8(&'a [u8]),
    /// As [`Key::parts`] gives them.
    Parts(&'a [Vec<u8>]),
}

/// A public key, or a private key with its public half.
pub trait Key {
    /// The public half.
    fn to_public(&self) -> Box<dyn Key>;

    /// PKCS #8 for a private key, and SPKI for a public one.
    fn to_der(&self) -> Result<Vec<u8>>;

    /// The public values, followed by the private ones if it has them.
    ///
    /// | Key | Public | Private |
    /// | --- | --- | --- |
    /// | RSA | `n`, `e` | `d`, `p`, `q`, `dp`, `dq`, `qi` |
    /// | A NIST curve | The SEC 1 point | The scalar |
    /// | Ed25519, X25519 | `x` | `d` |
    fn parts(&self) -> Vec<Vec<u8>>;

    /// Signs `message`, which is not yet hashed.
    fn sign(&self, _scheme: &Scheme<'_>, _message: &[u8]) -> Result<Vec<u8>> {
        Err(unfit())
    }

    /// A signature that is malformed is simply not valid.
    fn verify(&self, _scheme: &Scheme<'_>, _message: &[u8], _signature: &[u8]) -> Result<bool> {
        Err(unfit())
    }

    /// RSA-OAEP.
    fn encrypt(&self, _scheme: &Scheme<'_>, _plaintext: &[u8]) -> Result<Vec<u8>> {
        Err(unfit())
    }

    /// RSA-OAEP.
    fn decrypt(&self, _scheme: &Scheme<'_>, _ciphertext: &[u8]) -> Result<Vec<u8>> {
        Err(unfit())
    }

    /// The Diffie-Hellman secret with the key whose public part is `peer`.
    fn agree(&self, _peer: &[u8]) -> Result<Vec<u8>> {
        Err(unfit())
    }
}

fn unfit() -> Error {
    "The key cannot be used for this operation".into()
}

fn mismatched() -> Error {
    "The private key does not match the public key".into()
}

/// `kind` is "RSA", or the name of a curve in Web Crypto.
pub fn make(kind: &str, material: &Material<'_>) -> Result<Box<dyn Key>> {
    let size = match material {
        Material::Random { .. } => 0,
        Material::Spki(der) | Material::Pkcs8(der) => der.len(),
        Material::Parts(parts) => parts.iter().map(Vec::len).sum(),
    };
    if size > MATERIAL_LIMIT {
        return Err("The key is too large".into());
    }
    match kind {
        "RSA" => rsa::make(material),
        "P-256" => nist::make::<p256::NistP256>(material),
        "P-384" => nist::make::<p384::NistP384>(material),
        "P-521" => nist::make::<p521::NistP521>(material),
        "Ed25519" => curve25519::make(curve25519::Curve::Ed25519, material),
        "X25519" => curve25519::make(curve25519::Curve::X25519, material),
        _ => Err(format!("{kind} keys are not supported").into()),
    }
}
