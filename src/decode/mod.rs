//! Breadth-first peeling, in batches and in parallel.
//!
//! A round gives each sub-table a turn: it takes out the keys that the others have
//! found since its last, and then gives up its own. A key has one bucket in a sub-table,
//! so the steps of one turn commute, and any region can take its turn apart.

mod cancel;
mod found;
mod pairs;
mod peeler;
mod turn;
mod waves;

pub(crate) use cancel::symmetric_difference;
use peeler::{Peeler, has_regions, has_waves, has_work_ahead};

use crate::error::{Error, Failure};
use crate::key::{Key, precompiled};
use crate::memory::{self, Buckets};
use crate::sketch::Sketch;
use crate::threads;

/// A working copy of this size repays the clearing of fresh huge pages (`cargo bench -- decode/`).
const HUGE_FROM_BYTES: usize = 2 << 20;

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

/// The end of a decode.
pub(crate) struct Peeled<K> {
    /// The key of each step, in the order of the turns. Key 0 and blocking pairs come after the last turn.
    pub(crate) steps: Vec<K>,
    /// Where the steps of each turn end. The sub-tables take their turns in order.
    pub(crate) turn_ends: Vec<usize>,
    /// The false steps and those that undid them, from the last to the first.
    pub(crate) undone: Vec<usize>,
    pub(crate) failure: Option<Failure>,
    pub(crate) stats: Stats,
}

impl<K> Peeled<K> {
    /// The keys that were found. After a failure, they are those toggled so far.
    pub(crate) fn take_keys(&mut self) -> Vec<K> {
        let mut keys = std::mem::take(&mut self.steps);
        for &at in &self.undone {
            keys.swap_remove(at);
        }
        if keys.len() < keys.capacity() / 2 {
            keys.shrink_to_fit();
        }
        keys
    }
}

impl<K: Key> Sketch<K> {
    /// The keys in the sketch, in no stated order. The sketch stays as it was.
    ///
    /// # Errors
    /// [`Error::Decode`] unless the buckets end empty and the checksum agrees,
    /// or [`Error::OutOfMemory`] if a working copy does not fit.
    pub fn decode(&self) -> Result<Vec<K>, Error> {
        self.decode_on(1).0
    }

    /// [`decode`](Self::decode) on the current rayon pool, with the keys in the same order.
    ///
    /// # Errors
    /// As for [`decode`](Self::decode).
    pub fn par_decode(&self) -> Result<Vec<K>, Error> {
        self.decode_on(self.decoding_threads()).0
    }

    pub(crate) fn decode_on(&self, threads: usize) -> (Result<Vec<K>, Error>, Stats) {
        precompiled!(decode_copy as DecodeCopy<K>)(self, threads)
    }

    /// The threads of the current pool that this sketch can keep busy.
    pub(crate) fn decoding_threads(&self) -> usize {
        let (plan, buckets) = (&self.plan, self.buckets());
        let has_parts = has_regions(buckets) || has_waves(plan, buckets) || has_work_ahead(plan, buckets);
        if has_parts { threads::available() } else { 1 }
    }

    /// Decodes in place.
    pub(crate) fn peel(self, threads: usize) -> Result<Peeled<K>, Error> {
        precompiled!(peel_in_place as PeelInPlace<K>)(self, threads)
    }
}

type DecodeCopy<K> = fn(&Sketch<K>, usize) -> (Result<Vec<K>, Error>, Stats);
type PeelInPlace<K> = fn(Sketch<K>, usize) -> Result<Peeled<K>, Error>;

fn decode_copy<K: Key>(sketch: &Sketch<K>, threads: usize) -> (Result<Vec<K>, Error>, Stats) {
    let peeled = threads::in_pool(threads, || {
        let peel = |copy: &mut [K]| {
            Ok(Peeler::new(&sketch.plan, sketch.backend, copy, threads)?.run(&sketch.checks))
        };
        let len = sketch.buckets.len();
        if len * K::BYTES < HUGE_FROM_BYTES {
            // glibc hands its heap back once twice its largest block lies free. After a trial
            // for all that a decode takes, decode after decode takes no page fault.
            memory::check_room(len * (3 * K::BYTES + 8))?;
            let mut copy = memory::room_for(len)?;
            copy.extend_from_slice(&sketch.buckets);
            return peel(&mut copy);
        }
        let mut copy = Buckets::zeroed(len)?;
        let parts = copy.chunks_mut(len.div_ceil(threads)).zip(sketch.buckets.chunks(len.div_ceil(threads)));
        threads::for_each(parts, threads, |(into, from)| into.copy_from_slice(from));
        peel(&mut copy)
    });
    match peeled {
        Ok(Peeled { failure: Some(failure), stats, .. }) => (Err(Error::Decode(failure)), stats),
        Ok(mut peeled) => (Ok(peeled.take_keys()), peeled.stats),
        Err(error) => (Err(error), Stats::default()),
    }
}

fn peel_in_place<K: Key>(mut sketch: Sketch<K>, threads: usize) -> Result<Peeled<K>, Error> {
    let Sketch { plan, backend, buckets, checks, .. } = &mut sketch;
    threads::in_pool(threads, || Ok(Peeler::new(plan, *backend, buckets, threads)?.run(checks)))
}
