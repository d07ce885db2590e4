//! The cheapest way from two agreed sides to their difference, checked against both tallies.

use std::sync::Mutex;

use super::agree::Agreement;
use super::changes::Pairing;
use super::collector::Collector;
use super::copies::Copies;
use super::growing::Growing;
use super::join::join;
use super::pair::Pair;
use crate::input::{Data, Tally};
use crate::job::{Error, ErrorKind, Result, lock};
use crate::record::Records;
use crate::side::{Keying, Local, Side, Sketched};
use crate::spill::Spool;

/// The bytes that a difference moves beside its record: its words, and its key.
const DIFFERENCE_BYTES: f64 = 22.0;
const WORDS_A_DIFFERENCE: f64 = 1.35;

/// Past so many differences, memory is worth up to this many times the bytes.
const HELD_DIFFERENCES: f64 = 2e6;
const BYTES_FOR_MEMORY: f64 = 8.0;

/// The first reply brings about as many words in any case.
const FREE_WORDS: usize = 400;

pub(super) struct Route<'a> {
    pub(super) pair: &'a mut Pair,
    pub(super) agreement: &'a Agreement,
    pub(super) pairing: Option<&'a Pairing>,
    /// Stop as soon as the data is known to differ.
    pub(super) is_hasty: bool,
    /// What is learnt on the way.
    pub(super) sketched: [Sketched; 2],
    pub(super) notes: Vec<String>,
}

