//! From fingerprints back to records.

use ahash::AHashMap;

use super::agree::settings;
use super::{Difference, Format, Input, Item, Options, Origin, Reading, Record, SketchFile};
use crate::input::Recipe;
use crate::job::{Error, Result};
use crate::side::{Description, Found, Local, Side};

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
    let name = data.name.clone();
    let (reading, fallback) =
        settings(&options.reading, data.skip_rows, like.map(SketchFile::description).as_ref());
    let mut data = Input::data(vec![data])?;
    data.keep(&options.monitor)?;
    let mut local = Local::new(&name, data, options.threads(), &options.monitor)?;

    let mut copies: AHashMap<(u64, Origin), u64> = AHashMap::new();
    wanted.iter().for_each(|&(origin, fingerprint)| *copies.entry((fingerprint, origin)).or_default() += 1);
    let mut copies = Vec::from_iter(copies);
    copies.sort_unstable();
    let mut keys: Vec<u64> = copies.iter().map(|((fingerprint, _), _)| *fingerprint).collect();
    keys.dedup();

    let mut attempt = |reading: &Reading| -> Result<(Recipe, Vec<Found>)> {
        let Description::Data(shape) = local.describe(reading, fallback)? else {
            return Err(Error::usage("data is wanted"));
        };
        let recipe = match like.and_then(|sketch| Some((sketch, sketch.label.as_ref()?))) {
            Some((sketch, label)) => label.recipe.adapt(reading, &sketch.name, (&name, &shape))?,
            None => Recipe::new(reading, &[(&name, &shape)])?,
        };
        let recipe = Recipe { fingerprints: true, ..recipe };
        local.adopt(&recipe)?;
        Ok((recipe, if keys.is_empty() { Vec::new() } else { local.find(&crate::key::to_le_bytes(&keys))? }))
    };
    let mut outcome = attempt(&reading);
    let found_none =
        outcome.as_ref().map_or(true, |(recipe, found)| found.is_empty() && recipe.format != Format::Lines);
    if found_none && like.is_none() && reading.format.is_none() {
        let as_lines = attempt(&Reading { format: Some(Format::Lines), ..reading });
        outcome = as_lines.ok().filter(|(_, found)| !found.is_empty()).map_or(outcome, Ok);
    }
    let (recipe, mut found) = outcome?;

    let (mut items, mut missing) = (Vec::new(), Vec::new());
    for ((fingerprint, origin), mut left) in copies {
        let start = found.partition_point(|found| keys[found.index] < fingerprint);
        for found in found[start..].iter_mut().take_while(|found| keys[found.index] == fingerprint) {
            if let (Some(record), copies @ 1..) = (&found.record, found.copies.min(left)) {
                items.push(Item { record: record.clone(), origin, copies });
                (found.copies, left) = (found.copies - copies, left - copies);
            }
        }
        missing.extend((left > 0).then_some(Item {
            record: Record::Fingerprint(fingerprint),
            origin,
            copies: left,
        }));
    }
    Ok(Lookup { found: Difference::new(items, &recipe), missing })
}
