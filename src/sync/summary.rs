//! What a branch caches of the items below it. All of it adds up, so a range is a few branches and its edges.

use std::sync::LazyLock;

use super::hashing::{SetHash, Sign};
use crate::estimator::{Evidence, flip};
use crate::layout::{Params, Plan};
use crate::sketch::Sketch;

const HASHES: usize = 4;

/// The sizes of the two cached sketches. Any size that a message has is a fold of one of them.
pub(super) const SMALL_WORDS: usize = 32;
pub(super) const LARGE_WORDS: usize = 1024;

/// Each level of parity bits has an eighth of the items of the one before.
pub(super) const LEVELS: usize = 8;
pub(super) const LEVEL_BYTES: usize = 32;
const LEVEL_BITS: usize = 8 * LEVEL_BYTES;

/// The shape of a sketch of fingerprints.
pub(super) fn params(words: usize) -> Params {
    Params::foldable(words, HASHES).expect("callers keep to the sizes that a message can have")
}

/// Where a fingerprint lands in the cached sketches.
pub(super) struct Marks {
    pub(super) fingerprint: u64,
    /// In the large sketch.
    buckets: [usize; HASHES],
    checksum: u64,
}

impl Marks {
    pub(super) fn of(fingerprint: u64) -> Self {
        static PLAN: LazyLock<Plan> = LazyLock::new(|| Plan::new(params(LARGE_WORDS)));
        let mut hashes = PLAN.hash(fingerprint);
        let buckets =
            std::array::from_fn(|table| PLAN.tables[table].start + PLAN.place(table, &mut hashes) as usize);
        Self { fingerprint, buckets, checksum: hashes.state.checksum() }
    }
}

/// The buckets and the checksum of an engine's sketch, with no more around them.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Cells<const WORDS: usize> {
    pub(super) buckets: [u64; WORDS],
    pub(super) checksum: u64,
}

pub(super) type Large = Cells<LARGE_WORDS>;

impl<const WORDS: usize> Cells<WORDS> {
    pub(super) const EMPTY: Self = Self { buckets: [0; WORDS], checksum: 0 };

    #[inline]
    pub(super) fn toggle(&mut self, marks: &Marks) {
        for bucket in marks.buckets {
            self.buckets[bucket / (LARGE_WORDS / WORDS)] ^= marks.fingerprint;
        }
        self.checksum ^= marks.checksum;
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.buckets.iter_mut().zip(&other.buckets).for_each(|(ours, theirs)| *ours ^= theirs);
        self.checksum ^= other.checksum;
    }

    /// Folds these into a sketch that is no larger.
    pub(super) fn merge_into(&self, sketch: &mut Sketch<u64>) {
        sketch.merge_cells((params(WORDS), bytemuck::cast_slice(&self.buckets)), 1);
        sketch.checks.checksum ^= self.checksum;
    }
}

/// Bits that size a difference.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Parities(pub(super) [u8; LEVELS * LEVEL_BYTES]);

impl Parities {
    pub(super) const EMPTY: Self = Self([0; LEVELS * LEVEL_BYTES]);

    #[inline]
    pub(super) fn toggle(&mut self, fingerprint: u64) {
        let bit = fingerprint as usize % LEVEL_BITS;
        let deepest = (fingerprint / LEVEL_BITS as u64).trailing_zeros() as usize / 3;
        flip(&mut self.0, bit);
        for level in 1..=deepest.min(LEVELS - 1) {
            flip(&mut self.0, level * LEVEL_BITS + bit);
        }
    }

    /// `other` may have only the first levels.
    pub(super) fn merge(&mut self, other: &[u8]) {
        self.0.iter_mut().zip(other).for_each(|(ours, theirs)| *ours ^= theirs);
    }

    /// The first levels, which are enough to size a difference of twice so many items.
    pub(super) fn levels_for(&self, count: u64) -> &[u8] {
        let levels = (1..LEVELS).find(|&levels| 2 * count <= 20 << (3 * levels)).unwrap_or(LEVELS);
        &self.0[..levels * LEVEL_BYTES]
    }

    /// What these and the levels of another set say of the difference.
    pub(super) fn against(mut self, theirs: &[u8]) -> Evidence {
        self.merge(theirs);
        let chance = |level: usize| 1.0 / (LEVEL_BITS << (3 * level)) as f64;
        Evidence::default().with_levels(&self.0[..theirs.len()], LEVEL_BYTES, chance)
    }
}

/// All that a branch caches but its large sketch, which is read more rarely.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Summary {
    pub(super) hash: SetHash,
    pub(super) parities: Parities,
    pub(super) small: Cells<SMALL_WORDS>,
}

impl Summary {
    pub(super) const EMPTY: Self =
        Self { hash: SetHash::EMPTY, parities: Parities::EMPTY, small: Cells::EMPTY };

    /// Leaves the hash as it is.
    #[inline]
    pub(super) fn toggle(&mut self, marks: &Marks) {
        self.parities.toggle(marks.fingerprint);
        self.small.toggle(marks);
    }

    pub(super) fn add(&mut self, sign: Sign, other: &Self) {
        self.hash.add(sign, &other.hash);
        self.parities.merge(&other.parities.0);
        self.small.merge(&other.small);
    }
}
