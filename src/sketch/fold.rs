//! Folding: each bucket of a smaller sketch is the XOR of a run of a larger one's.

use crate::key::{Key, precompiled};
use crate::layout::Params;

/// XORs `from` into `into`, which is a prefix of the same layout.
pub(super) fn xor_folded<K: Key>(small: Params, into: &mut [K], large: Params, from: &[K]) {
    type XorRuns<K> = fn(Params, &mut [K], Params, &[K]);
    precompiled!(xor_runs as XorRuns<K>)(small, into, large, from);
}

fn xor_runs<K: Key>(small: Params, into: &mut [K], large: Params, from: &[K]) {
    for (small, large) in small.sub_tables().into_iter().zip(large.sub_tables()).take(small.hashes()) {
        let doublings = (large.width / small.width).ilog2();
        let from = &from[large.range()];
        let mut start = 0;
        for (next, bucket) in (1_u32..).zip(&mut into[small.range()]) {
            let end = large.bucket_of_half(small.first_half(next) << doublings) as usize;
            *bucket = from[start..end].iter().fold(*bucket, |sum, &part| sum.xor(part));
            start = end;
        }
    }
}
