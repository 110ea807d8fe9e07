//! RSA: PKCS #1 v1.5 and PSS signatures, and OAEP. One operation has no safepoint, so keys have at most
//! 8,192 bits.

use crypto_primes::hazmat::{SetBits, SmallFactorsSieveFactory};
use crypto_primes::{Flavor, is_prime, sieve_and_find};
use rsa::pkcs8::{DecodePrivateKey, DecodePublicKey, EncodePrivateKey, EncodePublicKey};
use rsa::traits::{PrivateKeyParts, PublicKeyParts};
use rsa::{BoxedUint, Oaep, Pkcs1v15Sign, PrivateKey, Pss, PublicKey};

use super::{Key, Material, Scheme, unfit};
use crate::random::SystemRandom;
use crate::{Result, hash};

/// Evaluates `$body` with `$digest` as the type of the hash called `$name`.
macro_rules! with_digest {
    ($name:expr, |$digest:ident| $body:expr) => {
        with_digest!($name, $digest, $body,
            "sha1" => sha1::Sha1, "sha256" => sha2::Sha256, "sha384" => sha2::Sha384, "sha512" => sha2::Sha512)
    };
    ($name:expr, $digest:ident, $body:expr, $($label:literal => $hash:ty),*) => {
        match $name {
            $($label => {
                type $digest = $hash;
                $body
            })*
            name => return Err(hash::unknown(name)),
        }
    };
}

struct RsaKey {
    public: PublicKey,
    private: Option<PrivateKey>,
}

pub fn make(material: &Material<'_>) -> Result<Box<dyn Key>> {
    let number = |bytes: &[u8]| {
        let start = bytes.iter().position(|&byte| byte != 0);
        start.map_or_else(BoxedUint::zero, |start| BoxedUint::from_be_slice_vartime(&bytes[start..]))
    };
    let public = |public| RsaKey { public, private: None };
    let private = |key: PrivateKey| RsaKey { public: key.to_public_key(), private: Some(key) };
    let key = match *material {
        Material::Random { bits, exponent } => private(generate(bits, exponent)?),
        Material::Spki(der) => public(PublicKey::from_public_key_der(der)?),
        Material::Pkcs8(der) => private(PrivateKey::from_pkcs8_der(der)?),
        Material::Parts([n, e]) => public(PublicKey::new(number(n), number(e))?),
        Material::Parts([n, e, d, p, q, ..]) => {
            private(PrivateKey::from_components(number(n), number(e), number(d), vec![number(p), number(q)])?)
        }
        Material::Parts(_) => return Err("The key is incomplete".into()),
    };
    check_size(key.public.n().bit_width_vartime())?;
    Ok(Box::new(key))
}

fn check_size(bits: u32) -> Result<()> {
    let (least, most) = (PublicKey::MIN_SIZE, PublicKey::MAX_SIZE);
    if (least..=most).contains(&(bits as usize)) {
        return Ok(());
    }
    Err(format!("An RSA modulus must have {least} to {most} bits").into())
}

/// The crate's own generator has no safepoint, and can run for minutes. This one tests the same candidates.
fn generate(bits: u32, exponent: u32) -> Result<PrivateKey> {
    check_size(bits)?;
    if exponent < 3 || exponent.is_multiple_of(2) {
        return Err("The public exponent must be odd, and at least 3".into());
    }
    let prime = |bits| -> Result<BoxedUint> {
        // With the top two bits of both primes set, their product has exactly the sum of their sizes.
        let candidates = SmallFactorsSieveFactory::<BoxedUint>::new(Flavor::Any, bits, SetBits::TwoMsb)?;
        let found = sieve_and_find(&mut SystemRandom, candidates, |_, candidate| {
            boam_guard::safepoint();
            is_prime(Flavor::Any, candidate)
        })?;
        Ok(found.ok_or("No prime was found")?)
    };
    loop {
        // It fails for primes with which the exponent has no inverse.
        if let Ok(key) = PrivateKey::from_p_q(prime(bits - bits / 2)?, prime(bits / 2)?, exponent.into()) {
            return Ok(key);
        }
    }
}

impl RsaKey {
    fn private(&self) -> Result<&PrivateKey> {
        self.private.as_ref().ok_or_else(unfit)
    }

    /// The crate allocates the salt before it checks its length.
    fn salt_length(&self, scheme: &Scheme<'_>) -> Result<Option<usize>> {
        if scheme.salt_length.is_some_and(|length| length > self.public.size()) {
            return Err("The salt is too long for the key".into());
        }
        Ok(scheme.salt_length)
    }
}

impl Key for RsaKey {
    fn to_public(&self) -> Box<dyn Key> {
        Box::new(Self { public: self.public.clone(), private: None })
    }

    fn to_der(&self) -> Result<Vec<u8>> {
        Ok(match &self.private {
            Some(key) => key.to_pkcs8_der()?.as_bytes().to_vec(),
            None => self.public.to_public_key_der()?.into_vec(),
        })
    }

    fn parts(&self) -> Vec<Vec<u8>> {
        let bytes = |number: &BoxedUint| number.to_be_bytes_trimmed_vartime().into_vec();
        let mut parts = vec![bytes(self.public.n()), bytes(self.public.e())];
        if let Some(key) = &self.private {
            parts.push(bytes(key.d()));
            parts.extend(key.primes().iter().take(2).map(|prime| bytes(prime)));
            parts.extend(
                [key.dp(), key.dq(), key.crt_coefficient().as_ref()].into_iter().flatten().map(bytes),
            );
        }
        parts
    }

    fn sign(&self, scheme: &Scheme<'_>, message: &[u8]) -> Result<Vec<u8>> {
        let (key, digest, random) = (self.private()?, hash::digest(scheme.hash, message)?, &mut SystemRandom);
        Ok(with_digest!(scheme.hash, |Digest| match self.salt_length(scheme)? {
            Some(salt) => key.sign_with_rng(random, Pss::<Digest>::new_blinded_with_salt(salt), &digest)?,
            None => key.sign_with_rng(random, Pkcs1v15Sign::new::<Digest>(), &digest)?,
        }))
    }

    fn verify(&self, scheme: &Scheme<'_>, message: &[u8], signature: &[u8]) -> Result<bool> {
        let (digest, salt_length) = (hash::digest(scheme.hash, message)?, self.salt_length(scheme)?);
        if signature.len() != self.public.size() {
            return Ok(false);
        }
        let outcome = with_digest!(scheme.hash, |Digest| match salt_length {
            Some(salt) => self.public.verify(Pss::<Digest>::new_with_salt(salt), &digest, signature),
            None => self.public.verify(Pkcs1v15Sign::new::<Digest>(), &digest, signature),
        });
        Ok(outcome.is_ok())
    }

    fn encrypt(&self, scheme: &Scheme<'_>, plaintext: &[u8]) -> Result<Vec<u8>> {
        Ok(with_digest!(scheme.hash, |Digest| {
            self.public.encrypt(&mut SystemRandom, Oaep::<Digest>::new_with_label(scheme.label), plaintext)?
        }))
    }

    fn decrypt(&self, scheme: &Scheme<'_>, ciphertext: &[u8]) -> Result<Vec<u8>> {
        if ciphertext.len() != self.public.size() {
            return Err("The data could not be decrypted".into());
        }
        Ok(with_digest!(scheme.hash, |Digest| {
            let padding = Oaep::<Digest>::new_with_label(scheme.label);
            self.private()?.decrypt_blinded(&mut SystemRandom, padding, ciphertext)?
        }))
    }
}
