//! Keys in the lanes of vectors.

use super::lanes::{LANES, Lanes};
use crate::hash::{Hasher, Word, join};
use crate::key::Key;
use crate::layout::Plan;

/// The keys in two batches.
pub(super) const PAIR: usize = 2 * LANES;

/// A batch of keys, transposed: vector `i` holds word `i` of every key.
#[derive(Clone, Copy)]
pub(super) struct KeyLanes<W> {
    words: [W; 8],
    limbs: usize,
}

impl<L: Lanes> KeyLanes<L> {
    #[inline(always)]
    pub(super) fn load<K: Key>(keys: &[K; LANES]) -> Self {
        let count = K::BYTES / 4;
        let mut words = [L::splat(0); 8];
        if cfg!(target_endian = "big") {
            for (i, word) in words[..count].iter_mut().enumerate() {
                *word = bytemuck::cast(keys.map(|key| (key.limb(i / 2) >> (i % 2 * 32)) as u32));
            }
        } else if count == 1 {
            words[0] = vector_at(keys, 0);
        } else if count == 2 {
            (words[0], words[1]) = vector_at::<K, L>(keys, 0).unzip(vector_at(keys, 1));
        } else {
            // Loads put each key's 16 bytes into the right quarter, so that no shuffle has to cross quarters.
            for (part, words) in words[..count].as_chunks_mut::<4>().0.iter_mut().enumerate() {
                let first = quarters::<K, L>(keys, 0, part).unzip_quarters(quarters(keys, 1, part));
                let second = quarters::<K, L>(keys, 2, part).unzip_quarters(quarters(keys, 3, part));
                (words[0], words[2]) = first.0.unzip_quarters(second.0);
                (words[1], words[3]) = first.1.unzip_quarters(second.1);
            }
        }
        Self { words, limbs: count.div_ceil(2) }
    }

    /// The mask of the keys that are 0.
    #[inline(always)]
    pub(super) fn zeros(&self) -> u16 {
        let mut any = self.words[0];
        for i in 1..2 * self.limbs {
            any = any.or(self.words[i]);
        }
        any.equal(L::splat(0))
    }
}

impl<L: Lanes> KeyLanes<[L; 2]> {
    #[inline(always)]
    pub(super) fn load_pair<K: Key>(keys: &[K; PAIR]) -> Self {
        let halves = keys.as_chunks().0;
        let first = KeyLanes::<L>::load(&halves[0]);
        let second = KeyLanes::<L>::load(&halves[1]);
        let mut words = [[L::splat(0); 2]; 8];
        for (i, word) in words[..2 * first.limbs].iter_mut().enumerate() {
            *word = [first.words[i], second.words[i]];
        }
        Self { words, limbs: first.limbs }
    }

    /// One of the two batches.
    #[inline(always)]
    pub(super) fn half(&self, half: usize) -> KeyLanes<L> {
        let mut words = [L::splat(0); 8];
        for (word, pair) in words.iter_mut().zip(&self.words[..2 * self.limbs]) {
            *word = pair[half];
        }
        KeyLanes { words, limbs: self.limbs }
    }
}

impl<W: Word> KeyLanes<W> {
    #[inline(always)]
    pub(super) fn absorb(&self, plan: &Plan) -> Hasher<W> {
        let mut hasher = plan.hasher.splat();
        for limb in 0..self.limbs {
            hasher.absorb(self.words[2 * limb], self.words[2 * limb + 1]);
        }
        hasher
    }

    /// Each key's bucket in one sub-table.
    #[inline(always)]
    pub(super) fn place(&self, plan: &Plan, table: usize) -> W {
        let mut hashes = plan.hashes_of(self.absorb(plan));
        // Straight code for the usual cases spares a loop that only moves registers.
        match table {
            0 => {}
            1 => hashes.state.skip(1),
            2 => hashes.state.skip(2),
            _ => {
                hashes.state.skip(3);
                hashes.state.skip(table - 3);
            }
        }
        plan.place(table, &mut hashes)
    }
}

/// The 64 bytes of `keys` that start at `64 * index`.
#[inline(always)]
fn vector_at<K: Key, L: Lanes>(keys: &[K; LANES], index: usize) -> L {
    bytemuck::cast(bytemuck::cast_slice::<K, u8>(keys).as_chunks::<64>().0[index])
}

/// Sixteen bytes of every fourth key from `first` on: their first such `part`, or their second.
#[inline(always)]
fn quarters<K: Key, L: Lanes>(keys: &[K; LANES], first: usize, part: usize) -> L {
    let parts = bytemuck::cast_slice::<K, u8>(keys).as_chunks::<16>().0;
    let of_key = |key: usize| bytemuck::cast::<_, wide::u32x4>(parts[key * K::BYTES / 16 + part]);
    bytemuck::cast([of_key(first), of_key(first + 4), of_key(first + 8), of_key(first + 12)])
}

/// Keys in whole pairs of batches. The last pair is filled up with zeros, which change no bucket.
pub(super) struct Pairs<'a, K> {
    whole: &'a [[K; PAIR]],
    last: [K; PAIR],
    keys: usize,
}

impl<'a, K: Key> Pairs<'a, K> {
    #[inline(always)]
    pub(super) fn new(keys: &'a [K]) -> Self {
        let (whole, rest) = keys.as_chunks();
        let mut last = [K::ZERO; PAIR];
        last[..rest.len()].copy_from_slice(rest);
        Self { whole, last, keys: keys.len() }
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.keys.div_ceil(PAIR)
    }

    #[inline(always)]
    pub(super) fn get(&self, index: usize) -> &[K; PAIR] {
        let pair = self.whole.get(index).unwrap_or(&self.last);
        // Otherwise the compiler makes this choice again for each piece of a wide key that it loads.
        if K::BYTES > 8 { std::hint::black_box(pair) } else { pair }
    }

    /// How many keys of a pair are not filling.
    #[inline(always)]
    pub(super) fn keys_in(&self, index: usize) -> usize {
        if index < self.whole.len() { PAIR } else { self.keys % PAIR }
    }
}

/// The XOR of sixteen checksums, given as their lower and upper words.
#[inline(always)]
pub(super) fn fold_checksums<L: Lanes>(low: L, high: L) -> u64 {
    let fold = |words: [u32; LANES]| words.into_iter().fold(0, |sum, word| sum ^ word);
    join(fold(low.to_array()), fold(high.to_array()))
}
