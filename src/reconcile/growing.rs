//! Finding the words that only one side holds, from as few of them as will do.

use super::agree::Terms;
use super::pair::Pair;
use crate::job::{self, Error, Result};
use crate::kernels::Summary;
use crate::key::{self, Key, with_key};
use crate::layout::Params;
use crate::side::{Head, Keying, Order};
use crate::stream::{Search, Step};

/// A peer's estimator is believed up to this many words, or this many times those it has sent.
const TRUSTED_WORDS: usize = 16 << 20;
const TRUSTED_GROWTH: usize = 16;

/// Returns the differing words short of those that are `known` to differ, packed.
pub(super) fn search(
    pair: &mut Pair,
    terms: &Terms,
    keying: Keying,
    known: &[u8],
) -> Result<(Vec<u8>, [Head; 2])> {
    let order = Order { keying, params: terms.params };
    // A header alone must not cause a sketch of the size that it claims to be built.
    for (side, _) in pair.sides.iter_mut().zip(terms.stored).filter(|(_, stored)| stored.is_some()) {
        side.words(terms.params.min_buckets())?;
    }
    let heads @ [a, b] = pair.both(|side| side.begin(order))?;
    let stored = terms.stored.iter().flatten().map(|header| header.params.buckets()).min();
    if stored.is_none() && known.is_empty() && (a.checksum, a.has_zero) == (b.checksum, b.has_zero) {
        return Ok((Vec::new(), heads));
    }
    let records =
        heads.iter().filter_map(|head| head.tally).fold(0, |sum: u64, tally| sum.saturating_add(tally.count));
    let most =
        stored.unwrap_or(records.saturating_mul(8).clamp(1 << 20, Params::MAX_BUCKETS as u64) as usize);
    let mut growing = Growing { pair, terms, order, heads, most, cut: false };
    let words = with_key!(keying.word_bytes(terms.recipe.key_bytes()), K => {
        key::to_le_bytes(&growing.decode::<K>(&key::from_le_bytes(known))?).into_owned()
    });
    Ok((words, heads))
}

/// The merged sketch of both sides, which grows on demand.
struct Growing<'a> {
    pair: &'a mut Pair,
    terms: &'a Terms,
    /// Of the data's present sketch.
    order: Order,
    heads: [Head; 2],
    /// The most words that can be had.
    most: usize,
    cut: bool,
}

impl Growing<'_> {
    fn decode<K: Key>(&mut self, known: &[K]) -> Result<Vec<K>> {
        let (mut search, pool, mut len) =
            (Search::new(self.order.params, known.to_vec()), job::pool(self.pair.threads)?, 0);
        loop {
            self.pair.monitor.check()?;
            let trusted = TRUSTED_WORDS.max(TRUSTED_GROWTH * len).max(self.order.params.min_buckets());
            len = self.reach::<K>(search.wanted().min(trusted))?;
            match pool.install(|| self.step(&mut search, len))? {
                Step::Done(words) => return Ok(words),
                Step::More => {}
                Step::Failed(_) => return Err(self.failure(&search)?),
            }
        }
    }

    /// Makes up to `wanted` words available on both sides, and returns how many.
    fn reach<K: Key>(&mut self, wanted: usize) -> Result<usize> {
        for (side, _) in
            self.pair.sides.iter_mut().zip(self.terms.stored).filter(|(_, stored)| stored.is_some())
        {
            let present = side.words(wanted.min(self.most))?.len() / K::BYTES;
            if present < wanted.min(self.most) {
                (self.most, self.cut) = (present, true);
            }
        }
        let (len, built) = (wanted.min(self.most), self.order.params.buckets());
        if len > built && self.terms.stored.contains(&None) {
            // Another pass costs far more than spare words do.
            self.order.params =
                self.order.params.resized((len + len / 5 * 3).max(8 * built).min(self.most))?;
            let order = self.order;
            if self.pair.both(|side| side.begin(order))? != self.heads {
                return Err(inconsistent(self.pair));
            }
        }
        Ok(len)
    }

    fn step<K: Key>(&mut self, search: &mut Search<K>, len: usize) -> Result<Step<K>> {
        let [a, b] = &mut self.pair.sides;
        if [a.words(len)?.len(), b.words(len)?.len()] != [len * K::BYTES; 2] {
            return Err(inconsistent(self.pair));
        }
        let (summary, [a, b]) = (self.summary(false)?, &mut self.pair.sides);
        let (ours, theirs) = (key::from_le_bytes(a.words(len)?), key::from_le_bytes(b.words(len)?));
        Ok(search.step([&ours, &theirs], summary, len == self.most, true)?)
    }

    fn summary(&mut self, insist: bool) -> Result<Summary> {
        let [a, b] = &mut self.pair.sides;
        let summary =
            |head: Head, estimator| Summary { checksum: head.checksum, has_zero: head.has_zero, estimator };
        let mut merged = summary(self.heads[0], a.estimator(insist)?);
        merged.merge(&summary(self.heads[1], b.estimator(insist)?));
        Ok(merged)
    }

    fn failure<K: Key>(&mut self, search: &Search<K>) -> Result<Error> {
        let sizes = self.terms.stored.map(|stored| stored.map(|header| header.params.buckets()));
        let Some(smaller) = (0..2).filter(|&at| sizes[at].is_some()).min_by_key(|&at| sizes[at]) else {
            return Ok(inconsistent(self.pair));
        };
        let estimate = search.estimate_with(&self.summary(true)?);
        let mut named = smaller;
        if self.cut
            && sizes[1 - smaller].is_some()
            && self.pair.sides[smaller].words(self.most + 1)?.len() > self.most * K::BYTES
        {
            named = 1 - smaller;
        }
        Ok(Error::too_small(estimate, self.order.params.resized(self.most)?, self.cut)
            .at(&self.pair.names[named]))
    }
}

pub(super) fn inconsistent(pair: &Pair) -> Error {
    let [a, b] = &pair.names;
    Error::input(format!(
        "the answers of {a} and {b} do not add up; check that neither changed meanwhile, and try again"
    ))
}
