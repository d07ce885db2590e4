//! The search for a prefix that decodes, which every exchange and the command share.
//!
//! Trying every length would cost many decodes. Instead a prefix's empty buckets tell the size of the difference,
//! and [`growth`](super::growth) picks the next length from that. An attempt that fails keeps the keys it found, so
//! the next has only the rest to peel.

use super::growth::{Knowledge, Sparing};
use crate::decode::symmetric_difference;
use crate::error::{Error, Failure};
use crate::estimator::{Estimate, Evidence};
use crate::kernels::Checks;
use crate::key::Key;
use crate::layout::Params;
use crate::sketch::Sketch;

const FIRST_WORDS: usize = 16;

pub(crate) enum Step<K> {
    Done(Vec<K>),
    /// [`Search::wanted`] has grown.
    More,
    Failed(Failure),
}

#[derive(Debug)]
pub(crate) struct Search<K> {
    params: Params,
    /// Keys that are known to differ, and are left out of the answer.
    known: Vec<K>,
    /// The keys that failed attempts have peeled, a few of them falsely.
    found: Vec<K>,
    wanted: usize,
    failures: u32,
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

    pub(super) fn want(&mut self, words: usize) {
        self.wanted = words;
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
        let params = prefix.params();
        if self.failures == 0 || last {
            self.size_up(Evidence::default().with_buckets(params, &prefix.buckets), &prefix.checks);
            if !last && self.skips(params, Sparing::Bytes) {
                return Ok(Step::More);
            }
        }
        let threads = if parallel { prefix.decoding_threads() } else { 1 };
        Ok(match self.attempt(prefix, threads)? {
            Ok(keys) => Step::Done(keys),
            Err(failure) if last => Step::Failed(failure),
            Err(_) => self.grow(params, Sparing::Bytes),
        })
    }

    /// Takes the size of the difference from this evidence, in place of any earlier.
    pub(super) fn size_up(&mut self, evidence: Evidence, checks: &Checks) {
        self.evidence = evidence;
        self.estimate = self.estimate_with(checks);
    }

    /// Whether a prefix of this shape is not worth an attempt. If so, [`wanted`](Self::wanted) has grown.
    pub(super) fn skips(&mut self, prefix: Params, sparing: Sparing) -> bool {
        let longer = self.knowledge(prefix).length_before_attempt(sparing);
        self.wanted = longer.unwrap_or(self.wanted);
        longer.is_some()
    }

    /// Peels what earlier attempts have left of the merged `prefix`. The outer error is a lack of memory.
    pub(super) fn attempt(
        &mut self,
        mut prefix: Sketch<K>,
        threads: usize,
    ) -> Result<Result<Vec<K>, Failure>, Error> {
        prefix.toggle_all(&self.found);
        let mut peeled = prefix.peel(threads)?;
        self.steps += peeled.stats.steps;
        self.found = symmetric_difference(peeled.take_keys(), &self.found);
        Ok(peeled.failure.map_or_else(|| Ok(std::mem::take(&mut self.found)), Err))
    }

    /// Raises [`wanted`](Self::wanted), after an attempt on a prefix of this shape has failed.
    pub(super) fn grow(&mut self, prefix: Params, sparing: Sparing) -> Step<K> {
        self.wanted = self.knowledge(prefix).length_after_failure(sparing);
        self.failures += 1;
        Step::More
    }

    fn knowledge(&self, prefix: Params) -> Knowledge {
        Knowledge { prefix, estimate: self.estimate, failures: self.failures, found: self.found.len() }
    }
}
