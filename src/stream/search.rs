//! The search for a prefix that decodes, which every exchange shares.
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

/// What a [`Search`] makes of two prefixes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step<K> {
    /// The keys that are in exactly one of the two sets, in no stated order.
    Done(Vec<K>),
    /// [`Search::wanted`] has grown.
    More,
    /// The last prefixes did not decode.
    Failed(Failure),
}

/// Finds how many words of two sketches it takes to decode their difference, wherever those words come from.
///
/// ```
/// use xorsketch::format::{Prefix, keys_from_bytes};
/// use xorsketch::stream::{Search, Step};
/// use xorsketch::{Params, Sketch};
///
/// let params = Params::for_capacity(100_000)?;
/// let (mut ours, theirs) = (Sketch::<u64>::new(params)?, Sketch::<u64>::new(params)?);
/// ours.extend(1..=100);
/// let (ours, theirs) = (Prefix::of(&ours), Prefix::of(&theirs));
/// let mut checks = ours.checks();
/// checks.merge(&theirs.checks());
///
/// let mut search = Search::<u64>::new(params);
/// let step = loop {
///     let len = search.wanted().min(params.buckets());
///     let [a, b] = [&ours, &theirs].map(|side| keys_from_bytes(&side.words()[..8 * len]));
///     match search.step([&a, &b], checks.clone(), len == params.buckets())? {
///         Step::More => continue,
///         last => break last,
///     }
/// };
/// assert!(matches!(step, Step::Done(keys) if keys.len() == 100) && search.wanted() < 1000);
/// # Ok::<(), xorsketch::Error>(())
/// ```
#[derive(Debug)]
pub struct Search<K> {
    params: Params,
    /// The bytes that a search with few round trips may take beside those for each difference.
    spare_bytes: Option<usize>,
    /// The prefixes that it has been given.
    replies: usize,
    /// Keys that are known to differ, and are left out of the answer.
    known: Vec<K>,
    /// The keys that failed attempts have peeled, a few of them falsely.
    found: Vec<K>,
    wanted: usize,
    failures: u32,
    /// What the buckets of the last prefix that was sized up say.
    evidence: Evidence,
    estimate: Estimate,
    /// The peeling steps of all attempts.
    pub(crate) steps: usize,
}

impl<K: Key> Search<K> {
    /// A search among sketches of this layout and seed. It creeps up on the shortest prefix that decodes.
    pub fn new(params: Params) -> Self {
        let wanted = params.min_buckets().max(FIRST_WORDS);
        Self {
            params,
            spare_bytes: None,
            replies: 0,
            known: Vec::new(),
            found: Vec::new(),
            wanted,
            failures: 0,
            evidence: Evidence::default(),
            estimate: Estimate { about: None, at_least: 0 },
            steps: 0,
        }
    }

    /// Takes about three steps, as a [short exchange](super::ShortReceiver) does, for up to 1.7 words a difference and
    /// so many bytes more. That takes checks with an [estimator](Params::with_estimator).
    #[must_use]
    pub fn with_few_round_trips(self, spare_bytes: usize) -> Self {
        Self { spare_bytes: Some(spare_bytes), wanted: self.wanted.max(spare_bytes / K::BYTES), ..self }
    }

    /// Leaves out keys that are known to differ, so that they take no words and are not in the answer.
    #[must_use]
    pub fn without(self, known: Vec<K>) -> Self {
        Self { known, ..self }
    }

    /// The words that the next step should be given.
    pub fn wanted(&self) -> usize {
        self.wanted
    }

    pub(super) fn want(&mut self, words: usize) {
        self.wanted = words;
    }

    /// The size of the difference, as far as the steps so far tell.
    pub fn estimate(&self) -> Estimate {
        self.estimate
    }

    /// The estimate in the light of some checks, whose estimator may have come late.
    pub fn estimate_with(&self, checks: &Checks) -> Estimate {
        self.evidence.clone().with_estimator(checks.estimator.as_ref()).estimate()
    }

    /// Looks at equally long prefixes of two sketches' words, beside their merged checks.
    /// If they are the `last`, the answer is never [`Step::More`].
    ///
    /// # Errors
    /// If the prefixes are too short to be sketches, or memory is short.
    pub fn step(&mut self, words: [&[K]; 2], checks: Checks, last: bool) -> Result<Step<K>, Error> {
        self.step_on(words, checks, last, |_| 1)
    }

    /// [`step`](Self::step) on the current rayon pool.
    ///
    /// # Errors
    /// As for [`step`](Self::step).
    pub fn par_step(&mut self, words: [&[K]; 2], checks: Checks, last: bool) -> Result<Step<K>, Error> {
        self.step_on(words, checks, last, Sketch::decoding_threads)
    }

    fn step_on(
        &mut self,
        [ours, theirs]: [&[K]; 2],
        checks: Checks,
        last: bool,
        threads_for: fn(&Sketch<K>) -> usize,
    ) -> Result<Step<K>, Error> {
        self.replies += 1;
        let sparing = self.spare_bytes.map_or(Sparing::Bytes, |bytes| Sparing::RoundTrips {
            spare_words: bytes / K::BYTES,
            whole: self.params,
            has_strata: true,
            replies: self.replies,
        });
        let words: Vec<K> = ours.iter().zip(theirs).map(|(ours, &theirs)| ours.xor(theirs)).collect();
        let mut prefix = Sketch::from_words(self.params, &words, checks)?;
        drop(words);
        prefix.toggle_all(&self.known);
        let params = prefix.params();
        if self.failures == 0 || last || self.spare_bytes.is_some() {
            self.size_up(Evidence::default().with_buckets(params, &prefix.buckets), &prefix.checks);
            if !last && self.skips(params, sparing) {
                return Ok(Step::More);
            }
        }
        let threads = threads_for(&prefix);
        Ok(match self.attempt(prefix, threads)? {
            Ok(keys) => Step::Done(keys),
            Err(failure) if last => Step::Failed(failure),
            Err(_) => self.grow(params, sparing),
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
