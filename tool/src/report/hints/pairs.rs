//! Finding, without a key, the row of B that a row of A has become.

use ahash::AHashMap;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::sample::Drawn;
use crate::input::keys::FieldHasher;
use crate::report::fields::differing;
use crate::support::record::Encoded;

/// How many comparisons one probe may lead to.
const ATTEMPTS: usize = 64;
/// How many fields may be compared in all, so that a hint costs less than the diff.
const BUDGET_FIELDS: usize = 4_000_000;

pub(super) struct Paired<'a> {
    pub(super) ours: Encoded<'a>,
    pub(super) theirs: Encoded<'a>,
    /// They share something that no other row of ours has.
    pub(super) is_sure: bool,
}

/// Each row of ours with the nearest of theirs that it shares a probe with.
pub(super) fn pair_up<'a>(drawn: &Drawn<'a>, hashers: &[FieldHasher]) -> Vec<Paired<'a>> {
    let ours: Vec<Vec<u64>> = drawn.ours.iter().map(|&row| loose(row)).collect();
    // Each probe's last row and attempts, and each row's link to the one before it.
    let mut heads = AHashMap::<u64, (usize, usize)>::new();
    let mut links = Vec::new();
    for (row, fields) in ours.iter().enumerate() {
        for probe in probes(drawn.ours[row], fields) {
            links.push((row, heads.insert(probe, (links.len(), ATTEMPTS)).map(|(link, _)| link)));
        }
    }
    let mut nearest = vec![None; ours.len()];
    let mut budget = BUDGET_FIELDS;
    for &theirs in &drawn.theirs {
        let fields = loose(theirs);
        // Many probes lead to the same row, which is compared once.
        let mut distances = AHashMap::new();
        for (rank, probe) in probes(theirs, &fields).enumerate() {
            let Some((head, attempts)) = heads.get_mut(&probe) else { continue };
            let is_unsure = links[*head].1.is_some();
            for link in std::iter::successors(Some(*head), |&link| links[link].1).take(*attempts) {
                let row = links[link].0;
                *attempts -= 1;
                if budget < fields.len() {
                    break;
                }
                let &mut (unlike, ref mut changed) = distances.entry(row).or_insert_with(|| {
                    budget -= fields.len();
                    (ours[row].iter().zip(&fields).filter(|(ours, theirs)| ours != theirs).count(), None)
                });
                if unlike <= 2.max(fields.len() / 2) || !is_unsure {
                    let changed =
                        *changed.get_or_insert_with(|| differing(hashers, drawn.ours[row], theirs).count());
                    let distance = ((unlike > 0, changed), is_unsure, rank, theirs);
                    nearest[row] = Some(nearest[row].map_or(distance, |nearest| distance.min(nearest)));
                }
            }
        }
    }
    let paired = |(&ours, nearest): (_, Option<_>)| {
        nearest.map(|(_, is_unsure, _, theirs): (_, bool, _, _)| Paired { ours, theirs, is_sure: !is_unsure })
    };
    drawn.ours.iter().zip(nearest).filter_map(paired).collect()
}

/// A hash of each field that its other spellings share.
fn loose(row: Encoded<'_>) -> Vec<u64> {
    // Case, punctuation, accents, padding zeros, a time's `T` and `Z` and the order of a date's parts all drop out.
    let hash = |(column, field): (u64, Option<&[u8]>)| {
        let letters = field.unwrap_or_default().iter().map(u8::to_ascii_lowercase);
        let kept = letters
            .filter(|letter| letter.is_ascii_alphanumeric() && !matches!(letter, b'0' | b't' | b'x' | b'z'));
        let sum = kept.fold(0, |sum: u64, letter| sum.wrapping_add(u64::from(letter).wrapping_pow(9)));
        xxh3_64_with_seed(&sum.to_le_bytes(), column)
    };
    (0..).zip(row.fields()).map(hash).collect()
}

/// Hashes of each field as it is spelt and of all but each, and then of all the `loose` ones and of all but each: the
/// surest first.
fn probes(row: Encoded<'_>, loose: &[u64]) -> impl Iterator<Item = u64> {
    let hash = |(column, field): (u64, Option<&[u8]>)| xxh3_64_with_seed(field.unwrap_or_default(), !column);
    let exact = Vec::from_iter((0..).zip(row.fields()).filter(|_| loose.len() > 2).map(hash));
    let all = |fields: &[u64]| fields.iter().fold(0, |all, field| all ^ field);
    let (all_exact, all_loose) = (all(&exact), all(loose));
    let but_each = Vec::from_iter(exact.iter().map(|field| all_exact ^ field));
    exact
        .into_iter()
        .chain(but_each)
        .chain([all_loose])
        .chain(loose.iter().map(move |field| all_loose ^ field))
}
