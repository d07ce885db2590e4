//! The vector that every kernel is written over.

use crate::hash::{Hasher, Word, join};
use crate::key::Key;
use crate::layout::{Placing, Plan};

/// Keys hashed at a time, on every back end.
pub(crate) const LANES: usize = 16;

/// [`LANES`] 32-bit words. Masks have bit `i` set for lane `i`.
pub(crate) trait Lanes: Word + bytemuck::Pod {
    /// The even and the odd words of `self` followed by `other`.
    fn unzip(self, other: Self) -> (Self, Self);

    fn or(self, other: Self) -> Self;

    fn equal(self, other: Self) -> u16;

    /// The mask of the 64 bytes that equal `byte`.
    #[cfg(feature = "files")]
    fn bytes_equal(self, byte: u8) -> u64;

    #[inline(always)]
    fn at_most(self, other: Self) -> u16 {
        self.min(other).equal(self)
    }

    /// Zeroes the lanes that `mask` leaves out.
    #[inline(always)]
    fn keep(self, mask: u16) -> Self {
        let mut lanes = self.to_array();
        for (lane, word) in lanes.iter_mut().enumerate() {
            *word = if u32::from(mask) & 1 << lane == 0 { 0 } else { *word };
        }
        bytemuck::cast(lanes)
    }

    #[inline(always)]
    fn to_array(self) -> [u32; LANES] {
        bytemuck::cast(self)
    }

    /// Moves the items that `mask` picks to the front of `out`, and may
    /// overwrite the rest.
    #[inline(always)]
    fn compress<T: bytemuck::Pod>(items: &[T; LANES], mask: u16, out: &mut [T; LANES]) {
        compress_each(items, mask, out);
    }

    /// Writes `base` plus the position of each set bit to the front of `out`,
    /// and may overwrite the rest.
    #[inline(always)]
    fn positions(mut bits: u64, base: u32, out: &mut [u32; 64]) {
        // Eight at a time: a loop that ends on the last bit would mispredict.
        for group in out.as_chunks_mut::<8>().0 {
            for slot in group {
                *slot = base.wrapping_add(bits.trailing_zeros());
                bits &= bits.wrapping_sub(1);
            }
            if bits == 0 {
                break;
            }
        }
    }
}

/// [`Lanes::compress`], an item at a time.
#[inline(always)]
pub(super) fn compress_each<T: Copy>(items: &[T; LANES], mask: u16, out: &mut [T; LANES]) {
    let mut kept = 0;
    for (lane, &item) in items.iter().enumerate() {
        out[kept % LANES] = item;
        kept += usize::from(mask >> lane & 1);
    }
}

/// A batch of keys, transposed: vector `i` holds word `i` of every key.
#[derive(Clone, Copy)]
pub(super) struct Batch<L> {
    words: [L; 8],
    limbs: usize,
}

impl<L: Lanes> Batch<L> {
    #[inline(always)]
    pub(super) fn load<K: Key>(keys: &[K; LANES]) -> Self {
        let count = K::BYTES / 4;
        let mut words = [L::splat(0); 8];
        if cfg!(target_endian = "little") {
            let bytes: &[u8] = bytemuck::cast_slice(keys);
            for i in 0..count {
                words[i] = bytemuck::pod_read_unaligned(&bytes[64 * i..64 * (i + 1)]);
            }
            // Each pass rotates the bits of a word's position by one.
            for _ in 0..count.ilog2() {
                let before = words;
                for i in 0..count / 2 {
                    (words[i], words[count / 2 + i]) = before[2 * i].unzip(before[2 * i + 1]);
                }
            }
        } else {
            for (i, word) in words[..count].iter_mut().enumerate() {
                *word = bytemuck::cast(keys.map(|key| (key.limb(i / 2) >> (i % 2 * 32)) as u32));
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

    #[inline(always)]
    pub(super) fn absorb(&self, mut hasher: Hasher<L>) -> Hasher<L> {
        for limb in 0..self.limbs {
            hasher.absorb(self.words[2 * limb], self.words[2 * limb + 1]);
        }
        hasher
    }

    /// Each key's bucket in one sub-table, and the state after that hash.
    #[inline(always)]
    pub(super) fn place(&self, plan: &Plan, placing: Placing, table: usize) -> (L, Hasher<L>) {
        let mut hashes = plan.hashes_of(placing, self.absorb(plan.hasher.splat()));
        hashes.state.skip(table);
        (plan.place(placing, table, &mut hashes), hashes.state)
    }

    /// The state that yields the checksums.
    #[inline(always)]
    pub(super) fn past_buckets(&self, plan: &Plan) -> Hasher<L> {
        let mut state = plan.hashes_of(plan.placing, self.absorb(plan.hasher.splat())).state;
        state.skip(plan.hashes);
        state
    }
}

/// The [`LANES`] items from `at`.
#[inline(always)]
pub(super) fn window<T>(items: &mut [T], at: usize) -> &mut [T; LANES] {
    items[at..].first_chunk_mut().expect("buffers have a batch to spare")
}

/// The XOR of sixteen checksums, given as their lower and upper words.
#[inline(always)]
pub(super) fn fold_checksums<L: Lanes>(low: L, high: L) -> u64 {
    low.to_array().into_iter().zip(high.to_array()).fold(0, |sum, (low, high)| sum ^ join(low, high))
}
