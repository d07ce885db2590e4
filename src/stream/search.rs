//! The search for the shortest prefix that decodes.
//!
//! Trying every length would cost many decodes. Instead the prefix doubles until
//! its empty buckets tell the size of the difference, jumps to where that many
//! keys should peel, and only then is decoded.

use crate::decode::{Peeled, cancel_repeats};
use crate::error::{Error, Failure};
use crate::estimator::Estimate;
use crate::key::Key;
use crate::layout::{Params, sizing};
use crate::sketch::Sketch;

const FIRST_WORDS: usize = 16;

/// In units of `√d` words: how far past the likeliest length the first attempt
/// is, and the step after it fails. Later steps are four times the one before.
/// Smaller values save bytes and cost attempts (`cargo bench -- stream/`).
const FIRST_MARGIN: f64 = 0.5;
const FIRST_STEP: f64 = 1.5;

pub(crate) enum Step<K> {
    Done(Vec<K>),
    /// [`Search::wanted`] has grown.
    More,
    Failed(Failure),
}

pub(crate) struct Search<K> {
    /// Keys to toggle out of each prefix, and into the result.
    known: Vec<K>,
    wanted: usize,
    failures: i32,
    estimate: Estimate,
    work: usize,
}

impl<K: Key> Search<K> {
    /// `known` are distinct keys that are likely to be in the difference.
    pub(crate) fn new(params: Params, known: Vec<K>) -> Self {
        let wanted = params.min_buckets().max(FIRST_WORDS);
        Self { known, wanted, failures: 0, estimate: Estimate { about: None, at_least: 0 }, work: 0 }
    }

    /// The words that the next step should be given.
    pub(crate) fn wanted(&self) -> usize {
        self.wanted
    }

    pub(crate) fn estimate(&self) -> Estimate {
        self.estimate
    }

    pub(crate) fn work(&self) -> usize {
        self.work
    }

    /// Looks at a prefix of the difference's sketch. If it is the `last`, the
    /// answer is never [`Step::More`].
    pub(crate) fn step(&mut self, mut prefix: Sketch<K>, last: bool, parallel: bool) -> Result<Step<K>, Error> {
        let (params, len) = (prefix.params(), prefix.buckets.len());
        prefix.toggle_all(&self.known);
        let left = prefix.estimate();
        let known = self.known.len() as u64;
        self.estimate = Estimate { about: left.about.map(|left| left + known), at_least: left.at_least + known };
        if let (Some(wanted), false) = (self.longer_prefix(params, left), last) {
            self.wanted = wanted;
            return Ok(Step::More);
        }

        let threads = if parallel { prefix.decoding_threads() } else { 1 };
        let Peeled { keys, failure, stats } = prefix.peel(threads)?;
        self.work += len + stats.steps;
        let expected = left.about.unwrap_or(left.at_least) as f64;
        // A stall near the threshold leaves half the keys, and is cheaper to redo than to resume.
        let nearly_done = keys.len() as f64 >= 0.8 * expected - 4.0;
        if failure.is_none() || nearly_done {
            self.learn(keys);
        }
        let Some(failure) = failure else { return Ok(Step::Done(std::mem::take(&mut self.known))) };
        if last {
            return Ok(Step::Failed(failure));
        }
        // Keys that block one another part only when one of their buckets is split.
        let step = if nearly_done { len as f64 } else { FIRST_STEP * expected.sqrt() * 4_f64.powi(self.failures) };
        self.wanted = len + (step as usize).clamp(4, len);
        self.failures += 1;
        Ok(Step::More)
    }

    /// The length to go on to, unless this one is worth an attempt.
    fn longer_prefix(&self, params: Params, left: Estimate) -> Option<usize> {
        let len = params.buckets();
        let Some(about) = left.about else { return Some(needed(params, left.at_least as f64).max(2 * len)) };
        let (likely, cautious) = (about as f64, f64::midpoint(about as f64, left.at_least as f64));
        let goal = needed(params, likely) + (FIRST_MARGIN * likely.sqrt()) as usize;
        // A prefix well short of the goal gives a rough estimate, which may overshoot.
        let next = if 3 * len < 2 * goal { needed(params, cautious).max(len + len / 2) } else { goal };
        let close = self.failures > 0 && 3 * len >= 2 * goal;
        (len + (FIRST_MARGIN * likely.sqrt()) as usize / 2 < goal && !close).then_some(next)
    }

    fn learn(&mut self, keys: Vec<K>) {
        if self.known.is_empty() {
            self.known = keys;
        } else {
            self.known.extend_from_slice(&keys);
            cancel_repeats(&mut self.known, &keys, 1);
        }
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
