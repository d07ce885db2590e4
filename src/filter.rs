//! A blocked Bloom filter, to spare a hash table all but a few of many keys.

use std::marker::PhantomData;

use crate::kernels::prefetch;
use crate::key::Key;

// These were set with `cargo bench -- sides/`.

/// The bits that each key gets, as far as they fit so many words: those of the first-level cache, of the second, and any.
const ROOM: [(usize, usize); 3] = [(512, 1 << 11), (16, 1 << 15), (8, usize::MAX)];

/// A filter of more words than this misses the second-level cache.
const CACHED_WORDS: usize = 1 << 16;

/// Keys between prefetching a place and reading it.
const LEAD: usize = 32;

/// Keys that are hashed at a time.
pub(crate) const BLOCK: usize = 1024;

/// The three bits that a key sets in its word. Looking them up takes fewer steps than shifting them into place.
static PATTERNS: [u64; 1024] = {
    let (mut patterns, mut at, mut state) = ([0_u64; 1024], 0, 1_u64);
    while at < patterns.len() {
        state = state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
        patterns[at] |= 1 << (state >> 58);
        if patterns[at].count_ones() == 3 {
            at += 1;
        }
    }
    patterns
};

/// Turns away nearly all keys that are not among a few, in about a nanosecond each.
///
/// After a decode, this finds the records behind the difference in one more pass over the keys.
///
/// ```
/// let difference = [7_u64, 900];
/// let keys = Vec::from_iter(0..1000_u64);
/// let mut places = xorsketch::Filter::new(&difference).candidates(&keys);
/// places.retain(|&at| difference.contains(&keys[at]));
/// assert_eq!(places, [7, 900]);
/// ```
#[derive(Clone, Debug)]
pub struct Filter<K> {
    key: PhantomData<K>,
    words: Vec<u64>,
    /// Random, so that nobody can choose keys that crowd one place of a table that is built on the same hash.
    seed: u64,
}

impl<K: Key> Filter<K> {
    /// A filter that lets these keys pass. It takes one or two bytes for each, or at most 256 KB.
    pub fn new(keys: &[K]) -> Self {
        let words_for = |(bits, most): (usize, usize)| (keys.len().saturating_mul(bits) / 64).min(most);
        let len = ROOM.into_iter().map(words_for).fold(0, usize::max);
        let words = crate::memory::zeroed_vec(len.next_power_of_two());
        let mut filter = Self { key: PhantomData, words, seed: ahash::RandomState::new().hash_one(0) };
        for (at, &key) in keys.iter().enumerate() {
            if let Some(&soon) = keys.get(at + LEAD) {
                prefetch::item(filter.words.as_ptr(), filter.word(filter.hash(soon)));
            }
            let hash = filter.hash(key);
            let word = filter.word(hash);
            filter.words[word] |= pattern(hash);
        }
        filter
    }

    /// The positions of the keys that may be in the set: all that are, and a few in a hundred of the others.
    pub fn candidates(&self, keys: &[K]) -> Vec<usize> {
        let mut found = Vec::new();
        let mut passed = [0; BLOCK];
        for (number, block) in keys.chunks(BLOCK).enumerate() {
            found.extend(self.sift(block, &mut passed).iter().map(|&at| number * BLOCK + usize::from(at)));
        }
        found
    }

    /// The same for at most a block of keys, in `passed`.
    pub(crate) fn sift<'a>(&self, keys: &[K], passed: &'a mut [u16; BLOCK]) -> &'a [u16] {
        let mut count = 0;
        let mut test = |at: usize, hash: u64| {
            passed[count % BLOCK] = at as u16;
            count += usize::from(pattern(hash) & !self.words[self.word(hash)] == 0);
        };
        if self.words.len() <= CACHED_WORDS {
            keys.iter().enumerate().for_each(|(at, &key)| test(at, self.hash(key)));
        } else {
            let mut hashes = [0; LEAD];
            for at in 0..keys.len() + LEAD {
                if at >= LEAD {
                    test(at - LEAD, hashes[at % LEAD]);
                }
                if let Some(&key) = keys.get(at) {
                    hashes[at % LEAD] = self.hash(key);
                    prefetch::item(self.words.as_ptr(), self.word(hashes[at % LEAD]));
                }
            }
        }
        &passed[..count]
    }

    #[inline(always)]
    pub(crate) fn hash(&self, key: K) -> u64 {
        let mix = |hash: u64, limb| {
            let product = u128::from(hash ^ key.limb(limb)) * 0x9e37_79b9_7f4a_7c15;
            product as u64 ^ (product >> 64) as u64
        };
        (0..K::BYTES.div_ceil(8)).fold(self.seed, mix)
    }

    #[inline(always)]
    fn word(&self, hash: u64) -> usize {
        (hash >> 32) as usize & (self.words.len() - 1)
    }
}

#[inline(always)]
fn pattern(hash: u64) -> u64 {
    PATTERNS[hash as usize % PATTERNS.len()]
}
