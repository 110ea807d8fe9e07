//! AES in the modes of Web Crypto.

use aes::cipher::block_padding::Pkcs7;
use aes::cipher::{
    BlockCipherDecrypt, BlockCipherEncrypt, BlockModeDecrypt, BlockModeEncrypt, KeyInit, KeyIvInit,
    StreamCipher, consts,
};
use aes_gcm::{AeadInOut, AesGcm};
use aes_kw::AesKw;

use crate::hash::equal_in_constant_time;
use crate::{Result, STEP, zeroed};

const BLOCK: usize = 16;
/// Key wrapping makes six slow passes with no safepoint, and is meant for keys.
const WRAP_LIMIT: usize = 1 << 20;
/// The same words for every failure to decrypt, so that they tell nothing about the plaintext.
const NOT_DECRYPTED: &str = "The data could not be decrypted";

/// A mode of operation, with its parameters.
pub enum Mode<'a> {
    /// With PKCS #7 padding.
    Cbc { iv: &'a [u8] },
    /// Only the last `counter_bits` of the counter block count, and they wrap.
    Ctr { counter: &'a [u8], counter_bits: u32 },
    /// The first `tag_length` bytes of the tag follow the ciphertext.
    Gcm { iv: &'a [u8], associated: &'a [u8], tag_length: usize },
    /// The key wrap of RFC 3394.
    Kw,
}

/// Which way to run a cipher.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Encrypt,
    Decrypt,
}

trait Aes: BlockCipherEncrypt<BlockSize = consts::U16> + BlockCipherDecrypt + KeyInit {}
impl<T: BlockCipherEncrypt<BlockSize = consts::U16> + BlockCipherDecrypt + KeyInit> Aes for T {}

/// Encrypts or decrypts `data`, in place where the mode allows.
pub fn run(direction: Direction, mode: &Mode<'_>, key: &[u8], data: Vec<u8>) -> Result<Vec<u8>> {
    match key.len() {
        16 => run_with::<aes::Aes128>(direction, mode, key, data),
        24 => run_with::<aes::Aes192>(direction, mode, key, data),
        _ => run_with::<aes::Aes256>(direction, mode, key, data),
    }
}

fn run_with<C: Aes>(direction: Direction, mode: &Mode<'_>, key: &[u8], data: Vec<u8>) -> Result<Vec<u8>> {
    match *mode {
        Mode::Cbc { iv } => cbc::<C>(direction, key, iv, data),
        Mode::Ctr { counter, counter_bits } => ctr::<C>(key, counter, counter_bits, data),
        Mode::Gcm { iv, associated, tag_length } => {
            gcm::<C>(direction, key, iv, associated, tag_length, data)
        }
        Mode::Kw => key_wrap::<C>(direction, key, &data),
    }
}

fn grow(data: &mut Vec<u8>, extra: usize) {
    boam_guard::require(data.len() + extra);
    data.reserve_exact(extra);
    data.resize(data.len() + extra, 0);
}

fn cbc<C: Aes>(direction: Direction, key: &[u8], iv: &[u8], mut data: Vec<u8>) -> Result<Vec<u8>> {
    let length = data.len();
    // Everything before the last step is whole blocks without padding.
    let last_step = length.saturating_sub(1) / STEP * STEP;
    let steps = |data: &mut [u8], apply: &mut dyn FnMut(&mut [aes::Block])| {
        for step in data[..last_step].chunks_mut(STEP) {
            boam_guard::safepoint();
            apply(aes::Block::slice_as_chunks_mut(step).0);
        }
    };
    let rest = if direction == Direction::Encrypt {
        let mut cipher = cbc::Encryptor::<C>::new_from_slices(key, iv)?;
        grow(&mut data, BLOCK);
        steps(&mut data, &mut |blocks| cipher.encrypt_blocks(blocks));
        cipher.encrypt_padded::<Pkcs7>(&mut data[last_step..], length - last_step)?.len()
    } else {
        let mut cipher = cbc::Decryptor::<C>::new_from_slices(key, iv)?;
        steps(&mut data, &mut |blocks| cipher.decrypt_blocks(blocks));
        cipher.decrypt_padded::<Pkcs7>(&mut data[last_step..]).map_err(|_| NOT_DECRYPTED)?.len()
    };
    data.truncate(last_step + rest);
    Ok(data)
}

