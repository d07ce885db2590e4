//! Settling how both sides are read and sketched.

use std::hash::{BuildHasher, RandomState};

use super::describe::Described;
use crate::compat::Revision;
use crate::input::keys::{names, table};
use crate::input::{Duplicates, Format, Reading, Recipe, Shape};
use crate::note::Note;
use crate::open::{Options, Pair};
use crate::side::{Description, Keying, Label};
use crate::support::job::{Error, Result};
use xorsketch::Params;
use xorsketch::format::Header;

/// Data is first sketched for this many differences: about 1 MB, which stays in cache.
const FIRST_CAPACITY: usize = 100_000;

/// With three, one sketch in a few hundred has two keys that block each other, and needs far more words.
const HASHES: usize = 4;

/// Against a larger stored sketch, data is first sketched with only this many words.
const FIRST_STORED_WORDS: usize = 2 << 20;

pub(crate) struct Agreement {
    pub(crate) recipe: Recipe,
    /// The parameters of the first sketch of any data.
    pub(crate) params: Params,
    /// The header of each side that is a stored sketch.
    pub(crate) stored: [Option<Header>; 2],
    /// Two sketches under different reading rules are known to be of the same data.
    pub(crate) is_same: bool,
    pub(crate) notes: Vec<Note>,
}

/// A side that is data.
#[derive(Clone, Copy)]
struct DataSide<'a> {
    name: &'a str,
    shape: &'a Shape,
    /// The reading that gave the shape.
    reading: &'a Reading,
    /// The options that the user gave for this side alone.
    own: &'a Reading,
}

/// A side that is a stored sketch.
#[derive(Clone, Copy)]
struct SketchSide<'a> {
    name: &'a str,
    header: Header,
    label: Option<&'a Label>,
}

enum EitherSide<'a> {
    Data(DataSide<'a>),
    Sketch(SketchSide<'a>),
}

/// Settles the recipe, and has both sides adopt it.
pub(crate) fn agree(pair: &mut Pair, described: &[Described; 2], options: &Options) -> Result<Agreement> {
    let side = |at: usize| -> Result<EitherSide<'_>> {
        let (name, own) = (&pair.names[at], &pair.own[at]);
        Ok(match described[at].description.as_ref().map_err(Error::clone)? {
            Description::Data(shape) => {
                EitherSide::Data(DataSide { name, shape, reading: &described[at].reading, own })
            }
            Description::Sketch(header, label) => {
                EitherSide::Sketch(SketchSide { name, header: *header, label: label.as_deref() })
            }
        })
    };
    let sides = [side(0)?, side(1)?];
    let mut notes = Vec::new();
    let mut stored = [None; 2];
    for (at, side) in sides.iter().enumerate() {
        match side {
            EitherSide::Data(data) => notes.extend_from_slice(&data.shape.notes),
            EitherSide::Sketch(sketch) => {
                check_applies(&pair.own[at], sketch.label, options).map_err(|error| error.at(sketch.name))?;
                stored[at] = Some(sketch.header);
            }
        }
    }

    let mut is_same = false;
    let (recipe, params) = match sides {
        [EitherSide::Data(a), EitherSide::Data(b)] => between_data([a, b], options)?,
        [EitherSide::Sketch(a), EitherSide::Sketch(b)] => {
            is_same = a.label.zip(b.label).is_some_and(|(a, b)| a.vintage("").has_same_data(b.vintage("")));
            between_sketches([a, b], is_same, options, &mut notes)?
        }
        [EitherSide::Sketch(sketch), EitherSide::Data(data)]
        | [EitherSide::Data(data), EitherSide::Sketch(sketch)] => {
            against_sketch(sketch, data, options, &mut notes)?
        }
    };
    let word_bytes = Keying::of(recipe.duplicates).word_bytes(recipe.key_bytes());
    if stored.iter().flatten().any(|header| header.key_bytes != word_bytes) {
        return Err(Error::mismatch(
            "the key type differs between the sketch and the reading; use the same options for both",
        ));
    }
    for side in &mut pair.sides {
        side.adopt(&recipe)?;
    }
    notes.dedup_by_key(|note| note.to_string());
    Ok(Agreement { recipe, params: params.with_estimator(true), stored, is_same, notes })
}

