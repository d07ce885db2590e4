//! Folding: each bucket of a smaller sketch is the XOR of a run of a larger one's.

use crate::key::{Key, precompiled};
use crate::layout::Params;

/// XORs `from` into `into`, which is a prefix of the same layout.
pub(super) fn xor_folded<K: Key>(small: Params, into: &mut [K], large: Params, from: &[K]) {
    type XorRuns<K> = fn(Params, &mut [K], Params, &[K]);
    precompiled!(xor_runs as XorRuns<K>)(small, into, large, from);
}

fn xor_runs<K: Key>(small: Params, into: &mut [K], large: Params, from: &[K]) {
    small.for_each_run(large, |bucket, run| {
        into[bucket] = from[run].iter().fold(into[bucket], |sum, &part| sum.xor(part));
    });
}
