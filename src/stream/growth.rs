//! How long the next prefix should be, given what is known of the size of the difference.

use crate::estimator::Estimate;
use crate::layout::{Params, sizing};

/// After a stall the prefix grows by `FIRST_INCREMENT · √d` words, and by
/// `GROWTH` times more after each further one. Smaller values save bytes and
/// cost attempts (`cargo bench -- stream/`).
const FIRST_INCREMENT: f64 = 0.55;
const GROWTH: f64 = 1.4;

/// The words that a short exchange may take for each difference, with three to seven hashes.
const PROMISED_WORDS: [f64; 5] = [1.7, 1.7, 1.9, 2.1, 2.3];

/// A prefix that fails at most this often is ample, even if the promise would allow a longer one.
const AMPLE_FAILURE_RATE: f64 = 1e-3;

/// What a search is sparing with.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Sparing {
    /// It creeps up on the shortest prefix that decodes.
    Bytes,
    /// It takes as much as it has promised for the smallest difference that is plausible.
    RoundTrips {
        /// The words that it may take beside those for each difference.
        spare_words: usize,
        /// The smaller of the two sketches.
        whole: Params,
        /// Whether that has parity bits, which size a difference before the second request.
        has_strata: bool,
        /// The requests that have been answered.
        replies: usize,
    },
}

/// What is known after a look at a prefix.
pub(super) struct Knowledge {
    /// The shape of that prefix.
    pub(super) prefix: Params,
    pub(super) estimate: Estimate,
    /// The attempts that have failed before this prefix, and the keys that all attempts have peeled.
    pub(super) failures: u32,
    pub(super) found: usize,
}

impl Knowledge {
    /// The length to go on to at once, unless this one is worth an attempt.
    pub(super) fn length_before_attempt(&self, sparing: Sparing) -> Option<usize> {
        let (prefix, len) = (self.prefix, self.prefix.buckets());
        let at_least = self.estimate.at_least as f64;
        if let Sparing::RoundTrips { .. } = sparing {
            // Near the threshold, luck is worth a few times the square root.
            let is_hopeless = needed(prefix, at_least) > len + 3 * len.isqrt();
            return is_hopeless.then(|| self.length_after_failure(sparing));
        }
        let Some(about) = self.estimate.about else { return Some(needed(prefix, at_least).max(2 * len)) };
        let about = about as f64;
        // Where a margin costs under 2% in bytes, it spares most second attempts.
        let margin = (0.02 * about - about.sqrt()).clamp(0.0, 2.0 * about.sqrt());
        let goal = needed(prefix, about) + margin as usize;
        if 3 * len < 2 * goal {
            // So short a prefix gives a rough estimate, which may overshoot.
            return Some(needed(prefix, f64::midpoint(about, at_least)).max(len + len / 2));
        }
        (goal > len + (about.sqrt() / 4.0) as usize).then_some(goal)
    }

    pub(super) fn length_after_failure(&self, sparing: Sparing) -> usize {
        let len = self.prefix.buckets();
        match sparing {
            Sparing::Bytes => len + self.increment().clamp(4, len.max(4)),
            Sparing::RoundTrips { spare_words, whole, has_strata, replies } => {
                let each = PROMISED_WORDS[whole.hashes() - 3];
                // Where only a few keys block each other, those that were peeled are nearly all.
                let fewest = (self.estimate.at_least as usize).max(self.found);
                let promised = ((each * fewest as f64) as usize).saturating_add(spare_words);
                let ample = self.ample_length().filter(|&ample| ample > len + len / 8);
                // With one request left and no size in sight, only the capacity is safe.
                let is_blind = replies == 2 && !has_strata && self.is_saturated();
                let least = if is_blind { (each * whole.capacity() as f64) as usize } else { 0 };
                match ample.map_or(promised, |ample| ample.min(promised)).max(least) {
                    next if next > len && replies < 3 => next,
                    // Some keys block each other, and part only when their buckets are split.
                    next => next.max(len.saturating_mul(2)),
                }
            }
        }
    }

    fn increment(&self) -> usize {
        let keys = self.estimate.about.unwrap_or(self.estimate.at_least) as f64;
        // A stall at the threshold leaves over a third of the keys. If far fewer are
        // left, they block one another, and part only when their buckets are split.
        if self.found as f64 >= 0.85 * keys - 4.0 {
            return self.prefix.buckets() / 3;
        }
        (FIRST_INCREMENT * keys.sqrt() * sizing::whole_power(GROWTH, self.failures)) as usize
    }

    /// Whether the prefix has so few empty buckets that they may be there by luck.
    fn is_saturated(&self) -> bool {
        let Some(about) = self.estimate.about else { return true };
        let keys_in_a_bucket = about as f64 * self.prefix.hashes() as f64 / self.prefix.buckets() as f64;
        keys_in_a_bucket > 3.3 && about as f64 > 1.15 * self.estimate.at_least as f64
    }

    /// A length that is ample for the largest difference that is plausible.
    fn ample_length(&self) -> Option<usize> {
        let most = self.estimate.about?.saturating_mul(2).saturating_sub(self.estimate.at_least);
        let params = Params::for_capacity_with(most as usize, self.prefix.hashes(), AMPLE_FAILURE_RATE);
        Some(params.ok()?.buckets())
    }
}

/// The length at which `keys` keys peel half of the time. The threshold varies
/// a little with the length, so this iterates.
fn needed(params: Params, keys: f64) -> usize {
    (0..3).fold(params.buckets(), |len, _| {
        let shape = params.resized(len.clamp(params.min_buckets(), Params::MAX_BUCKETS)).unwrap_or(params);
        sizing::median_buckets(keys, sizing::threshold(shape)) as usize
    })
}
