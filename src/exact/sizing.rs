//! How many spare words make a wrong decode rare.

use super::field::check_bits;
use crate::error::Error;

/// Past so many keys, the bits of safety are far beyond any that can be asked for.
const MAX_COUNTED_KEYS: usize = 1 << 16;

/// The words with which an overfull sketch decodes wrongly at most once in 2 to the `safety_bits`.
///
/// # Errors
/// Unless `bits` is from 2 to 64.
pub fn words_for(bits: u32, capacity: usize, safety_bits: u32) -> Result<usize, Error> {
    check_bits(bits)?;
    let missing = u64::from(safety_bits).saturating_sub(own_safety(bits, capacity));
    Ok(capacity.saturating_add(missing.div_ceil(bits.into()) as usize))
}

/// The largest capacity for which so many words are enough, or 0.
///
/// # Errors
/// Unless `bits` is from 2 to 64.
pub fn capacity_of(bits: u32, words: usize, safety_bits: u32) -> Result<usize, Error> {
    let mut capacity = words;
    while words_for(bits, capacity, safety_bits)? > words && capacity > 0 {
        capacity -= 1;
    }
    Ok(capacity)
}

/// Random words, as many as the capacity, are the sketch of some small set once in 2 to this many.
fn own_safety(bits: u32, capacity: usize) -> u64 {
    let capacity = capacity.min(MAX_COUNTED_KEYS);
    let field_size = 2_f64.powi(bits as i32);
    // The logarithm of the share of all sketches that belong to sets of exactly `size` keys, and of at most so many.
    let mut exactly = -f64::from(bits) * capacity as f64;
    let mut at_most = exactly;
    for size in (1..=capacity).map(|size| size as f64).take_while(|&size| size < field_size) {
        exactly += ((field_size - size) / size).log2();
        at_most = at_most.max(exactly) + (-(at_most - exactly).abs()).exp2().ln_1p() / std::f64::consts::LN_2;
    }
    // Where the true value is whole or a hair more, rounding must not cost a bit.
    (1e-9 - at_most) as u64
}
