//! Why rows differ.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use ahash::AHashSet;

use super::evidence::{Evidence, Explained};
use super::pairs::pair_up;
use super::sample::Drawn;
use super::{Counted, causes};
use crate::input::keys::FieldHasher;
use crate::input::values::Unreadable;
use crate::note::{Cause, Hint};
use crate::report::fields::differing;
use crate::support::record::Encoded;

/// Fewer rows than this speak for themselves.
const FEW_ROWS: u64 = 3;
const MAX_NOTES: usize = 20;

/// What shows in one side's rows alone.
pub(super) fn misread(drawn: &Drawn<'_>, hashers: &[FieldHasher]) -> Vec<Hint> {
    let of_side = |rows: &[Encoded<'_>]| {
        let (mut short_years, mut swallowing) = (vec![0; hashers.len()], 0);
        let is_row = |line: &str| hashers.len() > 1 && line.matches('\t').count() + 1 == hashers.len();
        for row in rows {
            let mut swallows = false;
            for (at, field) in row.fields().enumerate() {
                let text = field.and_then(|text| str::from_utf8(text).ok()).unwrap_or_default();
                short_years[at] += usize::from(hashers[at].grammar.read(text) == Err(Unreadable::NoCentury));
                swallows |= text.lines().skip(1).any(is_row);
            }
            swallowing += usize::from(swallows);
        }
        let mut hints = Vec::new();
        for (hasher, some) in hashers.iter().zip(short_years).filter(|&(_, some)| some > 0) {
            hints.push(Hint::NoCentury {
                column: hasher.column.name.clone(),
                count: drawn.count(some, rows.len()),
            });
        }
        hints.truncate(MAX_NOTES);
        hints.extend((swallowing > 0).then(|| Hint::QuotesHoldRows(drawn.count(swallowing, rows.len()))));
        hints
    };
    [&drawn.ours, &drawn.theirs]
        .into_iter()
        .map(|rows| of_side(rows))
        .find(|hints| !hints.is_empty())
        .unwrap_or_default()
}

/// Without a key, two rows count as a pair if they share something rare, or if all that differs in them has a cause.
pub(super) fn guessed_evidence(drawn: &Drawn<'_>, hashers: &[FieldHasher]) -> Evidence {
    let (mut evidence, mut taken) = (Evidence::default(), AHashSet::new());
    for pair in pair_up(drawn, hashers) {
        let fields = Vec::from_iter(differing(hashers, pair.ours, pair.theirs));
        let is_pair =
            pair.is_sure || fields.iter().all(|&(_, ours, theirs)| causes::is_respelt(ours, theirs));
        if is_pair && taken.insert(pair.theirs.0) {
            evidence.add(&fields);
        }
    }
    evidence
}

/// The causes in each column by itself. The evidence is of these `rows`, which stand for a `share` of A.
pub(super) fn causes(evidence: &Evidence, rows: Counted, share: f64, hashers: &[FieldHasher]) -> Vec<Hint> {
    let (mut found, mut unexplained, mut flags) = (Vec::new(), Vec::new(), BTreeSet::new());
    for Explained { column, differing, mut causes } in evidence.explained() {
        let column = &hashers[column].column.name;
        // A zone moves a table's times, and not a few of them.
        let is_widespread = |some: u64| some > 1 && share * some as f64 > rows.all as f64 / 2.0;
        causes.retain(|(cause, some)| !matches!(cause, Cause::Zone(_)) || is_widespread(*some));

        let left = differing - causes.iter().map(|(_, some)| some).sum::<u64>();
        if 2 * left > rows.all {
            unexplained.push(Hint::Unexplained { column: column.clone(), count: rows.count(left) });
        }
        for (cause, some) in causes {
            flags.extend(cause.flag(column));
            found.push((some, Hint::Cause { cause, column: Some(column.clone()), count: rows.count(some) }));
        }
    }
    found.sort_by_key(|&(some, _)| Reverse(some));
    let mut hints = Vec::from_iter(found.into_iter().map(|(_, hint)| hint).take(MAX_NOTES));
    if !hints.is_empty() {
        hints.extend(unexplained.into_iter().take(MAX_NOTES));
    }
    if flags.len() > 1 {
        hints.push(Hint::Together(flags.into_iter().collect()));
    }
    hints
}

/// The one or two columns without which over half of the `rows` would be the same.
pub(super) fn culprits(evidence: &Evidence, rows: Counted, hashers: &[FieldHasher]) -> Option<Hint> {
    let covered = |columns: &[usize]| -> u64 {
        let within = evidence.column_sets.iter().filter(|(set, _)| set.iter().all(|at| columns.contains(at)));
        within.map(|(_, pairs)| pairs).sum()
    };
    let mut votes = BTreeMap::<usize, u64>::new();
    for (set, pairs) in &evidence.column_sets {
        BTreeSet::from(*set).into_iter().for_each(|at| *votes.entry(at).or_default() += pairs);
    }
    let mut suspects = Vec::from_iter(votes.keys().copied());
    suspects.sort_by_key(|at| Reverse(votes[at]));
    suspects.truncate(2.min(hashers.len().checked_sub(1)?));
    // A second column is named only if it matters.
    if 5 * covered(suspects.get(..1)?) > 4 * covered(&suspects) {
        suspects.truncate(1);
    }
    suspects.sort_unstable();
    let count = rows.count(covered(&suspects));
    let columns = suspects.iter().map(|&at| hashers[at].column.name.clone()).collect();
    (rows.all >= FEW_ROWS && 2 * count.some > count.all).then_some(Hint::Culprits { columns, count })
}
