//! Noticing that a difference is mostly one of spelling.

use std::collections::BTreeMap;

use ahash::{AHashMap, AHashSet};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::changes::differing;
use super::{ColumnType, Format, Item, Origin, Record, Row};
use crate::input::Recipe;
use crate::input::keys::FieldHasher;
use crate::input::values::Value;
use crate::job::{Error, Result};

/// This many of A's rows look for a counterpart among all of B's, fewer if they are wide.
const SAMPLE_ROWS: usize = 200;
const SAMPLE_FIELDS: usize = 20_000;

/// How many look-alikes are tried under each of a row's probes.
const ATTEMPTS: u32 = 64;

pub(super) fn hints(items: &[Item], recipe: &Recipe) -> Result<Vec<String>> {
    let hints = match recipe.format {
        Format::Lines if !recipe.raw => encoding(items)?,
        format if format.is_table() => spelling(items, recipe),
        _ => return Ok(Vec::new()),
    };
    Ok(if hints.is_empty() { Vec::from_iter(white_space(items)) } else { hints })
}

/// A difference that printing does not show.
fn white_space(items: &[Item]) -> Option<String> {
    let squeezed = |text: &str| text.split_whitespace().collect::<String>();
    let side =
        |origin: Origin| items.iter().filter(move |item| item.origin == origin).map(|item| &item.record);
    let visible = |record: &Record| match record {
        Record::Text(line) => Some(vec![squeezed(&String::from_utf8_lossy(line))]),
        Record::Row(row) => {
            row.fields().map(|field| Some(field.map_or_else(String::new, squeezed))).collect()
        }
        _ => None,
    };
    let step = side(Origin::A).count().div_ceil(SAMPLE_ROWS).max(1);
    let mut unmatched: AHashSet<_> = side(Origin::A).step_by(step).filter_map(visible).collect();
    let sampled = unmatched.len();
    side(Origin::B)
        .take_while(|_| sampled > 0)
        .filter_map(visible)
        .for_each(|theirs| _ = unmatched.remove(&theirs));
    (2 * unmatched.len() < sampled)
        .then(|| "most of these records differ only in white space, or in null for empty text".to_owned())
}

/// Lines are bytes, so a legacy code page shows only here.
fn encoding(items: &[Item]) -> Result<Vec<String>> {
    let lines = items.iter().filter_map(|item| match &item.record {
        Record::Text(line) if !line.is_ascii() => Some((item.origin == Origin::A, &line[..])),
        _ => None,
    });
    let skeleton = |line: &[u8]| line.iter().copied().filter(u8::is_ascii).collect::<Vec<_>>();
    let (text, legacy): (Vec<_>, Vec<_>) = lines.partition(|(_, line)| str::from_utf8(line).is_ok());
    if legacy.is_empty() {
        return Ok(Vec::new());
    }
    let remedy = "name the encoding, as in --encoding windows-1252, or compare bytes with --raw";
    let text: AHashSet<_> = text.into_iter().map(|(side, line)| (side, skeleton(line))).collect();
    if legacy.iter().any(|&(side, line)| text.contains(&(!side, skeleton(line)))) {
        return Err(Error::input(format!(
            "one side is UTF-8, and the other has the same lines in another encoding; {remedy}"
        )));
    }
    Ok(vec![format!("some differing lines are not UTF-8; {remedy}")])
}

fn spelling(items: &[Item], recipe: &Recipe) -> Vec<String> {
    let rows = |origin: Origin| {
        items.iter().filter_map(move |item| match &item.record {
            Record::Row(row) if item.origin == origin => Some(row),
            _ => None,
        })
    };
    let wanted = (SAMPLE_FIELDS / recipe.columns.len().max(1)).clamp(1, SAMPLE_ROWS);
    let sample: Vec<&Row> =
        rows(Origin::A).step_by(rows(Origin::A).count().div_ceil(wanted).max(1)).collect();
    let mut waiting: AHashMap<u64, (u32, Vec<usize>)> = AHashMap::new();
    for (at, row) in sample.iter().enumerate() {
        probes(row).for_each(|probe| waiting.entry(probe).or_insert((ATTEMPTS, Vec::new())).1.push(at));
    }

    let hashers: Vec<_> = recipe.columns.iter().map(|column| FieldHasher::new(column, recipe)).collect();
    let mut explained = vec![None; sample.len()];
    for theirs in rows(Origin::B).take_while(|_| !sample.is_empty()) {
        for probe in probes(theirs) {
            let Some((attempts @ 1.., places)) = waiting.get_mut(&probe) else { continue };
            *attempts -= 1;
            for &at in &*places {
                explained[at] = explained[at].take().or_else(|| explain(&hashers, sample[at], theirs));
            }
        }
    }

    let mut votes: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    let explained: Vec<_> = explained.into_iter().flatten().collect();
    for (column, types) in explained.iter().flatten().filter(|_| 2 * explained.len() > sample.len()) {
        let votes = votes.entry(*column).or_insert_with(|| vec![0; types.len()]);
        votes.iter_mut().zip(types).for_each(|(votes, &fits)| *votes += usize::from(fits));
    }
    let hint = |(column, votes): (usize, Vec<usize>)| {
        let (best, _) = ColumnType::all().zip(votes).min_by_key(|&(_, votes)| std::cmp::Reverse(votes))?;
        let name = &recipe.columns[column].name;
        let quote = if name.chars().all(|character| character.is_alphanumeric() || character == '_') {
            ""
        } else {
            "'"
        };
        Some(format!(
            "most of these rows differ only in spelling, in column {name:?}; to compare it by value, pass --as \
             {quote}{name}={best}{quote}"
        ))
    };
    votes.into_iter().filter_map(hint).collect()
}

/// Hashes that a row shares with its other spellings: of all its fields, and of all but each one.
fn probes(row: &Row) -> impl Iterator<Item = u64> {
    // Case, punctuation, padding zeros, a time's `T` and `Z` and the order of a date's parts all drop out.
    let loose = |(column, field): (u64, Option<&str>)| {
        let letters = field.unwrap_or_default().chars().flat_map(char::to_lowercase);
        let kept = letters.filter(|&letter| letter.is_alphanumeric() && !matches!(letter, '0' | 't' | 'z'));
        let sum = kept.fold(0, |sum: u64, letter| sum.wrapping_add(u64::from(letter).wrapping_pow(9)));
        xxh3_64_with_seed(&sum.to_le_bytes(), column)
    };
    let fields: Vec<u64> = (0..).zip(row.fields()).map(loose).collect();
    let all = fields.iter().fold(0, |all, field| all ^ field);
    fields.into_iter().chain([0]).map(move |field| all ^ field)
}

/// For each column where two rows differ, which types make them equal. `None` unless each has one.
fn explain(hashers: &[FieldHasher], ours: &Row, theirs: &Row) -> Option<Vec<(usize, Vec<bool>)>> {
    let column = |(at, ours, theirs): (usize, Option<&str>, Option<&str>)| {
        let (ours, theirs) = (ours?, theirs?);
        let same = |ColumnType { kind, style }| {
            let read = |text| {
                Some(Value::read(text, kind, style).ok()?.encode(|tag, payload| (tag, payload.to_vec())))
            };
            read(ours).is_some_and(|ours| Some(ours) == read(theirs))
        };
        Some((at, ColumnType::all().map(same).collect::<Vec<_>>())).filter(|(_, types)| types.contains(&true))
    };
    differing(hashers, ours, theirs).map(column).collect()
}
