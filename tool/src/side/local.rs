//! Data on this machine.

use std::sync::Mutex;

use ahash::{AHashMap, AHashSet};
use rayon::ThreadPool;

use super::{Description, Keying, Side, Sink, Sketched};
use crate::input::{
    Batch, Copier, Data, Format, Ledger, Marks, Pass, PassTotals, Picks, Reading, Recipe, spell_each,
};
use crate::support::job::{Error, Job, Result, lock, pool};
use crate::support::record::{Encoded, Origin, Record, Row, Tally};
use crate::support::spill::{Entry, Inlet, Sorter, Spool};
use crate::support::with_key;
use xorsketch::Filter;
use xorsketch::Key;
use xorsketch::Params;
use xorsketch::format::Prefix;
use xorsketch::format::keys_from_bytes;
use xorsketch::format::{Estimator, Header};

pub(crate) struct Local {
    name: String,
    data: Data,
    /// Its threads wait for input, so no other work may queue behind them.
    pool: ThreadPool,
    job: Job,
    recipe: Option<Recipe>,
    first: Option<First>,
    sketch: Option<Prefix>,
    keeps_ledger: bool,
    /// The rows that have been spelt, if they are to be kept with their own types.
    typed: Option<Mutex<AHashSet<Row>>>,
}

/// What the first pass found, which every later one must match.
struct First {
    totals: PassTotals,
    marks: Marks,
    /// It is missing where there was no room for it, or no need.
    ledger: Result<Ledger>,
}

impl Local {
    pub(crate) fn new(name: &str, data: Data, job: &Job) -> Result<Self> {
        Ok(Self {
            name: name.to_owned(),
            data,
            pool: pool(job.threads)?,
            job: job.clone(),
            recipe: None,
            first: None,
            sketch: None,
            keeps_ledger: true,
            typed: None,
        })
    }

    /// Makes pipes readable again.
    pub(crate) fn keep(&mut self) -> Result<()> {
        self.data.keep(&self.job.monitor)
    }

    pub(crate) fn keeps_ledger(&self) -> bool {
        self.keeps_ledger
    }

    /// Has the next pass make a ledger, if the first was not to.
    pub(crate) fn insist_on_ledger(&mut self) {
        if !std::mem::replace(&mut self.keeps_ledger, true) {
            self.first = None;
        }
    }

    /// Keeps the Arrow types of the rows that are spelt.
    pub(crate) fn keep_types(&mut self) {
        self.typed = Some(Mutex::default());
    }

    pub(crate) fn restore_types(&self, record: &mut Record) {
        if let (Some(rows), Record::Row(row)) = (&self.typed, record) {
            lock(rows).get(row).inspect(|typed| row.clone_from(typed));
        }
    }

    /// Sketches the data in one pass, which keeps nothing and uses up a pipe.
    pub(crate) fn build(&self, keying: Keying, params: Params) -> Result<(Prefix, Sketched)> {
        let recipe = self.recipe()?;
        let pass = self.data.pass(recipe, None, &self.job.monitor)?;
        let built = self.pool.install(|| keying.sketch(&pass, recipe.key_bytes(), params, &self.job));
        self.data.check_unchanged()?;
        let (sketch, tally) = built?;
        Ok((
            sketch,
            Sketched { tally: Some(tally), marks: self.data.marks(&pass), ..self.sketched(pass.totals()?) },
        ))
    }

    /// Makes the first pass, if it is still to be made, for the totals and the ledger alone.
    pub(crate) fn survey(&mut self) -> Result<(PassTotals, Sketched)> {
        if self.first.is_none() {
            self.over_keys(|pass| pass.for_each(|_| Ok(())))?;
        }
        self.first().map(|first| (first.totals, self.sketched(first.totals)))
    }

    pub(crate) fn ledger(&self) -> Result<&Ledger> {
        self.first()?.ledger.as_ref().map_err(Error::clone)
    }

    /// Shows `work` the keys and records of the picked rows, or of all, on every thread.
    pub(crate) fn revisit(
        &self,
        picks: Option<Picks>,
        work: impl Fn(&dyn Batch) -> Result<()> + Sync,
    ) -> Result<()> {
        let first = self.first()?;
        let expected = picks.as_ref().map_or(first.totals.tally, |picks| picks.tally);
        self.data.check_unchanged()?;
        let pass = self.data.pass(self.recipe()?, picks, &self.job.monitor)?;
        let done = self.pool.install(|| pass.for_each(&work));
        self.data.check_unchanged().and(done)?;
        self.check(pass.totals()?.tally == expected)
    }

