//! Parity bits from which two peers size a difference that is far too large for their sketches.
//!
//! Each item flips one bit of one level. The first level gets half of the items, the next a quarter, and so on. After
//! an XOR with the peer's bits, some levels are neither empty nor saturated, and those tell the size.

use crate::estimator::Evidence;

pub(super) const MAX_LEVELS: usize = 32;
pub(super) const MAX_LEVEL_BYTES: usize = 128;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct ParityLevels {
    /// A power of two.
    pub(super) level_bytes: usize,
    pub(super) bytes: Vec<u8>,
}

impl ParityLevels {
    /// All levels in their full width, for no items.
    pub(super) fn full() -> Self {
        Self { level_bytes: MAX_LEVEL_BYTES, bytes: vec![0; MAX_LEVELS * MAX_LEVEL_BYTES] }
    }

    /// The width and the number of the levels that size a difference of up to `most` items in `room` bytes.
    pub(super) fn shape_for(most: u64, room: usize) -> (usize, usize) {
        let levels =
            |level_bytes: usize| ((most / level_bytes as u64).max(1).ilog2() as usize + 1).min(MAX_LEVELS);
        let mut level_bytes = MAX_LEVEL_BYTES;
        while level_bytes > 1 && level_bytes * levels(level_bytes) > room {
            level_bytes /= 2;
        }
        (level_bytes, levels(level_bytes))
    }

    pub(super) fn shape(&self) -> (usize, usize) {
        (self.level_bytes, self.bytes.len() / self.level_bytes)
    }

    /// Only [full](Self::full) levels take items. The upper bits of a fingerprint are left to pick its slice.
    #[inline]
    pub(super) fn toggle(&mut self, fingerprint: u64) {
        const BITS: u64 = 8 * MAX_LEVEL_BYTES as u64;
        let level = ((fingerprint / BITS) | (1 << (MAX_LEVELS - 1))).trailing_zeros() as usize;
        let bit = (fingerprint % BITS) as usize;
        self.bytes[level * MAX_LEVEL_BYTES + bit / 8] ^= 1 << (bit % 8);
    }

    /// The first levels, each with its bytes XORed together into fewer.
    pub(super) fn folded(&self, (level_bytes, levels): (usize, usize)) -> Self {
        let mut bytes = vec![0; levels * level_bytes];
        for (into, from) in bytes.chunks_mut(level_bytes).zip(self.bytes.chunks(self.level_bytes)) {
            for part in from.chunks(level_bytes) {
                into.iter_mut().zip(part).for_each(|(ours, theirs)| *ours ^= theirs);
            }
        }
        Self { level_bytes, bytes }
    }

    /// Adds what these levels and the peer's, of the same shape, say of the difference.
    pub(super) fn add_evidence(&self, theirs: &Self, mut evidence: Evidence) -> Evidence {
        let bits = 8 * self.level_bytes;
        let mut share = 1.0;
        for (ours, theirs) in self.bytes.chunks(self.level_bytes).zip(theirs.bytes.chunks(self.level_bytes)) {
            let marked = ours.iter().zip(theirs).map(|(ours, theirs)| (ours ^ theirs).count_ones()).sum();
            share /= 2.0;
            evidence = evidence.with_parities(marked, bits, share / bits as f64);
        }
        evidence
    }
}