fn between_data([a, b]: [DataSide<'_>; 2], options: &Options) -> Result<(Recipe, Params)> {
    a.shape.check_sound()?;
    b.shape.check_sound()?;
    let rules = a.shape.rules;

    // Copies are counted here in any case, and with a sort only if that proves needful.
    let duplicates = options.reading.duplicates.filter(|&how| how != Duplicates::Count);
    let reading = Reading { duplicates, rules, ..options.keyed_reading() };
    let shapes = [(a.name, a.shape), (b.name, b.shape)];
    let mut recipe = Recipe::new(&reading, &shapes)?;
    table::check_named(&reading, &shapes)?;
    a.reading.check_applies(a.shape.format)?;
    b.reading.check_applies(b.shape.format)?;

    recipe.strict_nulls |= options.strict && recipe.format.is_table();
    recipe.unsigned_intervals =
        a.shape.revisions.iter().chain(&b.shape.revisions).any(|&revision| revision == Revision::Interval);
    recipe.has_latest_reading = true;
    // Both sides can name their records, so wide keys need not travel.
    recipe.fingerprints |= recipe.record_bytes > 8;
    recipe.salt = options.seed.unwrap_or_else(|| RandomState::new().hash_one(()));
    let capacity = FIRST_CAPACITY.min(options.job().scratch >> 10);
    let params =
        Params::for_capacity_with(capacity, HASHES, Params::DEFAULT_FAILURE_RATE)?.with_seed(recipe.salt);
    Ok((recipe, params))
}

fn between_sketches(
    [a, b]: [SketchSide<'_>; 2],
    is_same: bool,
    options: &Options,
    notes: &mut Vec<Note>,
) -> Result<(Recipe, Params)> {
    let shared = match a.label {
        // A revision can change a column's kind, or add a column.
        Some(label) if is_same => Some(label.recipe.clone()),
        _ => Label::shared([(a.name, a.label), (b.name, b.label)]).map_err(Error::naming_like)?,
    };
    let both = format!("{} and {}", a.name, b.name);
    a.header.check_mergeable(b.header).map_err(|error| Error::from(error).at(both).naming_like())?;
    if let Some((ours, theirs)) = a.label.zip(b.label) {
        notes.extend(ours.vintage(a.name).check_alike(theirs.vintage(b.name), is_same)?);
    }
    let recipe = match shared {
        Some(recipe) => recipe,
        None => bare_recipe(a.header, options.reading.format)?,
    };
    Ok((recipe, a.header.params))
}

fn against_sketch(
    sketch: SketchSide<'_>,
    data: DataSide<'_>,
    options: &Options,
    notes: &mut Vec<Note>,
) -> Result<(Recipe, Params)> {
    let stored = match sketch.label {
        Some(label) => {
            notes.extend(inherited(sketch.name, label, data, options));
            let vintage = label.vintage(sketch.name);
            notes.extend(vintage.doubt_of_data(&data.shape.revisions));
            label.recipe.clone().with_new_members(data.reading, data.shape)
        }
        None => bare_recipe(sketch.header, data.reading.format.filter(|_| data.reading.ids.is_none()))?,
    };
    let mut recipe = stored.adapt(data.reading, sketch.name, (data.name, data.shape))?;
    recipe.has_latest_reading = stored.format == Format::Parquet && data.shape.format != Format::Parquet;
    let params = sketch.header.params;
    let first_words = params.buckets().min(FIRST_STORED_WORDS).max(params.min_buckets());
    Ok((recipe, params.resized(first_words)?))
}

/// What a person should know when data is read as a sketch's was.
fn inherited(sketch: &str, label: &Label, data: DataSide<'_>, options: &Options) -> Vec<Note> {
    let mut notes = Vec::new();
    let is_typed = data.shape.format == Format::Parquet;
    if is_typed && matches!(label.recipe.format, Format::Csv | Format::Tsv) {
        notes.push(Note::SketchOfText { sketch: sketch.to_owned() });
    }
    let has_asked_to_skip = data.own.skip_rows.or(options.reading.skip_rows).is_some();
    if let Some(rows @ 1..) = label.reading.skip_rows
        && !has_asked_to_skip
        && !is_typed
    {
        notes.push(Note::InheritedSkip { data: data.name.to_owned(), rows, sketch: sketch.to_owned() });
    }
    notes
}

/// The recipe for a sketch that the library made, if `format` has keys of its width.
pub(crate) fn bare_recipe(header: Header, format: Option<Format>) -> Result<Recipe> {
    let recipe = Recipe::bare(header.key_bytes, format);
    if !recipe.is_valid() {
        return Err(Error::mismatch(format!(
            "the key type differs: the sketch has {}-bit keys, and {} has not; pass another --format",
            8 * header.key_bytes,
            recipe.format
        )));
    }
    Ok(recipe)
}

/// Refuses options that come too late for a stored sketch.
fn check_applies(own: &Reading, label: Option<&Label>, options: &Options) -> Result<()> {
    let too_late = |what: String| {
        Error::usage(format!("a sketch has been read already, so {what}; build it again, or drop the flag"))
    };
    // `--skip-rows 0,2` has a number for the sketch too, so that flag is not among these.
    if let Some(flag) = own.own_flag() {
        return Err(too_late(format!("--a-{flag} and --b-{flag} do not apply to it")));
    }
    let Some(label) = label else { return Ok(()) };
    if !options.reading.excludes.is_empty() && options.reading.excludes != label.reading.excludes {
        return Err(too_late("--exclude cannot differ from its own".to_owned()));
    }
    for rename @ (old, _) in &options.reading.renames {
        let columns = label.recipe.columns.iter().map(|column| &*column.name);
        if !label.reading.renames.contains(rename) && !names::matching(columns, old).is_empty() {
            return Err(too_late(format!("--rename cannot rename its column {old:?}")));
        }
    }
    Ok(())
}
