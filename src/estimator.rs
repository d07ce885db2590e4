//! Estimating how many keys a sketch holds, whether or not it decodes.
//!
//! Two kinds of evidence enter one likelihood: the share of empty buckets,
//! which is sharp up to a few times the capacity, and parity bitmaps over ever
//! thinner samples of the keys, which reach any size.

use std::ops::{Range, RangeInclusive};

use libm::{exp2, expm1, log, log2, sqrt};

use crate::key::Key;
use crate::layout::{MAX_HASHES, Params};

const LEVELS: usize = 32;
const BITS: usize = 512;
pub(crate) const LEVEL_BYTES: usize = BITS / 8;

/// Large sketches sample one key in 2⁸ (`cargo bench -- estimator/`).
const MAX_FIRST_LEVEL: u32 = 8;

/// The numbers of levels that an estimator can keep.
pub(crate) const LEVEL_COUNTS: RangeInclusive<usize> = LEVELS - MAX_FIRST_LEVEL as usize..=LEVELS;

/// How many keys a sketch holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Estimate {
    /// The likeliest number, or `None` if the sketch is too full to tell.
    pub about: Option<u64>,
    /// A lower bound, about three standard deviations below the likeliest number.
    pub at_least: u64,
}

/// The parity bits of a sketch [with an estimator](Params::with_estimator).
///
/// Level `l` holds the keys whose checksum has `l` leading zeros. Each flips one bit there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Estimator {
    /// Denser levels are not kept, so most keys cost nothing.
    first: u32,
    levels: Box<[[u8; LEVEL_BYTES]; LEVELS]>,
}

impl Estimator {
    pub(crate) fn new(buckets: usize) -> Self {
        Self { first: Self::first_level(buckets), levels: Box::new([[0; LEVEL_BYTES]; LEVELS]) }
    }

    /// Just dense enough to hold some seventy keys where empty buckets run out.
    fn first_level(buckets: usize) -> u32 {
        (buckets / 24).max(1).ilog2().min(MAX_FIRST_LEVEL)
    }

    /// How many levels are kept.
    pub(crate) fn levels(&self) -> usize {
        LEVELS - self.first as usize
    }

    /// Reads what [`as_bytes`](Self::as_bytes) gave. Bytes of any other length are `None`.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let first = LEVELS.checked_sub(bytes.len() / LEVEL_BYTES)?;
        if !bytes.len().is_multiple_of(LEVEL_BYTES) || first > MAX_FIRST_LEVEL as usize {
            return None;
        }
        let mut estimator = Self { first: first as u32, ..Self::new(0) };
        estimator.levels[first..].as_flattened_mut().copy_from_slice(bytes);
        Some(estimator)
    }

    /// The levels that are kept, as the file format stores them.
    pub fn as_bytes(&self) -> &[u8] {
        self.levels[self.first as usize..].as_flattened()
    }

    /// Keys whose checksum's upper word is at most this are sampled.
    #[inline(always)]
    pub(crate) fn ceiling(&self) -> u32 {
        u32::MAX >> self.first
    }

    #[inline(always)]
    pub(crate) fn toggle(&mut self, checksum: u64) {
        let level = ((checksum >> 32) as u32 | 1).leading_zeros();
        if level >= self.first {
            flip(&mut self.levels[level as usize], checksum as usize % BITS);
        }
    }

    /// XORs the levels that both have, and drops the rest.
    pub(crate) fn merge(&mut self, other: &Self) {
        self.first = self.first.max(other.first);
        for (ours, theirs) in self.levels.as_flattened_mut().iter_mut().zip(other.levels.as_flattened()) {
            *ours ^= theirs;
        }
        self.levels[..self.first as usize].fill([0; LEVEL_BYTES]);
    }
}

/// Flips one of some parity bits.
#[inline(always)]
pub(crate) fn flip(bits: &mut [u8], bit: usize) {
    bits[bit / 8] ^= 1 << (bit % 8);
}

/// Cells that each key hits with one chance, and how many of them show a hit.
#[derive(Clone, Debug)]
struct Cells {
    marked: f64,
    clear: f64,
    chance: f64,
    /// A second hit clears a parity bit, but leaves a bucket occupied.
    parity: bool,
}

impl Cells {
    fn log_likelihood(&self, keys: f64) -> f64 {
        let hits = keys * self.chance;
        let marked = if self.parity { -expm1(-2.0 * hits) / 2.0 } else { -expm1(-hits) };
        // Keys in a bucket can cancel, so even a full sketch has a rare empty one.
        self.marked * log(marked) + self.clear * log((1.0 - marked).max(1e-9))
    }
}

/// Observations of one set, from which to estimate its size.
#[derive(Clone, Debug, Default)]
pub(crate) struct Evidence(Vec<Cells>);

