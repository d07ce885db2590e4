//! Settling how both sides are read and sketched.

use std::hash::{BuildHasher, RandomState};

use super::pair::Pair;
use super::{Duplicates, Format, Options, Reading};
use crate::format::Header;
use crate::input::keys::table;
use crate::input::{Recipe, Shape};
use crate::job::{Error, Result};
use crate::layout::Params;
use crate::side::{Description, Keying, Label};

/// Data is first sketched for this many differences: about 1 MB, which stays in cache.
const FIRST_CAPACITY: usize = 100_000;

/// With three, one sketch in a few hundred has two keys that block each other, and needs far more words.
const HASHES: usize = 4;

/// Against a larger stored sketch, data is first sketched with only this many words.
const FIRST_STORED_WORDS: usize = 2 << 20;

pub(super) struct Terms {
    pub(super) recipe: Recipe,
    /// Of the first sketch of any data.
    pub(super) params: Params,
    /// The header of each side that is a stored sketch.
    pub(super) stored: [Option<Header>; 2],
    pub(super) notes: Vec<String>,
}

pub(super) fn agree(pair: &mut Pair, options: &Options) -> Result<Terms> {
    let descriptions = describe(pair, &options.reading)?;
    let names = [&*pair.names[0], &*pair.names[1]];
    let mut notes = Vec::new();
    let (recipe, params) = match &descriptions {
        [Description::Data(a), Description::Data(b)] => {
            between_data([(names[0], a), (names[1], b)], options)?
        }
        [Description::Sketch(a, a_label), Description::Sketch(b, b_label)] => {
            let shared = Label::shared([(names[0], a_label.as_deref()), (names[1], b_label.as_deref())])?;
            a.check_mergeable(*b)
                .map_err(|error| Error::from(error).at(format_args!("{} and {}", names[0], names[1])))?;
            (shared.map_or_else(|| bare_recipe(*a, options.reading.format), Ok)?, a.params)
        }
        [Description::Sketch(header, label), Description::Data(shape)]
        | [Description::Data(shape), Description::Sketch(header, label)] => {
            let at = usize::from(matches!(descriptions[1], Description::Sketch(..)));
            let (reading, _) = settings(&options.reading, pair.skip_rows[1 - at], Some(&descriptions[at]));
            let stored = label
                .as_ref()
                .map_or_else(|| bare_recipe(*header, reading.format), |label| Ok(label.recipe.clone()))?;
            if shape.format == Format::Parquet && matches!(stored.format, Format::Csv | Format::Tsv) {
                notes.push(format!(
                    "{} is a sketch of text, so Parquet's values were compared by their spelling, unless it was built \
                     with --as; a sketch of the Parquet side compares by value",
                    names[at]
                ));
            }
            let first = header.params.buckets().min(FIRST_STORED_WORDS).max(header.params.min_buckets());
            (stored.adapt(&reading, names[at], (names[1 - at], shape))?, header.params.resized(first)?)
        }
    };
    let stored =
        descriptions.map(|side| if let Description::Sketch(header, _) = side { Some(header) } else { None });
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
    Ok(Terms { recipe, params: params.with_estimator(true), stored, notes })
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

fn between_data(shapes: [(&str, &Shape); 2], options: &Options) -> Result<(Recipe, Params)> {
    // Copies are counted here in any case, and with a sort only if that proves needful.
    let duplicates = options.reading.duplicates.filter(|&how| how != Duplicates::Count);
    let reading = Reading { duplicates, ..options.reading.clone() };
    let mut recipe = Recipe::new(&reading, &shapes)?;
    table::check_ignored(&reading, &shapes)?;
    let seed = options.seed.unwrap_or_else(|| RandomState::new().hash_one(()));
    // Both sides can name their records, so wide keys need not travel.
    recipe.fingerprints |= recipe.record_bytes > 8;
    recipe.salt = seed;
    Ok((
        recipe,
        Params::for_capacity_with(FIRST_CAPACITY, HASHES, Params::DEFAULT_FAILURE_RATE)?.with_seed(seed),
    ))
}

/// Each side is read in the light of the other. So the local side is asked
/// first, and again if the other's answer bears on it.
fn describe(pair: &mut Pair, reading: &Reading) -> Result<[Description; 2]> {
    let first = usize::from(pair.remote == [true, false]);
    let mut ask = |at: usize, earlier: Option<Result<Description>>, other: Option<&Description>| {
        let (alone, informed) =
            (settings(reading, pair.skip_rows[at], None), settings(reading, pair.skip_rows[at], other));
        match earlier {
            Some(earlier) if alone == informed => earlier,
            Some(Ok(sketch @ Description::Sketch(..))) => Ok(sketch),
            Some(Ok(Description::Data(shape))) if alone.0 == informed.0 && !shape.guessed => {
                Ok(Description::Data(shape))
            }
            _ => pair.sides[at].describe(&informed.0, informed.1),
        }
    };
    let early = ask(first, None, None);
    let second = ask(1 - first, None, early.as_ref().ok());
    let early = ask(first, Some(early), second.as_ref().ok());
    let [a, b] = if first == 0 { [early, second] } else { [second, early] };
    Ok([a?, b?])
}

/// The reading and the fallback format for data that faces `other`.
pub(super) fn settings(
    reading: &Reading,
    skip_rows: Option<u64>,
    other: Option<&Description>,
) -> (Reading, Option<Format>) {
    let reading = Reading { skip_rows: skip_rows.or(reading.skip_rows), ..reading.clone() };
    let as_text = |format: Format| {
        format.is_table().then_some(if format == Format::Tsv { format } else { Format::Csv })
    };
    match other {
        None => (reading, None),
        Some(Description::Data(shape)) => (reading, as_text(shape.format)),
        Some(Description::Sketch(header, None)) => {
            (reading, Some(Recipe::bare(header.key_bytes, None).format))
        }
        Some(Description::Sketch(_, Some(label))) => {
            let stored = label.recipe.format;
            let format = reading.format.or(Some(stored).filter(|format| !format.is_table()));
            (Reading { format, ..reading.or(&label.reading) }, as_text(stored))
        }
    }
}
