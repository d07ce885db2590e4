//! A one-hash Bloom filter, to spare a hash table all but a few of many keys.

use crate::key::Key;

/// Small sets get a filter that fills the first-level cache; large ones pass
/// about one stranger in `BITS_PER_KEY`.
const MIN_BITS: usize = 1 << 17;
const BITS_PER_KEY: usize = 32;

pub(crate) struct Filter {
    words: Vec<u64>,
    shift: u32,
}

impl Filter {
    pub(crate) fn new<K: Key>(keys: &[K]) -> Self {
        let bits =
            (keys.len() * BITS_PER_KEY).max(MIN_BITS.min(keys.len() << 10)).max(64).next_power_of_two();
        let mut filter = Self { words: vec![0; bits / 64], shift: 64 - bits.ilog2() };
        for &key in keys {
            let bit = filter.bit(key);
            filter.words[bit / 64] |= 1 << (bit % 64);
        }
        filter
    }

    /// The positions of the keys that may be in the set.
    pub(crate) fn candidates<K: Key>(&self, keys: &[K]) -> Vec<usize> {
        let mut found = Vec::new();
        for (at, &key) in keys.iter().enumerate() {
            let bit = self.bit(key);
            if self.words[bit / 64] >> (bit % 64) & 1 != 0 {
                found.push(at);
            }
        }
        found
    }

    #[inline(always)]
    fn bit<K: Key>(&self, key: K) -> usize {
        let mix =
            |hash: u64, limb| (hash.rotate_left(32) ^ key.limb(limb)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        ((0..K::BYTES.div_ceil(8)).fold(0, mix) >> self.shift) as usize
    }
}
