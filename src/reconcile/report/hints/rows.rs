//! Why rows differ.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::pairs::{Paired, pair_up};
use super::{Drawn, squeezed};
use crate::reconcile::input::Recipe;
use crate::reconcile::input::keys::{FieldHasher, Tidying};
use crate::reconcile::input::values::{ColumnType, Grammar, Unreadable};
use crate::reconcile::note::Hint;
use crate::reconcile::report::changes::differing;
use crate::reconcile::support::record::Encoded;

const NULL_WORDS: [&str; 11] =
    ["null", "\\n", "na", "n/a", "#n/a", "<na>", "nan", "nat", "none", "nil", "(null)"];

/// Fewer rows than this speak for themselves.
const FEW_ROWS: usize = 3;

/// What would make two fields the same, the simplest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cause<'a> {
    NullWord(&'a str),
    Trim,
    Normalize,
    Escapes,
    /// By its place in [`ColumnType::all`].
    Type(usize),
    WhiteSpace,
}

pub(super) fn hints(drawn: &Drawn<'_>, recipe: &Recipe, most_differ: bool) -> Vec<Hint> {
    let hashers = FieldHasher::all(recipe);
    let pairs = pair_up(drawn, &hashers);
    let mut hints = [&drawn.ours, &drawn.theirs]
        .into_iter()
        .map(|rows| misread(rows, &hashers))
        .find(|hints| !hints.is_empty())
        .unwrap_or_default();
    hints.extend(spelling(drawn, &pairs, &hashers));
    if hints.is_empty() && most_differ && drawn.ours.len() >= FEW_ROWS {
        hints.extend(culprits(drawn, &pairs, &hashers));
    }
    hints
}

/// What shows in one side's rows alone.
fn misread(rows: &[Encoded<'_>], hashers: &[FieldHasher]) -> Vec<Hint> {
    let rows = &rows[..rows.len().min(200)];
    let mut hints = Vec::new();
    let (mut short_years, mut swallowed) = (vec![0; hashers.len()], 0);
    for (at, field) in rows.iter().flat_map(|row| row.fields().enumerate()) {
        let text = field.and_then(|text| str::from_utf8(text).ok()).unwrap_or_default();
        short_years[at] += usize::from(hashers[at].grammar.read(text) == Err(Unreadable::NoCentury));
        let is_row = |line: &str| hashers.len() > 1 && line.matches('\t').count() + 1 == hashers.len();
        swallowed += usize::from(text.lines().skip(1).any(is_row));
    }
    for (hasher, _) in hashers.iter().zip(short_years).filter(|&(_, count)| 2 * count > rows.len()) {
        hints.push(Hint::NoCentury { column: hasher.column.name.clone() });
    }
    if swallowed > 0 {
        hints.push(Hint::QuotesHoldRows);
    }
    hints
}

fn spelling(drawn: &Drawn<'_>, pairs: &[Paired<'_>], hashers: &[FieldHasher]) -> BTreeSet<Hint> {
    let mut votes = BTreeMap::<usize, BTreeMap<Cause<'_>, usize>>::new();
    let mut explained = 0;
    for pair in pairs {
        let column =
            |(at, ours, theirs)| Some((at, causes(ours, theirs))).filter(|(_, causes)| !causes.is_empty());
        let Some(columns) =
            differing(hashers, pair.ours, pair.theirs).map(column).collect::<Option<Vec<_>>>()
        else {
            continue;
        };
        explained += 1;
        for (at, causes) in columns {
            causes.into_iter().for_each(|cause| *votes.entry(at).or_default().entry(cause).or_default() += 1);
        }
    }
    let hint = |(at, votes): (usize, BTreeMap<Cause<'_>, usize>)| {
        let name = &hashers[at].column.name;
        Some(match votes.into_iter().min_by_key(|&(_, votes)| Reverse(votes))?.0 {
            Cause::NullWord(word) => Hint::NullWord(word.to_owned()),
            Cause::Trim => Hint::Trim,
            Cause::Normalize => Hint::Normalize,
            Cause::WhiteSpace => Hint::WhiteSpace,
            Cause::Escapes => Hint::Escapes,
            Cause::Type(place) => {
                Hint::Spelling { column: name.clone(), kind: ColumnType::all().nth(place)?.to_string() }
            }
        })
    };
    votes.into_iter().filter(|_| drawn.is_most(explained)).filter_map(hint).collect()
}

fn causes<'a>(ours: Option<&'a str>, theirs: Option<&'a str>) -> Vec<Cause<'a>> {
    let (ours, theirs) = match (ours, theirs) {
        (Some(ours), Some(theirs)) => (ours, theirs),
        (text, None) | (None, text) => {
            let text = text.unwrap_or_default();
            let is_word = NULL_WORDS.contains(&&*text.to_ascii_lowercase());
            return Vec::from_iter(
                is_word
                    .then_some(Cause::NullWord(text))
                    .or(text.trim().is_empty().then_some(Cause::WhiteSpace)),
            );
        }
    };
    let tidied = |trim, normalize| {
        ours != theirs && Tidying { trim, normalize }.apply(ours) == Tidying { trim, normalize }.apply(theirs)
    };
    let unescaped =
        |text: &str| text.replace(r"\t", "\t").replace(r"\n", "\n").replace(r"\r", "\r").replace('\\', "");
    let plain = [
        (Cause::Trim, tidied(true, false)),
        (Cause::Normalize, tidied(false, true)),
        (Cause::Escapes, ours != theirs && unescaped(ours) == unescaped(theirs)),
        (Cause::WhiteSpace, ours != theirs && squeezed(ours) == squeezed(theirs)),
    ];
    let types = ColumnType::all().enumerate().map(|(place, ColumnType { kind, style })| {
        (Cause::Type(place), Grammar::new(kind, style).equates(ours, theirs))
    });
    plain.into_iter().chain(types).filter_map(|(cause, fits)| fits.then_some(cause)).collect()
}

/// The one or two columns without which most rows would be the same.
fn culprits(drawn: &Drawn<'_>, pairs: &[Paired<'_>], hashers: &[FieldHasher]) -> Option<Hint> {
    let mut votes = BTreeMap::<Vec<usize>, usize>::new();
    for pair in pairs.iter().filter(|pair| pair.is_sure) {
        let columns: Vec<usize> =
            differing(hashers, pair.ours, pair.theirs).map(|(at, ..)| at).take(3).collect();
        *votes.entry(columns).or_default() += 1;
    }
    votes.retain(|columns, _| (1..hashers.len().min(3)).contains(&columns.len()));
    let covered = |columns: &[usize]| -> usize {
        votes
            .iter()
            .filter(|(some, _)| some.iter().all(|at| columns.contains(at)))
            .map(|(_, votes)| votes)
            .sum()
    };
    let mut suspects = Vec::from_iter(BTreeSet::from_iter(votes.keys().flatten().copied()));
    suspects.sort_by_key(|at| {
        Reverse(votes.iter().filter(|(some, _)| some.contains(at)).map(|(_, votes)| votes).sum::<usize>())
    });
    suspects.truncate(2.min(hashers.len() - 1));
    // A second column is named only if it matters. Pairs past the expected meetings have met by chance.
    if covered(suspects.get(..1)?) as f64 > 0.8 * drawn.meetings.min(covered(&suspects) as f64) {
        suspects.truncate(1);
    }
    suspects.sort_unstable();
    let names = suspects.iter().map(|&at| hashers[at].column.name.clone()).collect();
    drawn.is_most(covered(&suspects)).then_some(Hint::Culprits(names))
}
