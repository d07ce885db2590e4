//! Words of any width, packed from the lowest bit.

use crate::error::Error;

/// Appends the words to `bytes`.
pub(super) fn pack(words: &[u64], bits: u32, bytes: &mut Vec<u8>) {
    bytes.reserve((words.len() * bits as usize).div_ceil(8));
    let mut pending = 0_u128;
    let mut pending_bits = 0;
    for &word in words {
        pending |= u128::from(word) << pending_bits;
        pending_bits += bits;
        if pending_bits >= 64 {
            bytes.extend_from_slice(&(pending as u64).to_le_bytes());
            pending >>= 64;
            pending_bits -= 64;
        }
    }
    bytes.extend_from_slice(&pending.to_le_bytes()[..pending_bits.div_ceil(8) as usize]);
}

/// The first `most` words, or all that there are.
pub(super) fn unpack(bytes: &[u8], bits: u32, most: usize) -> Result<Vec<u64>, Error> {
    let bits = bits as usize;
    let bytes_of = |words: usize| words.saturating_mul(bits).div_ceil(8);
    let present = bytes.len().saturating_mul(8) / bits;
    if present == 0 || bytes_of(present) != bytes.len() {
        return Err(Error::Damaged(format!(
            "{} bytes are no whole number of words of {bits} bits",
            bytes.len()
        )));
    }
    let word = |at: usize| {
        let rest = &bytes[at * bits / 8..];
        let mut window = [0; 16];
        let len = rest.len().min(window.len());
        window[..len].copy_from_slice(&rest[..len]);
        (u128::from_le_bytes(window) >> (at * bits % 8)) as u64 & u64::MAX >> (64 - bits)
    };
    let mut words = Vec::from_iter((0..present.min(most)).map(word));
    // Under 8 bits, zeros at the end of a shorter sketch may only be what fills up its last byte.
    while bytes.len() < bytes_of(most) && words.last() == Some(&0) && bytes_of(words.len() - 1) == bytes.len()
    {
        words.pop();
    }
    Ok(words)
}
