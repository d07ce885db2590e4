//! The cheapest way from two agreed sides to their difference, checked against both tallies.

use std::sync::Mutex;

use super::copies::{Accounting, Copies};
use super::growing::Growing;
use super::join::join;
use crate::agree::Agreement;
use crate::input::Data;
use crate::note::Note;
use crate::open::Pair;
use crate::report::{Collector, Pairing};
use crate::side::{Keying, Local, Side, Sketched};
use crate::support::job::{Error, ErrorKind, Result, lock};
use crate::support::record::{Origin, Records, Tally};
use crate::support::spill::Spool;

/// The bytes that a difference moves beside its record: its words, and its key.
const DIFFERENCE_BYTES: f64 = 22.0;
const WORDS_A_DIFFERENCE: f64 = 1.35;

/// Past so many differences, memory is worth up to this many times the bytes.
const HELD_DIFFERENCES: f64 = 2e6;
const BYTES_FOR_MEMORY: f64 = 8.0;

/// The first reply brings about as many words in any case.
const FREE_WORDS: usize = 400;

/// How much the caller wants to know.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Goal {
    ListAll,
    /// Stop as soon as the data is known to differ.
    TellIfAny,
}

/// Where a route ends.
pub(crate) enum Outcome<T> {
    Listed(T),
    /// There are differences, and the goal did not ask for them.
    Unlisted,
}

/// What to do if repeats hide some of the difference from a plain sketch.
#[derive(Clone, Copy)]
enum OnRepeats {
    /// Search for them within so many words.
    Search(usize),
    /// Give up, since a join is at hand.
    Join,
}

pub(crate) struct Route<'a> {
    pair: &'a mut Pair,
    agreement: &'a Agreement,
    pairing: Option<&'a Pairing>,
    goal: Goal,
    keying: Keying,
    /// What each side has said of itself on the way.
    pub(crate) sketched: [Sketched; 2],
    pub(crate) notes: Vec<Note>,
}

impl<'a> Route<'a> {
    pub(crate) fn new(
        pair: &'a mut Pair,
        agreement: &'a Agreement,
        pairing: Option<&'a Pairing>,
        goal: Goal,
    ) -> Self {
        let keying = Keying::of(agreement.recipe.duplicates);
        Self { pair, agreement, pairing, goal, keying, sketched: Default::default(), notes: Vec::new() }
    }

