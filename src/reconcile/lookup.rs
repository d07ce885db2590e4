//! From fingerprints back to records.

use super::build::prepare;
use super::describe::facing;
use super::difference::{Difference, Item, Origin};
use super::file::SketchFile;
use super::input::Input;
use super::options::Options;
use crate::input::{Edition, Format, Reading, Recipe};
use crate::job::{Job, Result};
use crate::record::{Encoded, Record, Sorter};
use crate::side::{Local, Side};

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

    let mut attempt = |reading: &Reading| {
        let (shape, recipe) = prepare(&mut local, (&name, reading, fallback), model)?;
        Ok((
            find(&mut local, &wanted, Recipe { fingerprints: true, ..recipe }, &job)?,
            !shape.revisions.is_empty(),
        ))
    };
    let found = |outcome: &Result<(Lookup, bool)>| {
        outcome.as_ref().map_or(0, |(lookup, _)| lookup.found.summary.total())
    };
    let better = |ours, theirs| if found(&theirs) > found(&ours) { theirs } else { ours };
    let mut outcome = attempt(&reading);
    if outcome.as_ref().map_or(true, |(lookup, is_revised)| *is_revised && !lookup.missing.is_empty()) {
        outcome = better(outcome, attempt(&Reading { edition: Edition::Original, ..reading.clone() }));
    }
    let is_lines = outcome.as_ref().is_ok_and(|(lookup, _)| lookup.found.format == Format::Lines);
    if found(&outcome) == 0 && !is_lines && like.is_none() && reading.format.is_none() {
        outcome = better(outcome, attempt(&Reading { format: Some(Format::Lines), ..reading }));
    }
    outcome.map(|(lookup, _)| lookup)
}

/// `wanted` is sorted, and has a fingerprint once for each copy.
fn find(local: &mut Local, wanted: &[(u64, Origin)], recipe: Recipe, job: &Job) -> Result<Lookup> {
    let (runs, sorter) = (|| wanted.chunk_by(|a, b| a.0 == b.0), Sorter::new(job));
    local.adopt(&recipe)?;
    if !wanted.is_empty() {
        local.find(&Vec::from_iter(runs().flat_map(|run| run[0].0.to_le_bytes())), 0, &sorter)?;
    }
    let (mut entries, mut items, mut missing) = (sorter.finish()?.read()?, Vec::new(), Vec::new());
    for (place, run) in (0..).zip(runs()) {
        let mut spellings = Vec::new();
        while let Some(entry) = entries.next_of(&Encoded::of_integer(place))? {
            spellings.push((entry.record.decode(), entry.copies));
        }
        for asked in run.chunk_by(|a, b| a == b) {
            let ((fingerprint, origin), mut left) = (asked[0], asked.len() as u64);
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
