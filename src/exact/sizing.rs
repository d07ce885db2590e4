//! How many spare words make a wrong decode of hashed keys rare.
//!
//! This holds for words of any width from one bit up. It imports nothing, because the C library
//! compiles it too: minisketch's sizing functions answer for widths that no sketch can have.

/// Past so many keys the count of safety bits stands still, at nearly a million.
const MAX_COUNTED_KEYS: usize = 1 << 16;

/// A share that falls below 2 to the minus this is scaled up by as much.
const RESCALED_BITS: u64 = 64;

/// The words with which an overfull sketch decodes wrongly at most once in 2 to the `safety_bits`.
pub(crate) fn words_for(bits: u32, capacity: usize, safety_bits: u32) -> usize {
    let wanted = u64::from(safety_bits);
    if least_own_safety(bits, capacity) >= wanted {
        return capacity;
    }
    let missing = wanted.saturating_sub(own_safety(bits, capacity));
    capacity.saturating_add(missing.div_ceil(bits.into()) as usize)
}

/// The largest capacity for which so many words are enough, or 0.
pub(crate) fn capacity_of(bits: u32, words: usize, safety_bits: u32) -> usize {
    let mut capacity = words;
    loop {
        // One key less spares at most one word, so this never steps past the answer.
        let excess = words_for(bits, capacity, safety_bits) - words;
        if excess == 0 || capacity == 0 {
            return capacity;
        }
        capacity = capacity.saturating_sub(excess);
    }
}

/// A bound that spares most calls the exact count. For as many keys as the field has, the safety is at least the
/// logarithm of their number's factorial, which is more than (keys / 3) to the power of the keys. Further words
/// are all spare.
fn least_own_safety(bits: u32, capacity: usize) -> u64 {
    let capacity = capacity.min(MAX_COUNTED_KEYS) as u64;
    let keys = capacity.min((1 << bits.min(32)) - 1);
    keys * u64::from((keys / 3).max(1).ilog2()) + (capacity - keys) * u64::from(bits)
}

/// Random words, as many as the capacity, are the sketch of some small set at most once in 2 to this many.
fn own_safety(bits: u32, capacity: usize) -> u64 {
    // Past 100 bits, the field's size makes no difference that a float could show.
    let one_element = 1.0 / (1_u128 << bits.min(100)) as f64;
    // Of all sketches of `size` words, the share that belong to sets of exactly `size` keys, and of at most so many.
    let (mut exactly, mut at_most) = (1.0, 1.0);
    let mut safety = 0;
    let rescaling = (1_u128 << RESCALED_BITS) as f64;
    for size in (1..=capacity.min(MAX_COUNTED_KEYS)).map(|size| size as f64) {
        exactly *= (1.0 / size - one_element).max(0.0);
        at_most = at_most * one_element + exactly;
        if at_most * rescaling < 1.0 {
            exactly *= rescaling;
            at_most *= rescaling;
            safety += RESCALED_BITS;
        }
    }
    // Where the true value is whole or a hair more, rounding must not cost a bit.
    safety + u64::from((((1.0 + 1e-9) / at_most) as u128).ilog2())
}
