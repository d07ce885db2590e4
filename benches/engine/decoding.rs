//! A contender that decodes, be it ours or a peer.

use xorsketch::Key;

use crate::contest::Contest;
use crate::fixtures::{assert_same_set, keys};

/// Enters `decode` of what `prepare` makes of a set. Small sizes take turns
/// among several sets, or the branch predictor would learn the one.
pub fn add_decode<'a, K: Key, S: 'a>(
    contest: &mut Contest<'a>,
    (name, size): (&str, usize),
    prepare: impl Fn(&[K]) -> S + 'a,
    decode: impl Fn(&S) -> Vec<K> + 'a,
) {
    let count = (100_000 / size).max(1);
    let sets = move || (1..=count as u64).map(move |seed| keys::<K>(seed, size));
    contest.add(
        name,
        size * count,
        move || sets().map(|keys| prepare(&keys)).collect::<Vec<_>>(),
        move |prepared| prepared.iter().map(&decode).collect::<Vec<_>>(),
        move |_, found| found.into_iter().zip(sets()).for_each(|(found, keys)| assert_same_set(found, &keys)),
    );
}
