//! Finding the words that only one side holds, from as few of them as will do.

use crate::agree::Agreement;
use crate::note::counted;
use crate::open::Pair;
use crate::side::{Keying, Sketched};
use crate::support::job::{self, Error, Result};
use crate::support::with_key;
use xorsketch::Key;
use xorsketch::Params;
use xorsketch::format::Checks;
use xorsketch::format::{keys_from_bytes, keys_to_bytes};
use xorsketch::stream::{Search, Step};

/// A peer's estimator is believed up to this many words, or this many times those it has sent.
const TRUSTED_WORDS: usize = 16 << 20;
const TRUSTED_GROWTH: usize = 16;

/// So many bytes of words cost less than a round trip to another host.
const SPARE_BYTES: usize = 3 << 10;

/// The merged sketch of both sides, which grows on demand.
pub(crate) struct Growing<'a> {
    pair: &'a mut Pair,
    agreement: &'a Agreement,
    keying: Keying,
    /// Of the data's present sketch.
    params: Params,
    pub(crate) sketched: [Sketched; 2],
    /// The most words that can be had.
    most: usize,
    cut: bool,
}

impl<'a> Growing<'a> {
    /// Has both sides make their first sketch.
    pub(crate) fn begin(pair: &'a mut Pair, agreement: &'a Agreement, keying: Keying) -> Result<Self> {
        let params = agreement.params;
        // A header alone must not cause a sketch of the size that it claims to be built.
        for (side, _) in pair.sides.iter_mut().zip(agreement.stored).filter(|(_, stored)| stored.is_some()) {
            side.words(params.min_buckets())?;
        }
        let sketched = pair.both(|_, side| side.begin(keying, params))?;
        let records = sketched
            .iter()
            .filter_map(|side| side.tally)
            .fold(0, |sum: u64, tally| sum.saturating_add(tally.count));
        let stored = agreement.stored.iter().flatten().map(|header| header.params.buckets()).min();
        let most =
            stored.unwrap_or(records.saturating_mul(8).clamp(1 << 20, Params::MAX_BUCKETS as u64) as usize);
        Ok(Self { pair, agreement, keying, params, sketched, most, cut: false })
    }

    pub(crate) fn has_same_words(&self) -> bool {
        let [a, b] = &self.sketched;
        (a.checksum, a.has_zero) == (b.checksum, b.has_zero)
    }

    /// The differing words short of those that are `known` to differ, packed.
    /// `None` if it would take over `limit` words to find them.
    pub(crate) fn search(&mut self, known: &[u8], limit: usize) -> Result<Option<Vec<u8>>> {
        if self.agreement.stored == [None; 2] && known.is_empty() && self.has_same_words() {
            return Ok(Some(Vec::new()));
        }
        Ok(with_key!(self.keying.word_bytes(self.agreement.recipe.key_bytes()), K => {
            self.decode::<K>(&keys_from_bytes(known), limit)?.map(|words| keys_to_bytes(&words).into_owned())
        }))
    }

    fn decode<K: Key>(&mut self, known: &[K], limit: usize) -> Result<Option<Vec<K>>> {
        let mut search = Search::new(self.params).without(known.to_vec());
        if self.pair.remote.contains(&true) {
            search = search.with_few_round_trips(SPARE_BYTES);
        }
        let pool = job::pool(self.pair.job.threads)?;
        let mut len = 0;
        loop {
            self.pair.job.monitor.check()?;
            let likely = search.estimate().about.map_or(0, |about| about.saturating_add(about / 3));
            if search.wanted().max(likely as usize) > limit {
                return Ok(None);
            }
            let trusted = TRUSTED_WORDS.max(TRUSTED_GROWTH * len).max(self.params.min_buckets());
            len = self.reach::<K>(search.wanted().min(trusted))?;
            match pool.install(|| self.step(&mut search, len))? {
                Step::Done(words) => return Ok(Some(words)),
                Step::More => {}
                Step::Failed(_) => return Err(self.failure(&search)?),
            }
        }
    }

    /// Makes up to `wanted` words available on both sides, and returns how many.
    fn reach<K: Key>(&mut self, wanted: usize) -> Result<usize> {
        for (side, _) in
            self.pair.sides.iter_mut().zip(self.agreement.stored).filter(|(_, stored)| stored.is_some())
        {
            let present = side.words(wanted.min(self.most))?.len() / size_of::<K>();
            if present < wanted.min(self.most) {
                (self.most, self.cut) = (present, true);
            }
        }
        let len = wanted.min(self.most);
        let built = self.params.buckets();
        if len > built && self.agreement.stored.contains(&None) {
            // Another pass costs far more than spare words do.
            self.params = self.params.resized((len + len / 5 * 3).max(8 * built).min(self.most))?;
            let (keying, params) = (self.keying, self.params);
            if self.pair.both(|_, side| side.begin(keying, params))? != self.sketched {
                return Err(self.pair.inconsistent());
            }
        }
        Ok(len)
    }

    fn step<K: Key>(&mut self, search: &mut Search<K>, len: usize) -> Result<Step<K>> {
        let [a, b] = &mut self.pair.sides;
        if [a.words(len)?.len(), b.words(len)?.len()] != [len * size_of::<K>(); 2] {
            return Err(self.pair.inconsistent());
        }
        let checks = self.checks(false)?;
        let [a, b] = &mut self.pair.sides;
        let ours = keys_from_bytes(a.words(len)?);
        let theirs = keys_from_bytes(b.words(len)?);
        Ok(search.par_step([&ours, &theirs], checks, len == self.most)?)
    }

    fn checks(&mut self, insist: bool) -> Result<Checks> {
        let [a, b] = &mut self.pair.sides;
        let checks = |side: &Sketched, estimator| Checks {
            checksum: side.checksum,
            has_zero: side.has_zero,
            estimator,
        };
        let mut merged = checks(&self.sketched[0], a.estimator(insist)?);
        merged.merge(&checks(&self.sketched[1], b.estimator(insist)?));
        Ok(merged)
    }

    fn failure<K: Key>(&mut self, search: &Search<K>) -> Result<Error> {
        let sizes = self.agreement.stored.map(|stored| stored.map(|header| header.params.buckets()));
        let Some(smaller) = (0..2).filter(|&at| sizes[at].is_some()).min_by_key(|&at| sizes[at]) else {
            return Ok(self.pair.inconsistent());
        };
        let estimate = search.estimate_with(&self.checks(true)?);
        let mut named = smaller;
        if self.cut
            && sizes[1 - smaller].is_some()
            && self.pair.sides[smaller].words(self.most + 1)?.len() > self.most * size_of::<K>()
        {
            named = 1 - smaller;
        }
        let params = self.params.resized(self.most)?;
        let error = Error::too_small(estimate, params, self.cut).at(&self.pair.names[named]);
        // An export that came back empty or short is the cause, and no larger sketch mends that.
        Ok(match self.sketched.each_ref().map(|side| side.tally.map(|tally| tally.count)) {
            [Some(ours), Some(theirs)] if ours.abs_diff(theirs) > params.capacity() as u64 => {
                let ([a, b], [ours, theirs]) =
                    (&self.pair.names, [ours, theirs].map(|count| counted(count, "record")));
                Error::new(
                    error.kind(),
                    format!("{a} has {ours}, and {b} has {theirs}; if both are whole, {error}"),
                )
            }
            _ => error,
        })
    }
}
