//! Data on this machine.

use std::sync::{Mutex, PoisonError};

use ahash::AHashMap;
use rayon::ThreadPool;

use super::{Description, Found, Head, Order, Side};
use crate::estimator::Estimator;
use crate::filter::Filter;
use crate::format::Prefix;
use crate::input::{Data, Format, Pass, Reading, Recipe, Record, Totals};
use crate::job::{Error, Monitor, Result, pool};
use crate::key::{self, Key, with_key};

pub(crate) struct Local {
    name: String,
    data: Data,
    /// Its threads wait for input, so no other work may queue behind them.
    pool: ThreadPool,
    monitor: Monitor,
    recipe: Option<Recipe>,
    /// Of the first pass, which every later one must match.
    totals: Option<Totals>,
    sketch: Option<Prefix>,
}

impl Local {
    pub(crate) fn new(name: &str, data: Data, threads: usize, monitor: &Monitor) -> Result<Self> {
        let (name, pool, monitor) = (name.to_owned(), pool(threads)?, monitor.clone());
        Ok(Self { name, data, pool, monitor, recipe: None, totals: None, sketch: None })
    }

    /// Sketches the data in one pass, which uses up a pipe.
    pub(crate) fn sketch(&mut self, Order { keying, params }: Order) -> Result<(Prefix, Head)> {
        let (key_bytes, monitor) = (self.recipe()?.key_bytes(), self.monitor.clone());
        let (sketch, tally, blank) = self.pass(|scan| {
            let (sketch, totals, tally) = keying.sketch(scan, key_bytes, params, &monitor)?;
            Ok(((sketch, tally, totals.blank), totals))
        })?;
        let head = Head {
            checksum: sketch.header.checksum,
            has_zero: sketch.header.has_zero,
            tally: Some(tally),
            blank,
        };
        Ok((sketch, head))
    }

    fn recipe(&self) -> Result<&Recipe> {
        self.recipe.as_ref().ok_or_else(|| Error::usage("the data was asked for before its recipe was given"))
    }

    fn pass<T: Send>(&mut self, work: impl FnOnce(Pass) -> Result<(T, Totals)> + Send) -> Result<T> {
        let recipe = self.recipe()?;
        let (output, totals) = self.pool.install(|| work(self.data.pass(recipe, &self.monitor)?))?;
        if *self.totals.get_or_insert(totals) != totals {
            return Err(Error::input(
                "this changed between two passes over it; compare a copy that holds still",
            )
            .at(&self.name));
        }
        Ok(output)
    }
}

impl Side for Local {
    fn describe(&mut self, reading: &Reading, fallback: Option<Format>) -> Result<Description> {
        self.data.probe(reading, fallback, &self.monitor).map(Description::Data)
    }

    fn adopt(&mut self, recipe: &Recipe) -> Result<()> {
        (self.recipe, self.totals) = (Some(recipe.clone()), None);
        Ok(())
    }

    fn begin(&mut self, order: Order) -> Result<Head> {
        self.data.keep(&self.monitor)?;
        self.sketch = None;
        let (sketch, head) = self.sketch(order)?;
        self.sketch = Some(sketch);
        Ok(head)
    }

    fn words(&mut self, len: usize) -> Result<&[u8]> {
        let Some(Prefix { header, words, .. }) = &self.sketch else { return Ok(&[]) };
        Ok(&words[..len.saturating_mul(header.key_bytes).min(words.len())])
    }

    fn estimator(&mut self, _: bool) -> Result<Option<Estimator>> {
        Ok(self.sketch.as_ref().and_then(|sketch| sketch.estimator.clone()))
    }

    fn find(&mut self, keys: &[u8]) -> Result<Vec<Found>> {
        self.sketch = None;
        let (key_bytes, spell) = self.recipe().map(|recipe| (recipe.key_bytes(), recipe.fingerprints))?;
        self.pass(|scan| with_key!(key_bytes, K => find::<K>(scan, &key::from_le_bytes(keys), spell)))
    }
}

fn find<K: Key>(scan: Pass, wanted: &[K], spell: bool) -> Result<(Vec<Found>, Totals)> {
    let (filter, places) =
        (Filter::new(wanted), wanted.iter().copied().zip(0..).collect::<AHashMap<K, usize>>());
    let found: Mutex<AHashMap<(usize, Option<Record>), u64>> = Mutex::default();
    let totals = scan.for_each(|batch| {
        let keys = key::from_le_bytes::<K>(batch.keys());
        let hits =
            filter.candidates(&keys).into_iter().filter_map(|pick| Some((pick, *places.get(&keys[pick])?)));
        let (picks, indices): (Vec<usize>, Vec<usize>) = hits.unzip();
        if !picks.is_empty() {
            let mut records = if spell { batch.records(&picks)? } else { Vec::new() }.into_iter();
            let mut found = found.lock().unwrap_or_else(PoisonError::into_inner);
            indices.into_iter().for_each(|index| *found.entry((index, records.next())).or_default() += 1);
        }
        Ok(())
    })?;
    let found = found.into_inner().unwrap_or_else(PoisonError::into_inner);
    let mut found: Vec<_> =
        found.into_iter().map(|((index, record), copies)| Found { index, record, copies }).collect();
    found.sort_unstable();
    Ok((found, totals))
}
