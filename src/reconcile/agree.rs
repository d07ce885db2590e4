//! Settling how both sides are read and sketched.

use std::hash::{BuildHasher, RandomState};

use super::describe::Described;
use super::options::Options;
use super::pair::Pair;
use crate::format::Header;
use crate::input::keys::{names, table};
use crate::input::{Duplicates, Edition, Format, Reading, Recipe, Revision, Shape};
use crate::job::{Error, Result};
use crate::layout::Params;
use crate::side::{Description, Keying, Label};

/// Data is first sketched for this many differences: about 1 MB, which stays in cache.
const FIRST_CAPACITY: usize = 100_000;

/// With three, one sketch in a few hundred has two keys that block each other, and needs far more words.
const HASHES: usize = 4;

/// Against a larger stored sketch, data is first sketched with only this many words.
const FIRST_STORED_WORDS: usize = 2 << 20;

pub(super) struct Agreement {
    pub(super) recipe: Recipe,
    /// Of the first sketch of any data.
    pub(super) params: Params,
    /// The header of each side that is a stored sketch.
    pub(super) stored: [Option<Header>; 2],
    /// Two sketches under different editions are known to be of the same data.
    pub(super) is_same: bool,
    pub(super) notes: Vec<String>,
}

pub(super) fn agree(pair: &mut Pair, described: &[Described; 2], options: &Options) -> Result<Agreement> {
    let [a, b] = described.each_ref().map(|side| side.description.as_ref().map_err(Error::clone));
    let (descriptions, names) = ([a?, b?], [&*pair.names[0], &*pair.names[1]]);
    let (mut notes, mut is_same) = (Vec::new(), false);
    for at in 0..2 {
        match descriptions[at] {
            Description::Data(shape) => notes.extend_from_slice(&shape.notes),
            Description::Sketch(_, label) => check_applies(&pair.own[at], label.as_deref(), options)
                .map_err(|error| error.at(names[at]))?,
        }
    }
    let (recipe, params) = match descriptions {
        [Description::Data(a), Description::Data(b)] => {
            if a.edition != Edition::Current {
                notes.push(first_release_note(&[&a.revisions[..], &b.revisions].concat()));
            }
            let agreed = between_data([(names[0], a), (names[1], b)], options, pair.job.scratch)?;
            described
                .iter()
                .zip([a, b])
                .try_for_each(|(side, shape)| side.reading.check_applies(shape.format))?;
            agreed
        }
        [Description::Sketch(a, a_label), Description::Sketch(b, b_label)] => {
            let labels = a_label.as_deref().zip(b_label.as_deref());
            is_same = labels.is_some_and(|(a, b)| a.is_former_of(b) || b.is_former_of(a));
            let shared = match labels {
                // A revision can change a column's kind, or add a column.
                Some((a, _)) if is_same => Some(a.recipe.clone()),
                _ => Label::shared([(names[0], a_label.as_deref()), (names[1], b_label.as_deref())])?,
            };
            a.check_mergeable(*b)
                .map_err(|error| Error::from(error).at(format_args!("{} and {}", names[0], names[1])))?;
            if let Some((a, b)) = labels {
                notes.extend(Label::check_revised([(names[0], a), (names[1], b)], is_same)?);
            }
            (shared.map_or_else(|| bare_recipe(*a, options.reading.format), Ok)?, a.params)
        }
        [Description::Sketch(header, label), Description::Data(shape)]
        | [Description::Data(shape), Description::Sketch(header, label)] => {
            let at = usize::from(matches!(descriptions[1], Description::Sketch(..)));
            let reading = &described[1 - at].reading;
            let stored = match label {
                Some(label) => {
                    let skips = pair.own[1 - at].skip_rows.or(options.reading.skip_rows);
                    notes.extend(against_label((names[at], label), (names[1 - at], shape), skips)?);
                    label.recipe.clone()
                }
                None => bare_recipe(*header, reading.format)?,
            };
            let first = header.params.buckets().min(FIRST_STORED_WORDS).max(header.params.min_buckets());
            (stored.adapt(reading, names[at], (names[1 - at], shape))?, header.params.resized(first)?)
        }
    };
    let stored =
        descriptions.map(|side| if let Description::Sketch(header, _) = side { Some(*header) } else { None });
    if stored
        .iter()
        .flatten()
        .any(|header| header.key_bytes != Keying::of(recipe.duplicates).word_bytes(recipe.key_bytes()))
    {
        return Err(Error::mismatch(
            "the key type differs between the sketch and the reading; use the same options for both",
        ));
    }
    pair.sides.iter_mut().try_for_each(|side| side.adopt(&recipe))?;
    notes.dedup();
    Ok(Agreement { recipe, params: params.with_estimator(true), stored, is_same, notes })
}

