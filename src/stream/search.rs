//! The search for the shortest prefix that decodes.
//!
//! Trying every length would cost many decodes. Instead the prefix doubles until
//! its empty buckets tell the size of the difference, and jumps to where that
//! many keys should peel. An attempt that fails keeps the keys it found, so the
//! next has only the rest to peel.

use crate::decode::{Peeled, symmetric_difference};
use crate::error::{Error, Failure};
use crate::estimator::{Estimate, Evidence};
use crate::kernels::Checks;
use crate::key::Key;
use crate::layout::{Params, sizing};
use crate::sketch::Sketch;

const FIRST_WORDS: usize = 16;

/// After a stall the prefix grows by `FIRST_INCREMENT · √d` words, and by
/// `GROWTH` times more after each further one. Smaller values save bytes and
/// cost attempts (`cargo bench -- stream/`).
const FIRST_INCREMENT: f64 = 0.55;
const GROWTH: f64 = 1.4;

pub(crate) enum Step<K> {
    Done(Vec<K>),
    /// [`Search::wanted`] has grown.
    More,
    Failed(Failure),
}

pub(crate) struct Search<K> {
    params: Params,
    /// Keys that are known to differ, and are left out of the answer.
    known: Vec<K>,
    /// The keys that failed attempts have peeled, a few of them falsely.
    found: Vec<K>,
    wanted: usize,
    failures: i32,
    /// What the buckets of the last prefix that was sized up say.
    evidence: Evidence,
    estimate: Estimate,
    steps: usize,
}

impl<K: Key> Search<K> {
    pub(crate) fn new(params: Params, known: Vec<K>) -> Self {
        let wanted = params.min_buckets().max(FIRST_WORDS);
        Self {
            params,
            known,
            found: Vec::new(),
            wanted,
            failures: 0,
            evidence: Evidence::default(),
            estimate: Estimate { about: None, at_least: 0 },
            steps: 0,
        }
    }

    /// The words that the next step should be given.
    pub(crate) fn wanted(&self) -> usize {
        self.wanted
    }

    pub(crate) fn estimate(&self) -> Estimate {
        self.estimate
    }

    /// The estimate in the light of some checks, whose estimator may have come late.
    pub(crate) fn estimate_with(&self, checks: &Checks) -> Estimate {
        self.evidence.clone().with_estimator(checks.estimator.as_ref()).estimate()
    }

    /// The peeling steps of all attempts.
    pub(crate) fn steps(&self) -> usize {
        self.steps
    }

    /// Looks at equally long prefixes of two sketches, beside their merged checks.
    /// If they are the `last`, the answer is never [`Step::More`].
    pub(crate) fn step(
        &mut self,
        [ours, theirs]: [&[K]; 2],
        checks: Checks,
        last: bool,
        parallel: bool,
    ) -> Result<Step<K>, Error> {
        let words: Vec<K> = ours.iter().zip(theirs).map(|(ours, &theirs)| ours.xor(theirs)).collect();
        let mut prefix = Sketch::from_words(self.params, &words, checks)?;
        drop(words);
        prefix.toggle_all(&self.known);
        let len = prefix.buckets.len();
        if self.failures == 0 || last {
            self.evidence = Evidence::default().with_buckets(prefix.params(), &prefix.buckets);
            self.estimate = self.estimate_with(&prefix.checks);
            if let (Some(wanted), false) = (self.longer_prefix(prefix.params()), last) {
                self.wanted = wanted;
                return Ok(Step::More);
            }
        }

        prefix.toggle_all(&self.found);
        let threads = if parallel { prefix.decoding_threads() } else { 1 };
        let Peeled { keys, failure, stats } = prefix.peel(threads)?;
        self.steps += stats.steps;
        self.found = symmetric_difference(keys, &self.found);
        match failure {
            None => Ok(Step::Done(std::mem::take(&mut self.found))),
            Some(failure) if last => Ok(Step::Failed(failure)),
            Some(_) => {
                self.wanted = len + self.increment(len).clamp(4, len.max(4));
                self.failures += 1;
                Ok(Step::More)
            }
        }
    }

    /// The length to go on to, unless this one is worth an attempt.
    fn longer_prefix(&self, params: Params) -> Option<usize> {
        let len = params.buckets();
        let at_least = self.estimate.at_least as f64;
        let Some(about) = self.estimate.about else { return Some(needed(params, at_least).max(2 * len)) };
        let about = about as f64;
        // Where a margin costs under 2% in bytes, it spares most second attempts.
        let margin = (0.02 * about - about.sqrt()).clamp(0.0, 2.0 * about.sqrt());
        let goal = needed(params, about) + margin as usize;
        if 3 * len < 2 * goal {
            // So short a prefix gives a rough estimate, which may overshoot.
            return Some(needed(params, f64::midpoint(about, at_least)).max(len + len / 2));
        }
        (goal > len + (about.sqrt() / 4.0) as usize).then_some(goal)
    }

    /// The words to add after a failed attempt.
    fn increment(&self, len: usize) -> usize {
        let keys = self.estimate.about.unwrap_or(self.estimate.at_least) as f64;
        // A stall at the threshold leaves over a third of the keys. If far fewer are
        // left, they block one another, and part only when their buckets are split.
        if self.found.len() as f64 >= 0.85 * keys - 4.0 {
            return len / 3;
        }
        (FIRST_INCREMENT * keys.sqrt() * GROWTH.powi(self.failures)) as usize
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
