//! From fingerprints back to records.

use super::build::prepare;
use super::sketch_file::SketchFile;
use crate::agree::facing;
use crate::compat::Rules;
use crate::input::{Format, Reading, Recipe};
use crate::open::{Input, Options};
use crate::report::{Difference, Item};
use crate::side::{Local, Side};
use crate::support::job::{Job, Result};
use crate::support::record::{Encoded, Origin, Record};
use crate::support::spill::Sorter;

/// What [`lookup`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Lookup {
    /// The records, each with the origin that it was asked for under.
    pub found: Difference,
    /// The fingerprints that the data does not have, or not so often.
    pub missing: Vec<Item>,
}

/// Finds the records of `data` behind fingerprints from a stored sketch.
///
/// The data must be read as it was for that sketch: pass the sketch as `like`,
/// or the same options. A table that has none of them is tried as lines.
///
/// # Errors
/// If the data cannot be read, or not as `like` was.
pub fn lookup(
    data: Input,
    wanted: &[(Origin, u64)],
    like: Option<&SketchFile>,
    options: &Options,
) -> Result<Lookup> {
    let (name, job) = (data.name.clone(), options.job());
    let (reading, fallback) =
        facing(options.reading.with_own(&data.own), like.map(SketchFile::description).as_ref(), true);
    let model = like.and_then(|like| Some((like.name.as_str(), like.label.as_ref()?)));
    let mut local = Local::new(&name, Input::data(vec![data], &job.monitor)?, &job)?;
    local.keep()?;
    let mut wanted = Vec::from_iter(wanted.iter().map(|&(origin, fingerprint)| (fingerprint, origin)));
    wanted.sort_unstable();

    let mut attempt = |reading: &Reading| -> Result<Attempt> {
        let (shape, recipe) = prepare(&mut local, (&name, reading, fallback), model)?;
        let lookup = find(&mut local, &wanted, Recipe { fingerprints: true, ..recipe }, &job)?;
        Ok(Attempt { lookup, is_revised: !shape.revisions.is_empty() })
    };
    let mut best = attempt(&reading);
    let may_be_of_version_1 = match &best {
        Ok(first) => first.is_revised && !first.lookup.missing.is_empty(),
        Err(_) => true,
    };
    if may_be_of_version_1 {
        for rules in [Rules::Version2, Rules::Version1] {
            keep_better(&mut best, attempt(&Reading { rules, ..reading.clone() }));
        }
    }
    let is_hopeless = match &best {
        Ok(best) => best.found() == 0 && best.lookup.found.format != Format::Lines,
        Err(_) => true,
    };
    if is_hopeless && like.is_none() && reading.format.is_none() {
        keep_better(&mut best, attempt(&Reading { format: Some(Format::Lines), ..reading }));
    }
    best.map(|best| best.lookup)
}

/// What one way of reading the data found.
struct Attempt {
    lookup: Lookup,
    /// Version 1 of the reading rules would take the data otherwise.
    is_revised: bool,
}

impl Attempt {
    fn found(&self) -> u64 {
        self.lookup.found.summary.total()
    }
}

/// A later attempt replaces the best one only if it finds more records.
fn keep_better(best: &mut Result<Attempt>, later: Result<Attempt>) {
    let Ok(later) = later else { return };
    let to_beat = match best {
        Ok(best) => best.found(),
        Err(_) => 0,
    };
    if later.found() > to_beat {
        *best = Ok(later);
    }
}

/// `wanted` is sorted, and has a fingerprint once for each copy.
fn find(local: &mut Local, wanted: &[(u64, Origin)], recipe: Recipe, job: &Job) -> Result<Lookup> {
    let runs = || wanted.chunk_by(|a, b| a.0 == b.0);
    let sorter = Sorter::new(job);
    local.adopt(&recipe)?;
    if !wanted.is_empty() {
        local.find(&Vec::from_iter(runs().flat_map(|run| run[0].0.to_le_bytes())), Origin::A, &sorter)?;
    }
    let mut entries = sorter.finish()?.read()?;
    let mut items = Vec::new();
    let mut missing = Vec::new();
    for (place, run) in (0..).zip(runs()) {
        let mut spellings = Vec::new();
        while let Some(entry) = entries.next_of(&Encoded::of_integer(place))? {
            spellings.push((entry.record.decode(), entry.copies));
        }
        for asked in run.chunk_by(|a, b| a == b) {
            let (fingerprint, origin) = asked[0];
            let mut left = asked.len() as u64;
            for (record, present) in &mut spellings {
                if let copies @ 1.. = left.min(*present) {
                    items.push(Item { record: record.clone(), origin, copies });
                    (*present, left) = (*present - copies, left - copies);
                }
            }
            missing.extend((left > 0).then_some(Item {
                record: Record::Fingerprint(fingerprint),
                origin,
                copies: left,
            }));
        }
    }
    Ok(Lookup { found: Difference::new(items, &recipe), missing })
}
