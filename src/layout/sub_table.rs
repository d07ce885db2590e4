//! The buckets of one hash function.

use std::ops::{Range, RangeInclusive};

use crate::hash::Word;

/// `width` equal ranges of the hash, of which the first `split` are halved.
/// Buckets lie in the order of the hashes that they hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct SubTable {
    /// The first bucket's index in the sketch.
    pub(crate) start: usize,
    /// At most 2³⁰, or in the compact layout a whole number of segments.
    pub(crate) width: u32,
    /// At most `width`.
    pub(crate) split: u32,
}

impl SubTable {
    #[inline(always)]
    pub(crate) fn len(self) -> usize {
        (self.width + self.split) as usize
    }

    #[inline(always)]
    pub(crate) fn range(self) -> Range<usize> {
        self.start..self.start + self.len()
    }

    /// The bucket of `hash`, counted from `start`. Always less than `len()`:
    /// `half < 2 * width`, so `half / 2 + split < width + split`.
    #[inline(always)]
    pub(crate) fn place<W: Word>(self, hash: W) -> W {
        self.bucket_of_half(hash.mul_high(2 * self.width))
    }

    /// [`place`](Self::place) with a shift for the multiplication, which costs
    /// vectors a third as much. Equal to it when `width` is a power of two, and
    /// less than `len()` for any width.
    #[inline(always)]
    pub(crate) fn place_by_shift<W: Word>(self, hash: W) -> W {
        self.bucket_of_half(hash.shr(self.width.leading_zeros()))
    }

    /// The bucket that holds one of the `2 * width` half ranges.
    #[inline(always)]
    pub(crate) fn bucket_of_half<W: Word>(self, half: W) -> W {
        half.min(half.shr(1).add(W::splat(self.split)))
    }

    /// The first half range that `bucket` holds.
    #[inline(always)]
    pub(crate) fn first_half(self, bucket: u32) -> u32 {
        bucket + bucket.saturating_sub(2 * self.split)
    }

    /// The hashes that land in `bucket`.
    pub(crate) fn hashes_of(self, bucket: u32) -> RangeInclusive<u32> {
        let first = |bucket: u32| (u64::from(self.first_half(bucket)) << 31).div_ceil(self.width.into());
        first(bucket) as u32..=(first(bucket + 1) - 1) as u32
    }

    /// The two kinds of bucket, halved and whole: their indices in the sketch,
    /// and the chance that a key lands in a given one.
    pub(crate) fn classes(self) -> [(Range<usize>, f64); 2] {
        let middle = self.start + 2 * self.split as usize;
        let whole = 1.0 / f64::from(self.width);
        [(self.start..middle, whole / 2.0), (middle..self.range().end, whole)]
    }
}
