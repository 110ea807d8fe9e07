//! Ed25519 signatures and X25519 key agreement. Both have keys of 32 bytes, in the DER of RFC 8410.

use ed25519_dalek::pkcs8::DecodePrivateKey;
use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};
use x25519_dalek::{X25519_BASEPOINT_BYTES, x25519};

use super::{Key, Material, Scheme, mismatched, unfit};
use crate::Result;
use crate::random::SystemRandom;

type Bytes = [u8; 32];

/// The value is the last arc of the algorithm's object identifier, 1.3.101.x.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Curve {
    X25519 = 110,
    Ed25519 = 112,
}

impl Curve {
    /// All of a SubjectPublicKeyInfo but the key.
    fn spki_head(self) -> [u8; 12] {
        [0x30, 42, 0x30, 5, 6, 3, 43, 101, self as u8, 3, 33, 0]
    }

    /// All of a version 1 PrivateKeyInfo but the key.
    fn pkcs8_head(self) -> [u8; 16] {
        [0x30, 46, 2, 1, 0, 0x30, 5, 6, 3, 43, 101, self as u8, 4, 34, 4, 32]
    }
}

struct Key25519 {
    curve: Curve,
    public: Bytes,
    private: Option<Bytes>,
}

fn key_after(head: &[u8], bytes: &[u8]) -> Result<Bytes> {
    let key = bytes.strip_prefix(head).ok_or("The key is of another type")?;
    Ok(key.try_into().map_err(|_| "The key must have 32 bytes")?)
}

pub fn make(curve: Curve, material: &Material<'_>) -> Result<Box<dyn Key>> {
    let public = |public| Key25519 { curve, public, private: None };
    let private = |secret: Bytes| {
        let public = match curve {
            Curve::Ed25519 => SigningKey::from_bytes(&secret).verifying_key().to_bytes(),
            Curve::X25519 => x25519(secret, X25519_BASEPOINT_BYTES),
        };
        Key25519 { curve, public, private: Some(secret) }
    };
    Ok(Box::new(match *material {
        Material::Random { .. } => private(SystemRandom::bytes()),
        Material::Spki(der) => public(key_after(&curve.spki_head(), der)?),
        // The crate also reads version 2, which includes the public key.
        Material::Pkcs8(der) if curve == Curve::Ed25519 => {
            private(SigningKey::from_pkcs8_der(der)?.to_bytes())
        }
        Material::Pkcs8(der) => private(key_after(&curve.pkcs8_head(), der)?),
        Material::Parts([x]) => public(key_after(&[], x)?),
        Material::Parts([x, d]) => {
            Some(private(key_after(&[], d)?)).filter(|key| key.public == x[..]).ok_or_else(mismatched)?
        }
        Material::Parts(_) => return Err("The key is incomplete".into()),
    }))
}

impl Key25519 {
    fn private_on(&self, curve: Curve) -> Result<Bytes> {
        self.private.filter(|_| self.curve == curve).ok_or_else(unfit)
    }
}

impl Key for Key25519 {
    fn to_public(&self) -> Box<dyn Key> {
        Box::new(Self { private: None, ..*self })
    }

    fn to_der(&self) -> Result<Vec<u8>> {
        Ok(match &self.private {
            Some(key) => [&self.curve.pkcs8_head()[..], key].concat(),
            None => [&self.curve.spki_head()[..], &self.public].concat(),
        })
    }

    fn parts(&self) -> Vec<Vec<u8>> {
        [self.public].iter().chain(&self.private).map(|part| part.to_vec()).collect()
    }

    fn sign(&self, _: &Scheme<'_>, message: &[u8]) -> Result<Vec<u8>> {
        Ok(SigningKey::from_bytes(&self.private_on(Curve::Ed25519)?).sign(message).to_vec())
    }

    fn verify(&self, _: &Scheme<'_>, message: &[u8], signature: &[u8]) -> Result<bool> {
        // Web Crypto refuses keys and signatures with points of small order, as the strict check does.
        let outcome = VerifyingKey::from_bytes(&self.public)
            .and_then(|key| key.verify_strict(message, &Signature::from_slice(signature)?));
        Ok(outcome.is_ok())
    }

    fn agree(&self, peer: &[u8]) -> Result<Vec<u8>> {
        let secret = x25519(self.private_on(Curve::X25519)?, key_after(&[], peer)?);
        if crate::hash::equal_in_constant_time(&secret, &[0; 32]) {
            return Err("The public key has a small order".into());
        }
        Ok(secret.to_vec())
    }
}