    pub(crate) fn follow(&mut self) -> Result<Outcome<Collector<'a>>> {
        if self.agreement.is_same {
            Ok(Outcome::Listed(self.collector(0)))
        } else if self.agreement.stored != [None, None] {
            self.against_stored().map(Outcome::Listed)
        } else if self.pair.is_local() {
            self.between_local()
        } else {
            self.between_hosts()
        }
    }

    fn collector(&self, expected: u64) -> Collector<'a> {
        Collector::new(expected, self.pairing, &self.pair.job)
    }

    /// What A's tally has over B's.
    fn gap(&self) -> Option<Tally> {
        Some(self.sketched[0].tally?.minus(self.sketched[1].tally?))
    }

    fn between_local(&mut self) -> Result<Outcome<Collector<'a>>> {
        let first_words = self.agreement.params.buckets();
        let are_at_hand = self.pair.both_local(|_, side| Ok(side.keeps_ledger()))? != [true; 2];
        if are_at_hand {
            // Keys that are at hand are sketched at once, which spares a pass.
            if self.keying == Keying::Plain
                && let Some(collector) = self.by_sketch(first_words, OnRepeats::Join)?
            {
                return Ok(Outcome::Listed(collector));
            }
            self.pair.sides.iter_mut().filter_map(|side| side.local()).for_each(Local::insist_on_ledger);
        }
        let [(a, a_sketched), (b, b_sketched)] = self.pair.both_local(|_, side| side.survey())?;
        self.sketched = [a_sketched, b_sketched];
        if a.tally == b.tally && a.salted == b.salted {
            return Ok(Outcome::Listed(self.collector(0)));
        }
        if self.goal == Goal::TellIfAny && self.keying == Keying::Plain {
            return Ok(Outcome::Unlisted);
        }
        let has_ledgers = self.pair.both_local(|_, side| Ok(side.ledger().is_ok()))? == [true; 2];
        let found = if !has_ledgers {
            // Without ledgers there is no join, and a sketch must do for as long as memory allows.
            let limit = (HELD_DIFFERENCES * WORDS_A_DIFFERENCE) as usize;
            self.by_sketch(limit, OnRepeats::Search(limit))?
        } else if self.keying == Keying::Plain
            && !are_at_hand
            && a.tally.count.abs_diff(b.tally.count) < first_words as u64
        {
            self.by_sketch(first_words, OnRepeats::Join)?
        } else {
            None
        };
        match found {
            Some(collector) => Ok(Outcome::Listed(collector)),
            None => join(self.pair, &self.agreement.recipe, self.pairing).map(Outcome::Listed),
        }
    }

    fn between_hosts(&mut self) -> Result<Outcome<Collector<'a>>> {
        let remote = self.pair.remote;
        let mut growing = Growing::begin(self.pair, self.agreement, self.keying)?;
        let [a, b] = &growing.sketched;
        if self.goal == Goal::TellIfAny && (a.tally != b.tally || !growing.has_same_words()) {
            return Ok(Outcome::Unlisted);
        }
        let limit = worth_of_a_copy(&growing.sketched, remote).unwrap_or(usize::MAX);
        let words = growing.search(&[], limit)?;
        self.sketched = growing.sketched;
        if let Some(words) = words
            && let Some(collector) = self.name_words(&words, OnRepeats::Search(limit))?
        {
            return Ok(Outcome::Listed(collector));
        }
        self.copy_here()?;
        join(self.pair, &self.agreement.recipe, self.pairing).map(Outcome::Listed)
    }

    /// The difference, unless it takes over `limit` words.
    fn by_sketch(&mut self, limit: usize, on_repeats: OnRepeats) -> Result<Option<Collector<'a>>> {
        match self.differing_words(limit)? {
            Some(words) => self.name_words(&words, on_repeats),
            None => Ok(None),
        }
    }

    fn differing_words(&mut self, limit: usize) -> Result<Option<Vec<u8>>> {
        let mut growing = Growing::begin(self.pair, self.agreement, self.keying)?;
        let words = growing.search(&[], limit)?;
        self.sketched = growing.sketched;
        Ok(words)
    }

    /// Finds the records behind differing words. `None` if repeats hide more, and those are not found.
    fn name_words(&mut self, words: &[u8], on_repeats: OnRepeats) -> Result<Option<Collector<'a>>> {
        let recipe = &self.agreement.recipe;
        let mut odd = Copies::of_words(words, self.keying, recipe);
        if !self.is_told_by_one_side(&mut odd)? {
            odd.find(self.pair, self.keying)?;
        }
        let mut explained = odd.gap();

        // A key whose copies differ by an even number cancels in a plain sketch.
        let mut even = None;
        if self.keying == Keying::Plain && self.gap() != Some(explained) {
            let OnRepeats::Search(limit) = on_repeats else { return Ok(None) };
            let mut growing = Growing::begin(self.pair, self.agreement, Keying::Pairs)?;
            let Some(words) = growing.search(&odd.differing_pairs(), limit)? else { return Ok(None) };
            let even = even.insert(Copies::of_words(&words, Keying::Pairs, recipe));
            even.find(self.pair, self.keying)?;
            even.keep_even();
            explained = explained.plus(even.gap());
        }
        if self.gap() != Some(explained) {
            return Err(self.pair.inconsistent());
        }

        let collector = self.collector(odd.len() + even.as_ref().map_or(0, Copies::len));
        for copies in std::iter::once(&odd).chain(&even) {
            copies.give(recipe, &mut collector.intake())?;
        }
        Ok(Some(collector))
    }

    /// Ids that A lacks are B's, so where the tallies bear that out, B need not be read again.
    fn is_told_by_one_side(&mut self, copies: &mut Copies) -> Result<bool> {
        if self.agreement.recipe.fingerprints || self.keying != Keying::Plain || !self.pair.is_local() {
            return Ok(false);
        }
        copies.find_on(&[Origin::A], self.pair, self.keying)?;
        Ok(copies.settle(Origin::B, self.keying, self.gap()) == Accounting::AddsUp)
    }

    /// Replaces each remote side by a copy of its records.
    fn copy_here(&mut self) -> Result<()> {
        let job = self.pair.job.clone();
        let names = self.pair.names.clone();
        let inconsistent = self.pair.inconsistent();
        let copies = self.pair.both(|origin, side| {
            if side.local().is_some() {
                return Ok(None);
            }
            let spool = Spool::new(job.scratch / 8);
            let pieces = Mutex::new(Vec::new());
            let keep = |piece: Vec<u8>| spool.put(&piece).map(|piece| lock(&pieces).push(piece));
            let tally = side.copy(&keep)?;
            let data = Data::of_copy(std::mem::take(&mut lock(&pieces)));
            let mut copy = Local::new(&names[origin.index()], data, &job)?;
            copy.adopt(&self.agreement.recipe)?;
            if copy.survey()?.0.tally != tally {
                return Err(inconsistent.clone());
            }
            Ok(Some(copy))
        })?;
        for (at, copy) in copies.into_iter().enumerate() {
            if let Some(copy) = copy {
                self.pair.spent[at] = self.pair.sides[at].traffic();
                self.pair.sides[at] = Box::new(copy);
            }
        }
        Ok(())
    }

    fn against_stored(&mut self) -> Result<Collector<'a>> {
        let words = self.differing_words(usize::MAX)?.unwrap_or_default();
        let recipe = &self.agreement.recipe;
        let mut copies = Copies::of_words(&words, self.keying, recipe);
        let collector = self.collector(copies.len());
        let data = Origin::BOTH.into_iter().find(|side| self.agreement.stored[side.index()].is_none());
        if let Some(data) = data {
            copies.find(self.pair, self.keying)?;
            if copies.settle(data.other(), self.keying, self.gap()) == Accounting::FallsShort {
                self.doubt(&copies, Some(data))?;
            }
            copies.give(recipe, &mut collector.intake())?;
            return Ok(collector);
        }

        match self.gap().map(|gap| copies.account_for(gap)) {
            Some(Accounting::FallsShort) => self.doubt(&copies, None)?,
            Some(Accounting::TooManyToTell) if self.keying == Keying::Plain => {
                self.notes.push(Note::EvenRepeatsCancel)
            }
            _ => {}
        }
        let mut intake = collector.intake();
        let mut record = Records::default();
        for item in copies.unknown(recipe) {
            intake.push(record.only(&item.record), Origin::Unknown, item.copies)?;
        }
        drop(intake);
        Ok(collector)
    }

    /// For keys that do not account for the tallies. Ids are listed all the same, with a note.
    fn doubt(&mut self, copies: &Copies, data: Option<Origin>) -> Result<()> {
        if self.agreement.recipe.fingerprints || self.keying != Keying::Plain || copies.len() == 0 {
            return Err(self.repeats());
        }
        self.notes.push(Note::UncertainIds { data: data.map(|data| self.pair.names[data.index()].clone()) });
        Ok(())
    }

    fn repeats(&self) -> Error {
        let [a, b] = &self.pair.names;
        let remedy = if self.keying == Keying::Plain {
            "build the sketch again with --duplicates count, or with --duplicates ignore to compare as sets"
        } else {
            "--duplicates holds within one build, so build the sketch from all shards at once, and do not merge it"
        };
        let message = format!("{a} and {b} differ in repeated records, which cancel in a sketch; {remedy}");
        Error::new(ErrorKind::Repeats, message)
    }
}

/// The words past which it is cheaper to copy the remote records, if their hosts can.
fn worth_of_a_copy(sketched: &[Sketched; 2], remote: [bool; 2]) -> Option<usize> {
    let mut copy_bytes = 0.0;
    let mut bytes_a_difference = 0.0;
    for (side, _) in sketched.iter().zip(remote).filter(|(_, is_remote)| *is_remote) {
        let bytes = side.record_bytes? as f64;
        let bytes_a_record = bytes / side.tally?.count.max(1) as f64;
        // A copy is taken to shrink by a quarter at least, and half of the differences to be this side's.
        copy_bytes += 0.75 * bytes;
        bytes_a_difference += DIFFERENCE_BYTES + bytes_a_record / 2.0;
    }
    if !remote.contains(&true) {
        return None;
    }
    let break_even = copy_bytes / bytes_a_difference;
    let differences = break_even.min(HELD_DIFFERENCES.max(break_even / BYTES_FOR_MEMORY));
    Some(((differences * WORDS_A_DIFFERENCE) as usize).max(FREE_WORDS))
}