    /// Shows `visit` the record behind each pick, with the pick's place among them.
    pub(crate) fn spell(
        &self,
        batch: &dyn Batch,
        picks: &[u32],
        mut visit: impl FnMut(usize, Encoded<'_>) -> Result<()>,
    ) -> Result<()> {
        if let Some(rows) = &self.typed
            && let Some(typed) = batch.typed(picks).map(std::sync::Arc::new)
        {
            return spell_each(batch, picks, |at, record| {
                lock(rows).extend(record.decode().with_source(&typed, at));
                visit(at, record)
            });
        }
        spell_each(batch, picks, &mut visit)
    }

    fn recipe(&self) -> Result<&Recipe> {
        self.recipe.as_ref().ok_or_else(|| Error::usage("the data was asked for before its recipe was given"))
    }

    fn first(&self) -> Result<&First> {
        self.first.as_ref().ok_or_else(|| Error::usage("records were asked for before any keys"))
    }

    fn check(&self, holds_still: bool) -> Result<()> {
        if holds_still { Ok(()) } else { Err(Error::changed().at(&self.name)) }
    }

    fn sketched(&self, PassTotals { tally, passed, record_bytes, .. }: PassTotals) -> Sketched {
        let tally = Some(tally);
        let record_bytes = Some(record_bytes);
        let marks = self.first.as_ref().map(|first| first.marks.clone()).unwrap_or_default();
        Sketched { tally, passed, marks, record_bytes, notes: self.data.said(), ..Sketched::default() }
    }

    /// Runs `work` on the ledger, or else on the data, of which the first pass makes the ledger.
    fn over_keys<T: Send>(&mut self, work: impl FnOnce(&Pass) -> Result<T> + Send) -> Result<T> {
        self.keep()?;
        let recipe = self.recipe()?;
        let pass = match self.first.as_ref().map(|first| &first.ledger) {
            Some(Ok(ledger)) => ledger.pass(),
            None if self.keeps_ledger => {
                self.data.pass(recipe, None, &self.job.monitor)?.keeping(self.ledger_spool())
            }
            _ => self.data.pass(recipe, None, &self.job.monitor)?,
        };
        let output = self.pool.install(|| work(&pass));
        let output = self.data.check_unchanged().and(output)?;
        let totals = pass.totals()?;
        match &self.first {
            Some(first) => self.check(first.totals.tally == totals.tally)?,
            None => {
                let marks = self.data.marks(&pass);
                self.first = Some(First { totals, marks, ledger: Ledger::of(pass, recipe, &self.job) });
            }
        }
        Ok(output)
    }

    /// Small data should need no temporary file. Large data soon outgrows any budget, and leaves more to its readers.
    fn ledger_spool(&self) -> Spool {
        let is_large = self.data.len() > self.job.scratch as u64;
        Spool::new(if is_large { self.job.scratch / 16 } else { self.job.scratch / 8 })
    }

    fn find_as<K: Key>(&mut self, wanted: &[K], side: Origin, found: &Sorter) -> Result<()> {
        let filter = Filter::new(wanted);
        let places = wanted.iter().copied().zip(0..).collect::<AHashMap<K, u64>>();
        let hits = |keys: &[u8]| -> (Vec<u32>, Vec<u64>) {
            let keys = keys_from_bytes::<K>(keys);
            filter
                .candidates(&keys)
                .into_iter()
                .filter_map(|pick| Some((pick as u32, *places.get(&keys[pick])?)))
                .unzip()
        };
        let add = |inlet: &mut Inlet<'_>, place: u64, record: Encoded<'_>| {
            inlet.push(Entry::new(Encoded(&Encoded::of_integer(place)), record, side, 1))
        };
        if !self.recipe()?.fingerprints {
            return self.over_keys(|pass| {
                pass.for_each(|batch| {
                    let mut inlet = found.inlet();
                    hits(batch.keys())
                        .1
                        .into_iter()
                        .try_for_each(|place| add(&mut inlet, place, Encoded::default()))
                })
            });
        }
        self.survey()?;
        let picks = self
            .ledger()
            .ok()
            .map(|ledger| self.pool.install(|| ledger.pick(|keys| hits(keys).0)))
            .transpose()?;
        self.revisit(picks, |batch| {
            let (picks, places) = hits(batch.keys());
            let mut inlet = found.inlet();
            self.spell(batch, &picks, |at, record| add(&mut inlet, places[at], record))
        })
    }
}

impl Side for Local {
    fn describe(&mut self, reading: &Reading, fallback: Option<Format>) -> Result<Description> {
        self.data.probe(reading, fallback, &self.job.monitor).map(Description::Data)
    }

    fn adopt(&mut self, recipe: &Recipe) -> Result<()> {
        self.recipe = Some(recipe.clone());
        // Keys that are at hand are read again, unless a join asks for a ledger.
        self.keeps_ledger = recipe.fingerprints || !self.data.has_keys_at_hand();
        self.first = None;
        self.sketch = None;
        Ok(())
    }

    fn begin(&mut self, keying: Keying, params: Params) -> Result<Sketched> {
        let key_bytes = self.recipe()?.key_bytes();
        let job = self.job.clone();
        self.sketch = None;
        let (sketch, tally) = self.over_keys(|pass| keying.sketch(pass, key_bytes, params, &job))?;
        let Header { checksum, has_zero, .. } = sketch.header();
        self.sketch = Some(sketch);
        Ok(Sketched { checksum, has_zero, tally: Some(tally), ..self.sketched(self.first()?.totals) })
    }

    fn words(&mut self, len: usize) -> Result<&[u8]> {
        let Some(sketch) = &self.sketch else { return Ok(&[]) };
        let words = sketch.words();
        Ok(&words[..len.saturating_mul(sketch.header().key_bytes).min(words.len())])
    }

    fn estimator(&mut self, _: bool) -> Result<Option<Estimator>> {
        Ok(self.sketch.as_ref().and_then(|sketch| sketch.checks().estimator))
    }

    fn find(&mut self, keys: &[u8], side: Origin, found: &Sorter) -> Result<()> {
        self.sketch = None;
        with_key!(self.recipe()?.key_bytes(), K => self.find_as::<K>(&keys_from_bytes(keys), side, found))
    }

    fn copy(&mut self, sink: Sink<'_>) -> Result<Tally> {
        self.sketch = None;
        let copier = Copier::new(self.recipe()?);
        self.revisit(None, |batch| copier.send(batch, sink))?;
        Ok(self.first()?.totals.tally)
    }

    fn local(&mut self) -> Option<&mut Local> {
        Some(self)
    }
}