fn ctr<C: Aes>(key: &[u8], counter: &[u8], counter_bits: u32, mut data: Vec<u8>) -> Result<Vec<u8>> {
    let first = u128::from_be_bytes(counter.try_into()?);
    let mask = u128::MAX >> (128 - counter_bits.clamp(1, 128));
    if data.len().div_ceil(BLOCK).saturating_sub(1) as u128 > mask {
        return Err("The counter is too short for the data".into());
    }
    // The crate counts in all 128 bits, so the data after the counter wraps is a second run.
    let before_wrap = (mask - (first & mask)).saturating_add(1).saturating_mul(BLOCK as u128);
    let wrap = before_wrap.min(data.len() as u128) as usize;
    let (head, tail) = data.split_at_mut(wrap);
    for (start, part) in [(first, head), (first & !mask, tail)] {
        let mut cipher = ctr::Ctr128BE::<C>::new_from_slices(key, &start.to_be_bytes())?;
        for step in part.chunks_mut(STEP) {
            boam_guard::safepoint();
            cipher.try_apply_keystream(step)?;
        }
    }
    Ok(data)
}

/// Encrypts `data` in place, and gives the whole tag.
fn gcm_encrypt<C: Aes>(key: &[u8], iv: &[u8], associated: &[u8], data: &mut [u8]) -> Result<aes_gcm::Tag> {
    boam_guard::safepoint();
    let cipher = C::new_from_slice(key)?;
    // The crate takes the length of the IV as a type.
    macro_rules! by_iv_length {
        ($($length:ident)*) => {
            $(if let Ok(iv) = iv.try_into() {
                let gcm = AesGcm::<&C, consts::$length>::from(&cipher);
                return Ok(gcm.encrypt_inout_detached(iv, associated, data.into())?);
            })*
        };
    }
    by_iv_length!(U12 U13 U14 U15 U16 U20 U24 U32 U48 U64 U96 U128);
    Err("The iv must have 12 to 16, 20, 24, 32, 48, 64, 96 or 128 bytes".into())
}

fn gcm<C: Aes>(
    direction: Direction,
    key: &[u8],
    iv: &[u8],
    associated: &[u8],
    tag_length: usize,
    mut data: Vec<u8>,
) -> Result<Vec<u8>> {
    if !(4..=BLOCK).contains(&tag_length) {
        return Err("The tag must have 4 to 16 bytes".into());
    }
    if direction == Direction::Encrypt {
        let (length, tag) = (data.len(), gcm_encrypt::<C>(key, iv, associated, &mut data)?);
        grow(&mut data, tag_length);
        data[length..].copy_from_slice(&tag[..tag_length]);
        return Ok(data);
    }
    // The crate's decryption takes the length of the tag as a type too, which would multiply the code by
    // seven. Encrypting the ciphertext gives the plaintext, and encrypting that gives the expected tag.
    let given = data.split_off(data.len().checked_sub(tag_length).ok_or(NOT_DECRYPTED)?);
    gcm_encrypt::<C>(key, iv, &[], &mut data)?;
    boam_guard::require(data.len());
    let expected = gcm_encrypt::<C>(key, iv, associated, &mut data.clone())?;
    if equal_in_constant_time(&given, &expected[..tag_length]) { Ok(data) } else { Err(NOT_DECRYPTED.into()) }
}

fn key_wrap<C: Aes>(direction: Direction, key: &[u8], data: &[u8]) -> Result<Vec<u8>> {
    let least = if direction == Direction::Encrypt { 16 } else { 24 };
    if !(least..=WRAP_LIMIT).contains(&data.len()) || !data.len().is_multiple_of(8) {
        return Err(format!("AES-KW takes a multiple of 8 bytes, from {least} to {WRAP_LIMIT}").into());
    }
    let (cipher, mut output) = (AesKw::<C>::new_from_slice(key)?, zeroed(data.len() + 8));
    Ok(match direction {
        Direction::Encrypt => cipher.wrap_key(data, &mut output)?,
        Direction::Decrypt => cipher.unwrap_key(data, &mut output).map_err(|_| NOT_DECRYPTED)?,
    }
    .to_vec())
}
