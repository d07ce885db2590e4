//! The calls that are there only to measure the engine, for benchmarks and tests.

use crate::decode::Stats;
use crate::error::Error;
use crate::kernels::{Backend, checksum_of};
use crate::key::{Key, precompiled};
use crate::layout::Plan;
use crate::sketch::Sketch;
use crate::stream::Receiver;

/// For measuring.
impl<K: Key> Sketch<K> {
    /// The [checksum](Self::checksum) that `keys` alone would give this sketch.
    /// It hashes them as a build does, and touches no bucket.
    pub fn checksum_of(&self, keys: &[K]) -> u64 {
        type ChecksumOf<K> = fn(Backend, &Plan, &[K]) -> u64;
        precompiled!(checksum_of as ChecksumOf<K>)(self.backend, &self.plan, keys)
    }

    /// [`decode`](Self::decode), and what it did, whether or not it succeeded.
    pub fn decode_with_stats(&self) -> (Result<Vec<K>, Error>, Stats) {
        self.decode_on(1)
    }

    /// [`par_decode`](Self::par_decode), and what it did.
    pub fn par_decode_with_stats(&self) -> (Result<Vec<K>, Error>, Stats) {
        self.decode_on(self.decoding_threads())
    }
}

/// For measuring.
impl<K: Key> Receiver<K> {
    /// The peeling [steps](Stats::steps) of all attempts so far.
    pub fn steps(&self) -> usize {
        self.search.steps
    }
}
