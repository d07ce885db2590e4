//! Undoing anomalies: a key that was detected twice is not in the set.
//!
//! A bucket that has given up its key is empty, and only a false step can touch it again. Before
//! that key is found a second time, or when it then leaves the bucket, something has so refilled
//! it. Hence only keys that have a refilled bucket can repeat, and those are few.

use crate::filter::Filter;
use crate::key::Key;

/// The positions of equal keys, in pairs and from the last to the first. `suspects` has the positions
/// of all copies of any key that repeats.
pub(super) fn paired_repeats<K: Key>(keys: &[K], suspects: &[usize]) -> Vec<usize> {
    let mut copies = Vec::from_iter(suspects.iter().map(|&at| (keys[at], at)));
    copies.sort_unstable();
    copies.dedup();
    let mut paired = Vec::new();
    for equal in copies.chunk_by(|a, b| a.0 == b.0) {
        paired.extend(equal[equal.len() % 2..].iter().map(|&(_, at)| at));
    }
    paired.sort_unstable();
    paired.reverse();
    paired
}

/// The keys that are in exactly one of two sets.
pub(crate) fn symmetric_difference<K: Key>(mut new: Vec<K>, old: &[K]) -> Vec<K> {
    if old.is_empty() {
        return new;
    }
    // The shorter list makes the first filter, which the longer one only has to pass through.
    let (in_new, in_old) = if new.len() < old.len() {
        maybe_in_both(&new, old)
    } else {
        let (in_old, in_new) = maybe_in_both(old, &new);
        (in_new, in_old)
    };
    let suspects = Vec::from_iter(in_new.into_iter().chain(in_old.iter().map(|at| new.len() + at)));
    new.extend_from_slice(old);
    for at in paired_repeats(&new, &suspects) {
        new.swap_remove(at);
    }
    new
}

/// For each list, the positions of all keys that the other has too, and of a few more.
fn maybe_in_both<K: Key>(short: &[K], long: &[K]) -> (Vec<usize>, Vec<usize>) {
    let in_long = Filter::new(short).candidates(long);
    let in_short = Filter::new(&Vec::from_iter(in_long.iter().map(|&at| long[at]))).candidates(short);
    (in_short, in_long)
}