/// The recipe for a sketch that the library made, if `format` has keys of its width.
pub(super) fn bare_recipe(header: Header, format: Option<Format>) -> Result<Recipe> {
    let recipe = Recipe::bare(header.key_bytes, format);
    if !recipe.is_valid() {
        let (bits, format) = (8 * header.key_bytes, recipe.format);
        return Err(Error::mismatch(format!(
            "the key type differs: the sketch has {bits}-bit keys, and {format} has not; pass another --format"
        )));
    }
    Ok(recipe)
}

fn between_data(shapes: [(&str, &Shape); 2], options: &Options, scratch: usize) -> Result<(Recipe, Params)> {
    // Copies are counted here in any case, and with a sort only if that proves needful.
    let duplicates = options.reading.duplicates.filter(|&how| how != Duplicates::Count);
    let reading = Reading { duplicates, edition: shapes[0].1.edition, ..options.keyed_reading() };
    let mut recipe = Recipe::new(&reading, &shapes)?;
    table::check_named(&reading, &shapes)?;
    let seed = options.seed.unwrap_or_else(|| RandomState::new().hash_one(()));
    // Both sides can name their records, so wide keys need not travel.
    recipe.fingerprints |= recipe.record_bytes > 8;
    recipe.salt = seed;
    let capacity = FIRST_CAPACITY.min(scratch >> 10);
    Ok((recipe, Params::for_capacity_with(capacity, HASHES, Params::DEFAULT_FAILURE_RATE)?.with_seed(seed)))
}

/// Refuses options that come too late for a stored sketch.
fn check_applies(own: &Reading, label: Option<&Label>, options: &Options) -> Result<()> {
    let refuse = |what: String| {
        Err(Error::usage(format!(
            "a sketch has been read already, so {what}; build it again, or drop the flag"
        )))
    };
    // `--skip-rows 0,2` has a number for the sketch too.
    if let Some(flag) = own.own_flag() {
        return refuse(format!("--a-{flag} and --b-{flag} do not apply to it"));
    }
    let Some(label) = label else { return Ok(()) };
    let columns = label.recipe.columns.iter().map(|column| &*column.name);
    let is_late = |rename: &&(String, String)| {
        !label.reading.renames.contains(rename) && !names::matching(columns.clone(), &rename.0).is_empty()
    };
    options
        .reading
        .renames
        .iter()
        .find(is_late)
        .map_or(Ok(()), |(old, _)| refuse(format!("--rename cannot rename its column {old:?}")))
}

/// What a person should know when data is read as a sketch's was. `skips` are the rows that they asked to skip.
fn against_label(
    (sketch, label): (&str, &Label),
    (data, shape): (&str, &Shape),
    skips: Option<u64>,
) -> Result<Vec<String>> {
    let mut notes = Vec::new();
    if shape.format == Format::Parquet && matches!(label.recipe.format, Format::Csv | Format::Tsv) {
        notes.push(format!(
            "{sketch} is a sketch of text, so Parquet's values were compared by their spelling, unless it was built with \
             --as; a sketch of the Parquet side compares by value"
        ));
    }
    if let (None, Some(rows @ 1..), false) = (skips, label.reading.skip_rows, shape.format == Format::Parquet)
    {
        notes.push(format!("{data} was read with --skip-rows {rows}, as {sketch} was built; pass --skip-rows 0 to compare all of it"));
    }
    let revisions = Revision::of_values(&shape.revisions);
    match (&label.revised, shape.edition) {
        (Some(revised), Edition::Bridged) => {
            let losses = Revision::losses(&revised.revisions);
            return Err(Error::mismatch(format!(
                "the reading differs: {data} is read by a release that {losses}; upgrade it"
            )));
        }
        (None, Edition::Bridged) => notes.push(first_release_note(&[])),
        (None, _) if label.is_plain() && !revisions.is_empty() => {
            notes.push(Label::doubt(sketch, &revisions))
        }
        _ => {}
    }
    Ok(notes)
}

fn first_release_note(revisions: &[Revision]) -> String {
    let known = Some(Revision::of_values(revisions)).filter(|revisions| !revisions.is_empty());
    let losses =
        known.map_or_else(|| "misses some differences".to_owned(), |revisions| Revision::losses(&revisions));
    format!(
        "the other host has an older xorsketch, so values were compared by its rules, and it {losses}; upgrade it to be sure"
    )
}