impl<'a> Route<'a> {
    /// `None` if there are differences, and haste left them unlisted.
    pub(super) fn follow(&mut self) -> Result<Option<Collector<'a>>> {
        let keying = Keying::of(self.agreement.recipe.duplicates);
        match self.agreement.stored {
            _ if self.agreement.is_same => Ok(Some(self.collector(0))),
            [None, None] if self.pair.is_local() => self.between_local(keying),
            [None, None] => self.between_hosts(keying),
            _ => self.against_stored(keying).map(Some),
        }
    }

    fn collector(&self, expected: u64) -> Collector<'a> {
        Collector::new(expected, self.pairing, &self.pair.job)
    }

    /// What A's tally has over B's.
    fn gap(&self) -> Option<Tally> {
        self.sketched[0].tally.zip(self.sketched[1].tally).map(|(a, b)| a.minus(b))
    }

    fn between_local(&mut self, keying: Keying) -> Result<Option<Collector<'a>>> {
        let [(a, a_sketched), (b, b_sketched)] = self.pair.both_local(|_, side| side.survey())?;
        self.sketched = [a_sketched, b_sketched];
        if (a.tally, a.salted) == (b.tally, b.salted) {
            return Ok(Some(self.collector(0)));
        }
        if self.is_hasty && keying == Keying::Plain {
            return Ok(None);
        }
        // Without ledgers there is no join, and a sketch must do for as long as memory allows.
        let has_ledgers = self.pair.both_local(|_, side| Ok(side.ledger().is_ok()))? == [true; 2];
        let limit = if has_ledgers {
            self.agreement.params.buckets()
        } else {
            (HELD_DIFFERENCES * WORDS_A_DIFFERENCE) as usize
        };
        if !has_ledgers || keying == Keying::Plain && a.tally.count.abs_diff(b.tally.count) < limit as u64 {
            let mut growing = Growing::begin(self.pair, self.agreement, keying)?;
            let words = growing.search(&[], limit)?;
            self.sketched = growing.sketched;
            if let Some(collector) = self.name_words(words, keying, (!has_ledgers).then_some(limit))? {
                return Ok(Some(collector));
            }
        }
        join(self.pair, &self.agreement.recipe, self.pairing).map(Some)
    }

    fn between_hosts(&mut self, keying: Keying) -> Result<Option<Collector<'a>>> {
        let remote = self.pair.remote;
        let mut growing = Growing::begin(self.pair, self.agreement, keying)?;
        let [a, b] = &growing.sketched;
        if self.is_hasty && (a.tally != b.tally || !growing.has_same_words()) {
            return Ok(None);
        }
        let limit = worth_of_a_copy(&growing.sketched, remote).unwrap_or(usize::MAX);
        let words = growing.search(&[], limit)?;
        self.sketched = growing.sketched;
        if let Some(collector) = self.name_words(words, keying, Some(limit))? {
            return Ok(Some(collector));
        }
        self.copy_here()?;
        join(self.pair, &self.agreement.recipe, self.pairing).map(Some)
    }

    /// Finds the records behind differing words. If repeats hide more, those are searched for within
    /// `limit` words. `None` if that is not enough, or there is no limit or no words.
    fn name_words(
        &mut self,
        words: Option<Vec<u8>>,
        keying: Keying,
        limit: Option<usize>,
    ) -> Result<Option<Collector<'a>>> {
        let (Some(words), recipe) = (words, &self.agreement.recipe) else { return Ok(None) };
        let mut found = vec![Copies::of_words(&words, keying, recipe)];
        found[0].find(self.pair, keying)?;
        let mut left = self.gap().map(|gap| gap.minus(found[0].gap()));
        if keying == Keying::Plain && left != Some(Tally::default()) {
            // Some key differs by an even number of copies, which cancelled.
            let Some(limit) = limit else { return Ok(None) };
            let mut growing = Growing::begin(self.pair, self.agreement, Keying::Pairs)?;
            let Some(words) = growing.search(&found[0].differing_pairs(), limit)? else { return Ok(None) };
            let mut even = Copies::of_words(&words, Keying::Pairs, recipe);
            even.find(self.pair, keying)?;
            even.keep_even();
            left = left.map(|left| left.minus(even.gap()));
            found.push(even);
        }
        if left != Some(Tally::default()) {
            return Err(self.pair.inconsistent());
        }
        let collector = self.collector(found.iter().map(Copies::len).sum());
        found.iter().try_for_each(|copies| copies.give(recipe, &mut collector.intake()))?;
        Ok(Some(collector))
    }

    /// Replaces each remote side by a copy of its records.
    fn copy_here(&mut self) -> Result<()> {
        let (job, names, recipe) = (self.pair.job.clone(), self.pair.names.clone(), &self.agreement.recipe);
        let copies = self.pair.both(|at, side| {
            if side.local().is_some() {
                return Ok(None);
            }
            let (spool, pieces) = (Spool::new(job.scratch / 8), Mutex::new(Vec::new()));
            let keep = |piece: Vec<u8>| spool.put(&piece).map(|piece| lock(&pieces).push(piece));
            let tally = side.copy(cfg!(feature = "compression"), &keep)?;
            let mut copy =
                Local::new(&names[usize::from(at)], Data::of_copy(std::mem::take(&mut lock(&pieces))), &job)?;
            copy.adopt(recipe)?;
            Ok(Some((copy.survey()?.0.tally == tally, copy)))
        })?;
        for (at, (is_whole, copy)) in
            copies.into_iter().enumerate().filter_map(|(at, copy)| Some((at, copy?)))
        {
            if !is_whole {
                return Err(self.pair.inconsistent());
            }
            self.pair.spent[at] = std::mem::replace(&mut self.pair.sides[at], Box::new(copy)).traffic();
        }
        Ok(())
    }

    fn against_stored(&mut self, keying: Keying) -> Result<Collector<'a>> {
        let mut growing = Growing::begin(self.pair, self.agreement, keying)?;
        let words = growing.search(&[], usize::MAX)?.unwrap_or_default();
        self.sketched = growing.sketched;
        let (recipe, gap) = (&self.agreement.recipe, self.gap());
        let mut copies = Copies::of_words(&words, keying, recipe);
        let collector = self.collector(copies.len());
        if let Some(data) = self.agreement.stored.iter().position(Option::is_none) {
            copies.find(self.pair, keying)?;
            copies.against_stored(1 - data, keying, gap).ok_or_else(|| self.repeats(keying))?;
            copies.give(recipe, &mut collector.intake())?;
            return Ok(collector);
        }
        match gap.map(|gap| copies.make(gap)) {
            Some(Some(false)) => return Err(self.repeats(keying)),
            Some(None) if keying == Keying::Plain => self.notes.push(
                "records that repeat an even number of times cancel in two sketches, and may be missing here; compare \
                 with the data, or build both with --duplicates count"
                    .to_owned(),
            ),
            _ => {}
        }
        let (mut intake, mut record) = (collector.intake(), Records::default());
        copies.unknown(recipe).try_for_each(|item| intake.push(record.only(&item.record), 2, item.copies))?;
        drop(intake);
        Ok(collector)
    }

    fn repeats(&self, keying: Keying) -> Error {
        let [a, b] = &self.pair.names;
        let remedy = match keying {
            Keying::Plain => {
                "build the sketch again with --duplicates count, or with --duplicates ignore to compare as sets"
            }
            _ => {
                "--duplicates holds within one build, so build the sketch from all shards at once, and do not merge it"
            }
        };
        Error::new(
            ErrorKind::Repeats,
            format!("{a} and {b} differ in repeated records, which cancel in a sketch; {remedy}"),
        )
    }
}

/// The words past which it is cheaper to copy the remote records, if their hosts can.
fn worth_of_a_copy(sketched: &[Sketched; 2], remote: [bool; 2]) -> Option<usize> {
    let (mut all, mut each) = (0.0, 0.0);
    for (side, _) in sketched.iter().zip(remote).filter(|(_, remote)| *remote) {
        let bytes = side.record_bytes? as f64;
        // Half of the differences are taken to be this side's, and a copy to shrink by a quarter at least.
        (all, each) =
            (all + 0.75 * bytes, each + DIFFERENCE_BYTES + bytes / side.tally?.count.max(1) as f64 / 2.0);
    }
    let even = all / each;
    let differences = even.min(HELD_DIFFERENCES.max(even / BYTES_FOR_MEMORY));
    Some(((differences * WORDS_A_DIFFERENCE) as usize).max(FREE_WORDS)).filter(|_| each > 0.0)
}
