//! Choosing and matching columns by name.

use ahash::{AHashMap, AHashSet};

use super::column::Field;
use crate::input::reading::Reading;
use crate::input::values::name::{self, loose};
use crate::input::values::{Grammar, Kind, Style};
use crate::note::list;
use crate::support::job::{Error, Result};

const MAX_COLUMNS: usize = 100_000;

/// A column that takes part in the comparison.
pub(crate) struct Selected<'a> {
    pub(crate) index: usize,
    pub(crate) field: &'a Field,
    /// The name without case or surrounding spaces, unless that makes two alike.
    pub(crate) key: String,
}

/// The places of the names that equal `wanted`, or else of those that loosely do.
pub(crate) fn matching<'a>(names: impl Iterator<Item = &'a str>, wanted: &str) -> Vec<usize> {
    let key = loose(wanted);
    let mut alike: Vec<_> = names.enumerate().filter(|(_, name)| loose(name) == key).collect();
    if alike.iter().any(|&(_, name)| name == wanted) {
        alike.retain(|&(_, name)| name == wanted);
    }
    alike.into_iter().map(|(at, _)| at).collect()
}

/// The place of the one column that `flag` names.
pub(crate) fn find<'a>(
    names: impl Iterator<Item = &'a str> + Clone,
    wanted: &str,
    flag: &str,
) -> Result<usize> {
    match matching(names.clone(), wanted)[..] {
        [at] => Ok(at),
        [] => Err(unknown(names, wanted, flag)),
        _ => Err(Error::usage(format!(
            "{flag} names {wanted:?}, which fits several columns; spell it exactly, or rename one"
        ))),
    }
}

pub(crate) fn unknown<'a>(names: impl Iterator<Item = &'a str> + Clone, wanted: &str, flag: &str) -> Error {
    let starts_with_it =
        |name: &&str| name.split_once(',').is_some_and(|(start, _)| loose(start) == loose(wanted));
    if let Some(name) = names.clone().find(starts_with_it) {
        return Error::usage(format!(
            "{flag} splits at a comma; put that name in double quotes, as in '\"{name}\"'"
        ));
    }
    if may_be_merged_headings(names.clone()) {
        let names = list(names);
        return Error::usage(format!(
            "{flag} names {wanted:?}, which is no column here, among {names}; {SKIP_HEADINGS}"
        ));
    }
    let mut seen = AHashSet::new();
    let names = list(names.filter(|&name| seen.insert(name)));
    Error::usage(format!("{flag} names {wanted:?}, which is no column here; use one of: {names}"))
}

const SKIP_HEADINGS: &str = "if that row has merged headings, and the header is below it, pass --skip-rows";

/// A heading that spans several cells is exported in the first of them, or in each.
fn may_be_merged_headings<'a>(names: impl Iterator<Item = &'a str> + Clone) -> bool {
    names.clone().zip(names.skip(1)).any(|(name, next)| next.trim().is_empty() || next == name)
}

/// The columns that `--columns` and `--ignore-columns` leave.
pub(crate) fn select<'a>(fields: &'a [Field], reading: &Reading) -> Result<Vec<Selected<'a>>> {
    if fields.len() > MAX_COLUMNS {
        let count = fields.len();
        return Err(Error::input(format!(
            "{count} columns are past the limit of {MAX_COLUMNS}; check the format"
        )));
    }
    let names = fields.iter().map(|field| &*field.name);
    let mut chosen = vec![reading.columns.is_empty(); fields.len()];
    for wanted in &reading.columns {
        chosen[find(names.clone(), wanted, "--columns")?] = true;
    }
    for at in reading.ignore_columns.iter().flat_map(|unwanted| matching(names.clone(), unwanted)) {
        chosen[at] = false;
    }
    let chosen: Vec<_> = fields.iter().enumerate().filter(|&(index, _)| chosen[index]).collect();
    if chosen.is_empty() {
        return Err(Error::usage("no column is left to compare; ignore fewer"));
    }

    let keys = name::keys(chosen.iter().map(|(_, field)| &*field.name));
    Ok(chosen.into_iter().zip(keys).map(|((index, field), key)| Selected { index, field, key }).collect())
}

/// A table's name, and the key and name of each of its columns.
type Keys<'a> = (&'a str, &'a [(&'a str, &'a str)]);

/// For each of our columns, its place among theirs.
pub(super) fn match_up(ours: Keys<'_>, theirs: Keys<'_>) -> Result<Vec<usize>> {
    let places: AHashMap<&str, usize> =
        theirs.1.iter().enumerate().map(|(at, &(key, _))| (key, at)).collect();
    let found: Vec<usize> = ours.1.iter().filter_map(|(key, _)| places.get(key).copied()).collect();
    if found.len() == ours.1.len() && AHashSet::from_iter(&found).len() == theirs.1.len() {
        return Ok(found);
    }
    for ((side, columns), (_, others)) in [(ours, theirs), (theirs, ours)] {
        let names = columns.iter().map(|&(_, name)| name);
        // A heading may happen to have a column's name, but most will not.
        if 2 * found.len() <= others.len() && may_be_merged_headings(names.clone()) {
            let names = list(names);
            return Err(Error::mismatch(format!("the columns differ: {side} has {names}; {SKIP_HEADINGS}")));
        }
    }
    for ((side, columns), (_, others)) in [(ours, theirs), (theirs, ours)] {
        // A later copy of a name has a zero byte in its key.
        let is_spare_copy =
            |(key, _): &&(&str, &str)| key.contains('\0') && others.iter().all(|(other, _)| other != key);
        if let Some((_, name)) = columns.iter().find(is_spare_copy) {
            return Err(Error::mismatch(format!(
                "the columns differ: {side} has {name:?} more than once; export it once, or leave it out with \
                 --ignore-columns"
            )));
        }
    }
    let only = |(name, columns): Keys<'_>, (_, others): Keys<'_>| {
        let others: AHashSet<&str> = others.iter().map(|&(key, _)| key).collect();
        let names = list(columns.iter().filter(|(key, _)| !others.contains(key)).map(|&(_, name)| name));
        (!names.is_empty()).then(|| format!("only {name} has {names}"))
    };
    let sides: Vec<_> = [only(ours, theirs), only(theirs, ours)].into_iter().flatten().collect();
    let is_value = |&(_, name): &(&str, &str)| {
        [Kind::Number, Kind::Timestamp]
            .iter()
            .any(|&kind| Grammar::new(kind, Style::Any).read(name).is_ok_and(|value| value.family() == kind))
    };
    let remedy = if found.is_empty() {
        "if the first row is a title or data, pass --skip-rows or --no-header"
    } else if ours.1.iter().any(is_value) && theirs.1.iter().any(is_value) {
        "the first rows look like data, so pass --no-header if they are; or else choose with --columns or \
         --ignore-columns, or pair them with --rename"
    } else {
        "choose with --columns or --ignore-columns, or pair them with --rename"
    };
    Err(Error::mismatch(format!("the columns differ: {}; {remedy}", sides.join(", and "))))
}
