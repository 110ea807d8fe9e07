//! ECDSA and ECDH on P-256, P-384 and P-521.

use p256::ecdsa::signature::hazmat::{PrehashVerifier, RandomizedPrehashSigner};
use p256::elliptic_curve::sec1::{FromSec1Point, ModulusSize, ToSec1Point};
use p256::elliptic_curve::{CurveArithmetic, Generate, PublicKey, SecretKey, ecdh};
use p256::pkcs8::{AssociatedOid, DecodePrivateKey, DecodePublicKey, EncodePrivateKey, EncodePublicKey};

use super::{Key, Material, Scheme, mismatched, unfit};
use crate::random::SystemRandom;
use crate::{Result, hash};

/// A curve, with ECDSA over a digest. Signatures are `r` followed by `s`.
pub trait Curve:
    AssociatedOid
    + CurveArithmetic<FieldBytesSize: ModulusSize, AffinePoint: FromSec1Point<Self> + ToSec1Point<Self>>
{
    fn sign(key: &SecretKey<Self>, digest: &[u8]) -> Result<Vec<u8>>;
    fn verify(key: &PublicKey<Self>, digest: &[u8], signature: &[u8]) -> bool;
}

macro_rules! curves {
    ($($module:ident::$curve:ident),*) => {$(
        impl Curve for $module::$curve {
            fn sign(key: &SecretKey<Self>, digest: &[u8]) -> Result<Vec<u8>> {
                let signature: $module::ecdsa::Signature =
                    $module::ecdsa::SigningKey::from(key).sign_prehash_with_rng(&mut SystemRandom, digest)?;
                Ok(signature.to_vec())
            }

            fn verify(key: &PublicKey<Self>, digest: &[u8], signature: &[u8]) -> bool {
                $module::ecdsa::Signature::from_slice(signature)
                    .and_then(|parsed| $module::ecdsa::VerifyingKey::from(key).verify_prehash(digest, &parsed))
                    .is_ok()
            }
        }
    )*};
}
curves!(p256::NistP256, p384::NistP384, p521::NistP521);

struct NistKey<C: Curve> {
    public: PublicKey<C>,
    private: Option<SecretKey<C>>,
}

pub fn make<C: Curve>(material: &Material<'_>) -> Result<Box<dyn Key>> {
    let public = |public| NistKey::<C> { public, private: None };
    let private = |key: SecretKey<C>| NistKey { public: key.public_key(), private: Some(key) };
    Ok(Box::new(match *material {
        Material::Random { .. } => private(SecretKey::generate_from_rng(&mut SystemRandom)),
        Material::Spki(der) => public(PublicKey::from_public_key_der(der)?),
        Material::Pkcs8(der) => private(SecretKey::from_pkcs8_der(der)?),
        Material::Parts([point]) => public(PublicKey::from_sec1_bytes(point)?),
        Material::Parts([point, scalar]) => {
            let key = private(SecretKey::from_slice(scalar)?);
            if key.public != PublicKey::from_sec1_bytes(point)? {
                return Err(mismatched());
            }
            key
        }
        Material::Parts(_) => return Err("The key is incomplete".into()),
    }))
}

impl<C: Curve> Key for NistKey<C> {
    fn to_public(&self) -> Box<dyn Key> {
        Box::new(Self { public: self.public, private: None })
    }

    fn to_der(&self) -> Result<Vec<u8>> {
        Ok(match &self.private {
            Some(key) => key.to_pkcs8_der()?.as_bytes().to_vec(),
            None => self.public.to_public_key_der()?.into_vec(),
        })
    }

    fn parts(&self) -> Vec<Vec<u8>> {
        let point = self.public.to_sec1_point(false).as_bytes().to_vec();
        [point].into_iter().chain(self.private.iter().map(|key| key.to_bytes().to_vec())).collect()
    }

    fn sign(&self, scheme: &Scheme<'_>, message: &[u8]) -> Result<Vec<u8>> {
        C::sign(self.private.as_ref().ok_or_else(unfit)?, &hash::digest(scheme.hash, message)?)
    }

    fn verify(&self, scheme: &Scheme<'_>, message: &[u8], signature: &[u8]) -> Result<bool> {
        Ok(C::verify(&self.public, &hash::digest(scheme.hash, message)?, signature))
    }

    fn agree(&self, peer: &[u8]) -> Result<Vec<u8>> {
        let (key, peer) = (self.private.as_ref().ok_or_else(unfit)?, PublicKey::<C>::from_sec1_bytes(peer)?);
        Ok(ecdh::diffie_hellman(key.to_nonzero_scalar(), peer.as_affine()).raw_secret_bytes().to_vec())
    }
}