impl Evidence {
    pub(crate) fn with_buckets<K: Key>(self, params: Params, buckets: &[K]) -> Self {
        self.with_cells(params, |range| buckets[range].iter().filter(|&&bucket| bucket == K::ZERO).count())
    }

    /// `count_empty` says how many cells of a range are empty.
    pub(crate) fn with_cells(mut self, params: Params, count_empty: impl Fn(Range<usize>) -> usize) -> Self {
        for (range, chance) in params.classes().into_iter().filter(|(range, _)| !range.is_empty()) {
            let clear = count_empty(range.clone());
            let marked = (range.len() - clear) as f64;
            match self.0.iter_mut().find(|cells| !cells.parity && cells.chance == chance) {
                Some(cells) => {
                    (cells.marked, cells.clear) = (cells.marked + marked, cells.clear + clear as f64)
                }
                None => self.0.push(Cells { marked, clear: clear as f64, chance, parity: false }),
            }
        }
        self
    }

    pub(crate) fn with_estimator(self, estimator: Option<&Estimator>) -> Self {
        let Some(estimator) = estimator else { return self };
        let share =
            |level: usize| 1.0 / (1_u64 << (estimator.first as usize + level + 1).min(LEVELS - 1)) as f64;
        self.with_levels(estimator.as_bytes(), LEVEL_BYTES, |level| share(level) / BITS as f64)
    }

    /// Adds levels of parity bits, however they were made. Each key flips each bit of a level with that level's `chance`.
    pub(crate) fn with_levels(self, bits: &[u8], level_bytes: usize, chance: impl Fn(usize) -> f64) -> Self {
        bits.chunks_exact(level_bytes).enumerate().fold(self, |evidence, (level, bits)| {
            let marked = bits.iter().map(|byte| byte.count_ones()).sum();
            evidence.with_parities(marked, 8 * level_bytes, chance(level))
        })
    }

    /// Adds bits of which each key flips each with `chance`.
    pub(crate) fn with_parities(mut self, marked: u32, bits: usize, chance: f64) -> Self {
        let marked = f64::from(marked);
        self.0.push(Cells { marked, clear: bits as f64 - marked, chance, parity: true });
        self
    }

    /// The size by the first parity bits that are not saturated, and its standard deviation. This is less sharp than
    /// [`estimate`](Self::estimate), and takes a hundredth of the time.
    pub(crate) fn rough(&self) -> Option<(f64, f64)> {
        const SATURATED: f64 = 0.39;
        let is_telling =
            |cells: &&Cells| cells.parity && cells.marked <= SATURATED * (cells.marked + cells.clear);
        let Cells { marked, clear, chance, .. } = *self.0.iter().find(is_telling)?;
        let (bits, share) = (marked + clear, chance * (marked + clear));
        let hits = -log(1.0 - 2.0 * marked / bits) / 2.0;
        // Keys cancel in the bits, and the bits see only a share of the keys.
        let variance = bits / 4.0 * (expm1(4.0 * hits) - 4.0 * hits) + hits * bits * (1.0 - share);
        Some((hits / chance, sqrt(variance) / share))
    }

    /// The maximum-likelihood size. All searches run over its logarithm.
    pub(crate) fn estimate(&self) -> Estimate {
        /// Half the square of three standard deviations.
        const UNLIKELY: f64 = 4.5;

        let marked = self.0.iter().map(|cells| cells.marked).fold(0.0, f64::max);
        if marked == 0.0 {
            return Estimate { about: Some(0), at_least: 0 };
        }
        // From too few keys to mark so many cells, to so many that all are saturated.
        let rarest = self.0.iter().map(|cells| cells.chance).fold(1.0, f64::min);
        let smallest = log2(marked / MAX_HASHES as f64).max(0.0);
        let largest = log2(32.0 / rarest);

        let fit = |size: f64| -> f64 {
            let keys = exp2(size);
            self.0.iter().map(|cells| cells.log_likelihood(keys)).sum()
        };
        // Saturation gives the likelihood a plateau, so the peak is found on a grid first.
        let grid = (smallest as u32..=largest as u32).map(|size| (f64::from(size), fit(f64::from(size))));
        let near =
            grid.reduce(|best, next| if next.1 > best.1 { next } else { best }).map_or(0.0, |best| best.0);
        let best = bisect((near - 1.0).max(0.0), near + 1.0, |size| fit(size + 1e-5) > fit(size));
        let floor = fit(best) - UNLIKELY;
        Estimate {
            about: (fit(largest) < floor).then(|| exp2(best).round() as u64),
            at_least: exp2(bisect(smallest.min(best), best, |size| fit(size) < floor)) as u64,
        }
    }
}

/// Where between `low` and `high` a condition stops holding.
fn bisect(mut low: f64, mut high: f64, holds: impl Fn(f64) -> bool) -> f64 {
    while high - low > 1e-3 {
        let middle = f64::midpoint(low, high);
        if holds(middle) { low = middle } else { high = middle }
    }
    f64::midpoint(low, high)
}
