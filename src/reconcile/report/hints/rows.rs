//! Why rows differ.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::Drawn;
use super::causes::Cause;
use super::pairs::{Paired, pair_up};
use crate::reconcile::input::Recipe;
use crate::reconcile::input::keys::FieldHasher;
use crate::reconcile::input::values::Unreadable;
use crate::reconcile::note::Hint;
use crate::reconcile::report::changes::differing;
use crate::reconcile::support::record::Encoded;

/// About so many differing fields are tried for a cause.
const TRIED_FIELDS: usize = 10_000;
/// Fewer rows than this speak for themselves.
const FEW_ROWS: usize = 3;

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

/// The causes in each column by itself, so that a column without one does not silence the others.
fn spelling(drawn: &Drawn<'_>, pairs: &[Paired<'_>], hashers: &[FieldHasher]) -> Vec<Hint> {
    // For each column, the causes of each of its differing fields.
    let mut columns = BTreeMap::<usize, Vec<Vec<Cause<'_>>>>::new();
    let (mut tried_pairs, mut tried_fields, mut explained) = (0, 0, 0);
    for pair in pairs {
        let mut has_cause = false;
        for (at, ours, theirs) in differing(hashers, pair.ours, pair.theirs).take(TRIED_FIELDS) {
            let causes = Cause::all(ours, theirs);
            has_cause |= !causes.is_empty();
            columns.entry(at).or_default().push(causes);
            tried_fields += 1;
        }
        tried_pairs += 1;
        explained += usize::from(has_cause);
        if tried_fields >= TRIED_FIELDS {
            break;
        }
    }
    if !drawn.is_most(explained * pairs.len() / tried_pairs.max(1)) {
        return Vec::new();
    }

    let mut hints = BTreeSet::new();
    let mut unexplained = Vec::new();
    for (at, fields) in columns {
        let name = &hashers[at].column.name;
        let is_common = 2 * fields.len() > tried_pairs;
        let causes = covering(fields);
        if causes.is_empty() && is_common {
            unexplained.push(name.clone());
        }
        hints.extend(causes.into_iter().filter_map(|cause| cause.hint(name)));
    }
    let mut hints = Vec::from_iter(hints);
    let with_flags = Vec::from_iter(hints.iter().filter(|hint| hint.flag().is_some()).cloned());
    if !hints.is_empty() && !unexplained.is_empty() {
        hints.push(Hint::AlsoDiffer(unexplained));
    }
    if with_flags.len() > 1 {
        hints.push(Hint::Together(with_flags));
    }
    hints
}

/// The few causes that together explain most of a column's differing fields, or none.
fn covering<'a>(mut fields: Vec<Vec<Cause<'a>>>) -> Vec<Cause<'a>> {
    let total = fields.len();
    let mut chosen = Vec::<Cause<'a>>::new();
    loop {
        let mut votes = BTreeMap::<Cause<'a>, usize>::new();
        for &cause in
            fields.iter().flatten().filter(|&&cause| !chosen.iter().any(|other| other.excludes(cause)))
        {
            *votes.entry(cause).or_default() += 1;
        }
        // One time that has moved by an hour is no sign of a zone.
        votes.retain(|cause, votes| *votes > 1 || !matches!(cause, Cause::Zone(_)));
        let Some((best, _)) = votes.into_iter().min_by_key(|&(_, votes)| Reverse(votes)) else { break };
        fields.retain(|causes| !causes.contains(&best));
        chosen.push(best);
    }
    if 2 * fields.len() < total { chosen } else { Vec::new() }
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
