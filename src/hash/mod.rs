//! The bucket hash of format version 1, as specified in `docs/format.md`.
//!
//! It is written once, over [`Word`], and runs on one `u32` or on a vector of
//! them. It needs only the 32-bit operations that every SIMD set has.

mod inverse;

use crate::key::Key;

const MULTIPLIER: u32 = 0x735a_2d97;

/// Steps after each 64 bits of key. With fewer, a flip of a few top bits can
/// cancel against the next limb, whatever the seed.
const STEPS_PER_LIMB: usize = 4;

/// One or more 32-bit lanes with wrapping arithmetic.
pub(crate) trait Word: Copy {
    fn splat(value: u32) -> Self;
    fn xor(self, other: Self) -> Self;
    fn add(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    /// The upper half of the 64-bit product.
    fn mul_high(self, other: u32) -> Self;
    fn min(self, other: Self) -> Self;
    /// `value` in the lanes that are greater than `bound`, and 0 in the others. Both are below 2³¹.
    fn if_above(self, bound: u32, value: u32) -> Self;
    /// Shifts right by fewer than 32 bits.
    fn shr(self, bits: u32) -> Self;
}

/// A shift register of three words: it absorbs a key, then yields the key's
/// hash for each sub-table in turn, then its checksum.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hasher<W = u32>([W; 3]);

impl Hasher {
    pub(crate) fn new(seed: u64) -> Self {
        let [first, second] = [split_mix(seed, 1), split_mix(seed, 2)];
        // An odd third word keeps every key off the all-zero fixed point.
        Self([first as u32, (first >> 32) as u32, second as u32 | 1])
    }

    #[inline(always)]
    pub(crate) fn splat<W: Word>(self) -> Hasher<W> {
        let [a, b, c] = self.0;
        Hasher([W::splat(a), W::splat(b), W::splat(c)])
    }

    #[inline(always)]
    pub(crate) fn absorb_key<K: Key>(mut self, key: K) -> Self {
        for index in 0..K::BYTES.div_ceil(8) {
            let limb = key.limb(index);
            self.absorb(limb as u32, (limb >> 32) as u32);
        }
        self
    }

    #[inline(always)]
    pub(crate) fn checksum(mut self) -> u64 {
        let low = self.step();
        join(low, self.step())
    }
}

impl<W: Word> Hasher<W> {
    #[inline(always)]
    pub(crate) fn absorb(&mut self, low: W, high: W) {
        let [a, b, c] = self.0;
        self.0 = [a.xor(low), b.xor(high), c];
        self.skip(STEPS_PER_LIMB);
    }

    /// Yields the next word. Each step is a bijection of the state.
    #[inline(always)]
    pub(crate) fn step(&mut self) -> W {
        let [a, b, c] = self.0;
        let product = a.add(c).mul(W::splat(MULTIPLIER));
        let word = product.xor(product.shr(15));
        self.0 = [b, c, word];
        word
    }

    #[inline(always)]
    pub(crate) fn skip(&mut self, steps: usize) {
        for _ in 0..steps {
            self.step();
        }
    }
}

/// The checksum made of two consecutive words.
#[inline(always)]
pub(crate) fn join(low: u32, high: u32) -> u64 {
    u64::from(low) | u64::from(high) << 32
}

/// Output number `index` of the SplitMix64 generator.
fn split_mix(seed: u64, index: u64) -> u64 {
    let z = seed.wrapping_add(index.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}

impl Word for u32 {
    #[inline(always)]
    fn splat(value: u32) -> Self {
        value
    }
    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        self ^ other
    }
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.wrapping_add(other)
    }
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        self.wrapping_mul(other)
    }
    #[inline(always)]
    fn mul_high(self, other: u32) -> Self {
        ((u64::from(self) * u64::from(other)) >> 32) as u32
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Ord::min(self, other)
    }
    #[inline(always)]
    fn if_above(self, bound: u32, value: u32) -> Self {
        if self > bound { value } else { 0 }
    }
    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        self >> bits
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The largest distance from one half, over all input and output bits, of
    /// the chance that flipping the one flips the other. Buckets depend on a
    /// hash's upper bits, so those are the ones watched.
    fn worst_avalanche_bias<K: Key>(trials: u32) -> f64 {
        let mut rng = fastrand::Rng::with_seed(1);
        let outputs = |hasher: Hasher, key: K| {
            let mut state = hasher.absorb_key(key);
            let hashes = (0..3).fold(0, |all, _| all << 21 | u128::from(state.step() >> 11));
            hashes << 64 | u128::from(state.checksum())
        };
        let mut worst = 0.0_f64;
        for bit in 0..8 * K::BYTES {
            let mut flips = [0_u32; 127];
            for _ in 0..trials {
                let hasher = Hasher::new(rng.u64(..));
                let mut key = K::ZERO;
                let before = outputs(hasher, key);
                bytemuck::bytes_of_mut(&mut key)[bit / 8] ^= 1 << (bit % 8);
                let changed = before ^ outputs(hasher, key);
                for (at, count) in flips.iter_mut().enumerate() {
                    *count += (changed >> at) as u32 & 1;
                }
            }
            let bias = |&count: &u32| (f64::from(count) / f64::from(trials) - 0.5).abs();
            worst = flips.iter().map(bias).fold(worst, f64::max);
        }
        worst
    }

    #[test]
    fn every_key_bit_reaches_every_hash_and_checksum_bit() {
        // One standard deviation is 0.005.
        let biases = [
            worst_avalanche_bias::<u32>(10_000),
            worst_avalanche_bias::<u64>(10_000),
            worst_avalanche_bias::<u128>(10_000),
            worst_avalanche_bias::<[u8; 32]>(10_000),
        ];
        assert!(biases.iter().all(|&bias| bias < 0.027), "{biases:?}");
    }
}
