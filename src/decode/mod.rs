//! Breadth-first peeling, in batches and in parallel chunks.
//!
//! A round gives each sub-table a turn: it takes out the keys that the others have
//! found since its last, and then gives up its own. A key has one bucket in a sub-table,
//! so the steps of one turn commute, and any region can take its turn apart.

mod cancel;
mod pairs;
mod peeler;
mod turn;

pub(crate) use cancel::cancel_repeats;
use peeler::Peeler;
use rayon::prelude::*;

use crate::error::{Error, Failure};
use crate::key::Key;
use crate::sketch::Sketch;

/// The smallest sketch worth waking threads for (`cargo bench -- small/`).
const PARALLEL_FROM_BUCKETS: usize = 1 << 20;

/// What a decode did. It is the same on every back end and at every thread count.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Rounds in which a key was detected.
    pub rounds: usize,
    /// Keys detected, rightly or not.
    pub steps: usize,
    /// False steps that a later step undid.
    pub anomalies: usize,
    /// The steps of each round.
    pub steps_by_round: Vec<usize>,
}

/// The end of a decode. After a failure, `keys` are those toggled so far.
pub(crate) struct Peeled<K> {
    pub(crate) keys: Vec<K>,
    pub(crate) failure: Option<Failure>,
    pub(crate) stats: Stats,
}

impl<K: Key> Sketch<K> {
    /// The keys in the sketch, in no stated order. The sketch stays as it was.
    ///
    /// # Errors
    /// [`Error::Decode`] unless the buckets end empty and the checksum agrees,
    /// or [`Error::OutOfMemory`] if a working copy does not fit.
    pub fn decode(&self) -> Result<Vec<K>, Error> {
        self.decode_with_stats().0
    }

    /// [`decode`](Self::decode) on the current rayon pool.
    ///
    /// # Errors
    /// As for [`decode`](Self::decode).
    pub fn par_decode(&self) -> Result<Vec<K>, Error> {
        self.par_decode_with_stats().0
    }

    /// [`decode`](Self::decode), and what it did, whether or not it succeeded.
    pub fn decode_with_stats(&self) -> (Result<Vec<K>, Error>, Stats) {
        self.decode_copy(1)
    }

    /// [`par_decode`](Self::par_decode), and what it did.
    pub fn par_decode_with_stats(&self) -> (Result<Vec<K>, Error>, Stats) {
        match self.decoding_threads() {
            1 => self.decode_copy(1),
            // Inside the pool, a turn's chunks need no thread to be woken first.
            threads => rayon::scope(|_| self.decode_copy(threads)),
        }
    }

    /// The threads of the current pool that this sketch can keep busy.
    pub(crate) fn decoding_threads(&self) -> usize {
        if self.buckets.len() < PARALLEL_FROM_BUCKETS { 1 } else { rayon::current_num_threads() }
    }

    /// Decodes in place.
    pub(crate) fn peel(mut self, threads: usize) -> Result<Peeled<K>, Error> {
        Ok(Peeler::new(&mut self, threads)?.run())
    }

    fn decode_copy(&self, threads: usize) -> (Result<Vec<K>, Error>, Stats) {
        match self.working_copy(threads).and_then(|copy| copy.peel(threads)) {
            Ok(Peeled { keys, failure: None, stats }) => (Ok(keys), stats),
            Ok(Peeled { failure: Some(failure), stats, .. }) => (Err(Error::Decode(failure)), stats),
            Err(error) => (Err(error), Stats::default()),
        }
    }

    fn working_copy(&self, threads: usize) -> Result<Self, Error> {
        let mut copy = Self::with_summary(self.params(), self.summary.clone())?;
        if threads == 1 {
            copy.buckets.copy_from_slice(&self.buckets);
        } else {
            let chunk = self.buckets.len().div_ceil(threads);
            let pairs = copy.buckets.par_chunks_mut(chunk).zip(self.buckets.par_chunks(chunk));
            pairs.for_each(|(into, from)| into.copy_from_slice(from));
        }
        Ok(copy.with_backend(self.backend))
    }
}
