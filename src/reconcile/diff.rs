//! A whole comparison, checked against both sides' tallies.

use super::agree::{Terms, agree};
use super::copies::Copies;
use super::growing::{inconsistent, search};
use super::pair::Pair;
use super::{Difference, Input, Item, Options, changes, hints};
use crate::input::Tally;
use crate::job::{Error, ErrorKind, Result};
use crate::side::{Head, Keying};

/// Compares two inputs, each data or a sketch, here or on another host.
///
/// Data is read twice, so a pipe is copied to a temporary file. It is sketched
/// at whatever size the difference takes, and repeated records are counted.
///
/// # Errors
/// If an input cannot be read, or the two cannot be compared. Against a stored
/// sketch also [`TooSmall`](ErrorKind::TooSmall) and [`Repeats`](ErrorKind::Repeats).
pub fn diff(a: Input, b: Input, options: &Options) -> Result<Difference> {
    compare(Pair::open([a, b], options)?, options)
}

pub(super) fn compare(mut pair: Pair, options: &Options) -> Result<Difference> {
    let terms = agree(&mut pair, options)?;
    let key = changes::key_columns(&options.key, &terms)?;
    let keying = Keying::of(terms.recipe.duplicates);
    let (words, heads) = search(&mut pair, &terms, keying, &[])?;
    let mut keys = Copies::of_words(&words, keying, &terms.recipe);
    let gap = heads[0].tally.zip(heads[1].tally).map(|(a, b)| a.minus(b));
    let items = match terms.stored.map(|stored| stored.is_some()) {
        [false, false] => between_data(&mut pair, &terms, keys, gap)?,
        [true, true] if gap.is_some_and(|gap| !keys.could_make(gap)) => return Err(repeats(&pair, keying)),
        [true, true] => keys.unknown(&terms.recipe),
        [_, second] => {
            keys.find(&mut pair, keying)?;
            keys.against_stored(usize::from(second), keying, gap).ok_or_else(|| repeats(&pair, keying))?;
            keys.items(&terms.recipe)
        }
    };

    let mut difference = Difference::new(items, &terms.recipe);
    difference.notes = [
        terms.notes,
        blank_note(&pair, heads, &terms.stored),
        hints::hints(&difference.items, &terms.recipe)?,
    ]
    .concat();
    difference.changes = changes::pair_up(&difference.items, &key, &terms.recipe);
    difference.traffic = pair.traffic();
    Ok(difference)
}

fn between_data(pair: &mut Pair, terms: &Terms, mut keys: Copies, gap: Option<Tally>) -> Result<Vec<Item>> {
    let keying = Keying::of(terms.recipe.duplicates);
    keys.find(pair, keying)?;
    let (mut left, mut items) = (gap.map(|gap| gap.minus(keys.gap())), Vec::new());
    if keying == Keying::Plain && left != Some(Tally::default()) {
        // Some key differs by an even number of copies, which cancelled.
        let (words, _) = search(pair, terms, Keying::Pairs, &keys.differing_pairs())?;
        let mut even = Copies::of_words(&words, Keying::Pairs, &terms.recipe);
        even.find(pair, keying)?;
        even.keep_even();
        (left, items) = (left.map(|left| left.minus(even.gap())), even.items(&terms.recipe));
    }
    if left != Some(Tally::default()) {
        return Err(inconsistent(pair));
    }
    items.extend(keys.items(&terms.recipe));
    Ok(items)
}

fn repeats(pair: &Pair, keying: Keying) -> Error {
    let [a, b] = &pair.names;
    let remedy = match keying {
        Keying::Plain => {
            "build the sketch again with --duplicates count, or with --duplicates ignore to compare as sets"
        }
        _ => {
            "--duplicates holds within one build, so build the sketch from all shards at once, and do not merge it"
        }
    };
    Error::new(
        ErrorKind::Repeats,
        format!("{a} and {b} differ in repeated records, which cancel in a sketch; {remedy}"),
    )
}

fn blank_note<T>(pair: &Pair, [a, b]: [Head; 2], stored: &[Option<T>; 2]) -> Vec<String> {
    let is_worth_saying = a.blank != b.blank && stored.iter().all(Option::is_none);
    let note = || {
        format!(
            "blank lines were left out: {} in {}, and {} in {}",
            a.blank, pair.names[0], b.blank, pair.names[1]
        )
    };
    Vec::from_iter(is_worth_saying.then(note))
}
