//! How large a difference seems to be, and the sketch that it takes. Peers need not agree on any of this.

use libm::sqrt;

use super::messages::MIN_WORDS;
use crate::estimator::Evidence;

/// A guess at the differences in a slice.
#[derive(Clone, Copy)]
pub(super) struct Guess {
    pub(super) about: f64,
    /// Its standard deviation.
    error: f64,
}

impl Guess {
    /// From the parities of both sides, which have so many items and are known to differ.
    pub(super) fn of(evidence: &Evidence, [ours, theirs]: [u64; 2]) -> Self {
        let (least, most) = (ours.abs_diff(theirs).max(1) as f64, ours as f64 + theirs as f64);
        let (about, error) = evidence.rough().unwrap_or((most, 0.0));
        Self { about: about.min(most).max(least), error }
    }

    /// For a part of a slice that would have so many, if they are scattered evenly.
    pub(super) fn of_share(about: f64) -> Self {
        Self { about, error: sqrt(about + about * about / 64.0) }
    }

    /// A sketch of this size decodes about 19 times in 20.
    pub(super) fn words(self) -> usize {
        (1.34 * (self.about + 1.8 * self.error) + 5.0 * sqrt(self.about)) as usize + MIN_WORDS
    }

    /// Whether a list of so many items is the shorter way. Its answer has only a bit for each.
    pub(super) fn is_dense(self, count: u64) -> bool {
        count as f64 <= 1.2 * self.words() as f64
    }

    /// How many of the differences are our items, and how many theirs.
    pub(super) fn by_side(self, [ours, theirs]: [u64; 2]) -> [f64; 2] {
        let surplus = ours as f64 - theirs as f64;
        [(self.about + surplus) / 2.0, (self.about - surplus) / 2.0]
    }
}
