//! The keys of a first pass, batch by batch. They spare the data another parse, and
//! tell which of its blocks hold the records that are wanted.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::keys::Recipe;
use super::pass::Pass;
use super::readers::packed::KeyBatch;
use super::readers::{Batch, Feed, Passed, Picks, Place};
use crate::support::job::{Job, Monitor, Phase, Result};
use crate::support::record::Tally;
use crate::support::spill::{Extent, Spool};

#[derive(Clone)]
pub(crate) struct Ledger {
    /// In the order of the input.
    batches: Arc<[(Place, Extent)]>,
    recipe: Recipe,
    job: Job,
}

impl Ledger {
    /// For a pass that has [kept](Pass::keeping) its keys. It fails if there was no room for them.
    pub(crate) fn of(pass: Pass, recipe: &Recipe, job: &Job) -> Result<Self> {
        let mut batches = pass.into_kept()?;
        batches.sort_unstable_by_key(|(place, _)| *place);
        Ok(Self { batches: batches.into(), recipe: recipe.clone(), job: job.clone() })
    }

    fn plan(&self) {
        self.job.monitor.plan(Phase::Comparing, self.batches.iter().map(|(_, keys)| keys.len() as u64).sum());
    }

    /// A pass over the keys alone. Only those that are their own records can be spelt.
    pub(crate) fn pass(&self) -> Pass {
        self.plan();
        let feed = Replay { ledger: self.clone(), next: AtomicUsize::new(0) };
        Pass::new(Box::new(feed), &self.recipe, self.job.monitor.for_one_run())
    }

    /// Shows `visit` each batch's keys, in order.
    pub(crate) fn for_each(&self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        self.plan();
        self.batches.iter().try_for_each(|(_, keys)| visit(&read(keys, &self.job.monitor)?))
    }

    /// The records that `choose` picks from each batch's keys, which it gets in order.
    pub(crate) fn pick_in_order(&self, mut choose: impl FnMut(&[u8]) -> Result<Vec<u32>>) -> Result<Picks> {
        self.plan();
        let spool = Spool::new(self.job.scratch / 16);
        let picked =
            self.batches.iter().filter_map(|batch| self.pick_from(batch, &spool, &mut choose).transpose());
        Ok(self.picks(picked.collect::<Result<_>>()?))
    }

    /// The same on all threads of the current pool.
    pub(crate) fn pick(&self, choose: impl Fn(&[u8]) -> Vec<u32> + Sync) -> Result<Picks> {
        self.plan();
        let spool = Spool::new(self.job.scratch / 16);
        let picked = self
            .batches
            .par_iter()
            .filter_map(|batch| self.pick_from(batch, &spool, |keys| Ok(choose(keys))).transpose());
        Ok(self.picks(picked.collect::<Result<_>>()?))
    }

    fn pick_from(
        &self,
        (place, keys): &(Place, Extent),
        spool: &Spool,
        choose: impl FnOnce(&[u8]) -> Result<Vec<u32>>,
    ) -> Result<Option<(Place, Extent, Tally)>> {
        let keys = read(keys, &self.job.monitor)?;
        let width = self.recipe.key_bytes();
        let picks = choose(&keys)?;
        if picks.is_empty() {
            return Ok(None);
        }
        let mut picked = Vec::with_capacity(picks.len() * width);
        picks.iter().for_each(|&pick| picked.extend_from_slice(&keys[pick as usize * width..][..width]));
        Ok(Some((*place, spool.put(bytemuck::cast_slice(&picks))?, Tally::of(&picked, width))))
    }

    fn picks(&self, picked: Vec<(Place, Extent, Tally)>) -> Picks {
        let mut ends = vec![0; self.batches.last().map_or(0, |(place, _)| place.part + 1)];
        self.batches.iter().for_each(|(place, _)| ends[place.part] = place.end());
        Picks {
            tally: picked.iter().map(|&(.., tally)| tally).fold(Tally::default(), Tally::plus),
            batches: picked.into_iter().map(|(place, picks, _)| (place, picks)).collect(),
            ends: ends.into(),
        }
    }
}

fn read<'a>(keys: &'a Extent, monitor: &Monitor) -> Result<std::borrow::Cow<'a, [u8]>> {
    monitor.check()?;
    monitor.advance(keys.len() as u64);
    keys.read()
}

struct Replay {
    ledger: Ledger,
    next: AtomicUsize,
}

impl Feed for Replay {
    fn next(&self) -> Option<(Place, Result<Box<dyn Batch>>)> {
        let Ledger { batches, recipe, job } = &self.ledger;
        let (place, keys) = batches.get(self.next.fetch_add(1, Ordering::Relaxed))?;
        let batch =
            |keys: Vec<u8>| Box::new(KeyBatch::of_keys(keys, Passed::default(), recipe)) as Box<dyn Batch>;
        Some((*place, read(keys, &job.monitor).map(|keys| batch(keys.into_owned()))))
    }
}
