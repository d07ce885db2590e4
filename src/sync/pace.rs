//! How large the next slice and its sketch should be. Peers need not agree on these sizes.
//!
//! The constants were set with `cargo bench --bench sync`.

use super::hashing::{END, Slice, Width};
use crate::estimator::Estimate;

/// The words of the smallest sketch, which nearly always gives back up to 10 differences.
const FIRST_WORDS: usize = 32;
/// The differences that the smallest sketch is planned for.
const FIRST_DIFFERENCES: f64 = 8.0;

/// The words of a *probe*: the sketch that comes with parities, when the size of a difference is still unknown.
pub(super) const PROBE_WORDS: usize = 128;

/// A sketch for d differences has so many words for each, and so many for each of √d.
const WORDS_EACH: f64 = 1.44;
const WORDS_FOR_SCATTER: f64 = 5.0;

/// A sketch that fails raises the density at least by this factor, so that an exchange cannot go round in circles.
const GROWTH: f64 = 1.25;

/// Past this density, hashes are not spread as they should be, and only lists make sense.
const MAX_DENSITY: f64 = (1_u64 << 48) as f64;

/// What is known of how the differences are spread, and where the exchange has set out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pace {
    /// The differences that there would be in all, if they were everywhere as dense as they seem to be next.
    density: f64,
    /// The upper bits of the hash at which the first slice starts.
    pub(super) origin: u16,
}

impl Pace {
    pub(super) fn new(differences: u64, origin: u16) -> Self {
        Self { density: (differences as f64).clamp(FIRST_DIFFERENCES, MAX_DENSITY), origin }
    }

    pub(super) fn expecting(self, differences: u64) -> Self {
        Self::new(differences, self.origin)
    }

    pub(super) fn first_hash(self) -> u128 {
        u128::from(self.origin) << (u128::BITS - u16::BITS)
    }

    /// Where the slice after one that ends at `end` starts, unless the exchange has gone all the way round.
    pub(super) fn start_after(self, end: u128) -> Option<u128> {
        let start = if end == END { 0 } else { end };
        (start != self.first_hash()).then_some(start)
    }

    /// The longest slice from `start`.
    pub(super) fn rest(self, start: u128) -> Slice {
        Slice { start, end: if start < self.first_hash() { self.first_hash() } else { END } }
    }

    pub(super) fn density(self) -> u64 {
        self.density as u64
    }

    pub(super) fn is_crowded(self) -> bool {
        self.density >= MAX_DENSITY
    }

    /// The slice from `start` whose sketch fits in `room` bytes, and whose differing items do in another message.
    pub(super) fn slice(self, start: u128, width: Width, room: usize, item_bytes: usize) -> Slice {
        let with_margin = |count: f64, deviations: f64| count - deviations * count.sqrt();
        let by_items = with_margin((room / item_bytes) as f64, 2.0);
        let by_words =
            with_margin((room / width.bytes()) as f64 / WORDS_EACH, WORDS_FOR_SCATTER / WORDS_EACH);
        let share = by_items.min(by_words).max(FIRST_DIFFERENCES) / self.density;
        let (rest, end) = (self.rest(start), start.saturating_add((share * END as f64) as u128));
        if end >= rest.end { rest } else { Slice { start, end: width.key(end) } }
    }

    /// The words of a sketch that will nearly always decode this slice.
    pub(super) fn words(self, slice: Slice) -> usize {
        let differences = self.density * slice.share();
        ((WORDS_EACH * differences + WORDS_FOR_SCATTER * differences.sqrt()) as usize).max(FIRST_WORDS)
    }

    /// Learns from a slice that had so many differences.
    pub(super) fn after_success(self, slice: Slice, found: usize) -> Self {
        let (found, expected) = (found as f64, self.density * slice.share());
        let seen = found / slice.share();
        // A surprise marks the edge of what an earlier exchange has done, and anything less is chance.
        let is_surprise = (found - expected).abs() > 2.5 * expected.sqrt();
        let density =
            if is_surprise { seen.max(self.density / 4.0) } else { (3.0 * self.density + seen) / 4.0 };
        self.expecting(density as u64)
    }

    /// Learns from a sketch that has failed. The two sides' counts of its slice differ by `count_gap`.
    pub(super) fn after_failure(
        self,
        slice: Slice,
        estimate: Estimate,
        count_gap: u64,
        was_probe: bool,
    ) -> Self {
        let differences = estimate.about.unwrap_or(estimate.at_least).max(count_gap);
        // A probe is not sized by the density, so its failure says nothing against that.
        let least = if was_probe { self.density } else { self.density * GROWTH };
        self.expecting((differences as f64 / slice.share()).max(least) as u64)
    }
}
