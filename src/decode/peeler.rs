//! The rounds of one decode.

use ahash::AHashSet;
use rayon::prelude::*;

use super::turn::{Finds, Turn};
use super::{Peeled, Stats, cancel_repeats, pairs};
use crate::error::{Error, Failure};
use crate::kernels::{Marks, Share};
use crate::key::Key;
use crate::layout::MAX_HASHES;
use crate::memory::{self, Buckets};
use crate::sketch::Sketch;

/// A turn goes by region if it has so many keys to remove, and either
/// several threads or a sub-table of this size (`cargo bench -- decode/`).
const BY_REGION_FROM_KEYS: usize = 8192;
const BY_REGION_FROM_BYTES: usize = 16 << 20;

/// A coupled table takes tens of rounds for each segment, and more near its threshold.
const MAX_ROUNDS_A_SEGMENT: usize = 500;

pub(super) struct Peeler<'a, K: Key> {
    /// What is left to decode, and the finds that each sub-table has not yet had taken out.
    sketch: &'a mut Sketch<K>,
    pending: [usize; MAX_HASHES],
    /// Each sub-table's.
    marks: Vec<Vec<Marks>>,
    finds: Finds<K>,
    steps_by_round: Vec<usize>,
    threads: usize,
    /// For sparse turns, and for turns by region.
    queue: Vec<u32>,
    scratch: Option<Buckets<K>>,
    spare: Vec<Finds<K>>,
}

impl<'a, K: Key> Peeler<'a, K> {
    pub(super) fn new(sketch: &'a mut Sketch<K>, threads: usize) -> Result<Self, Error> {
        let all_queued = |len: usize| {
            let marks =
                |at: usize| Marks { queued: u64::MAX >> 64_usize.saturating_sub(len - at), detected: 0 };
            (0..len).step_by(64).map(marks).collect()
        };
        let marks = sketch.plan.tables().iter().map(|table| all_queued(table.len())).collect();
        let finds = Finds { keys: memory::room_for(sketch.buckets.len())?, ..Finds::default() };
        let (steps_by_round, queue, spare) = Default::default();
        Ok(Self {
            sketch,
            pending: [0; MAX_HASHES],
            marks,
            finds,
            steps_by_round,
            threads,
            queue,
            scratch: None,
            spare,
        })
    }

    pub(super) fn run(mut self) -> Peeled<K> {
        let failure = self.peel().and_then(|()| self.verify()).err();
        let Self { finds: Finds { mut keys, suspects, .. }, steps_by_round, threads, .. } = self;
        let anomalies = cancel_repeats(&mut keys, &suspects, threads);
        if keys.len() < keys.capacity() / 2 {
            keys.shrink_to_fit();
        }
        let (rounds, steps) = (steps_by_round.len(), steps_by_round.iter().sum());
        Peeled { keys, failure, stats: Stats { rounds, steps, anomalies, steps_by_round } }
    }

    /// Empties the buckets. What blocking pairs are left at the end take one more round.
    fn peel(&mut self) -> Result<(), Failure> {
        if let Err(failure) = self.rounds() {
            // A repeat among the last finds shows only when it is taken out.
            for table in 0..self.sketch.plan.hashes {
                Self::turn_of(self.sketch, &mut self.marks, table, self.pending[table])
                    .remove(&mut self.finds, None);
            }
            return Err(failure);
        }
        if self.is_empty() {
            return Ok(());
        }
        let keys = pairs::solve(&self.sketch.plan, &self.sketch.buckets).ok_or(Failure::Stalled)?;
        self.steps_by_round.push(keys.len());
        self.finds.checksum ^= self.sketch.checksum_of(&keys);
        self.finds.suspects.extend(&keys);
        self.finds.keys.extend(keys);
        Ok(())
    }

    /// Peels until no bucket looks pure.
    fn rounds(&mut self) -> Result<(), Failure> {
        let (buckets, segments) = (self.sketch.buckets.len(), self.sketch.plan.starts as usize - 1);
        // A round may scan the marks, so rounds need a limit of their own. At
        // the very threshold a decode takes about the cube root of the size.
        let wave = (MAX_ROUNDS_A_SEGMENT * segments).min(256 * buckets.isqrt());
        let (max_steps, max_rounds) = (4 * buckets + 256, 8 * buckets.isqrt() + 256 + wave);
        // The checksum of what has been found names the state, and the state fixes the next round.
        let mut states = AHashSet::with_capacity(32);
        while states.insert(self.finds.checksum) {
            let round_start = self.finds.keys.len();
            (0..self.sketch.plan.hashes).for_each(|table| self.turn(table));
            if self.finds.keys.len() == round_start {
                return Ok(());
            }
            self.steps_by_round.push(self.finds.keys.len() - round_start);
            if self.finds.keys.len() > max_steps || self.steps_by_round.len() > max_rounds {
                break;
            }
        }
        Err(Failure::Cycled)
    }

    fn turn(&mut self, table: usize) {
        let (is_coupled, buckets) = (self.sketch.plan.starts > 1, self.sketch.buckets.len());
        let turn = Self::turn_of(self.sketch, &mut self.marks, table, self.pending[table]);
        let keys = self.finds.keys.len() - turn.pending;
        let is_first = self.steps_by_round.is_empty();
        let is_sparse = !is_first && keys < turn.share.marks.len() / if is_coupled { 1 } else { 4 };
        // Keys are found in the order of their buckets, which in a coupled table is near enough.
        let is_far = size_of_val(turn.share.buckets) >= BY_REGION_FROM_BYTES && !is_coupled;
        let mut scratch = None;
        if !is_sparse && (keys >= BY_REGION_FROM_KEYS || is_first) && (self.threads > 1 || is_far) {
            // Pages that are never written cost nothing, so the first is as large as any will be.
            let needed = turn.scratch(keys, self.threads);
            let larger = || Buckets::zeroed(needed.max(turn.scratch(buckets / 2, self.threads))).ok();
            scratch = self.scratch.take().filter(|scratch| scratch.len() >= needed).or_else(larger);
        }
        match scratch {
            Some(scratch) => {
                turn.by_region(&mut self.finds, self.scratch.insert(scratch), &mut self.spare, self.threads)
            }
            None if is_sparse => turn.sparse(&mut self.finds, &mut self.queue),
            None => turn.whole(&mut self.finds),
        }
        self.pending[table] = self.finds.keys.len();
    }

    fn turn_of<'b>(
        sketch: &'b mut Sketch<K>,
        marks: &'b mut [Vec<Marks>],
        table: usize,
        pending: usize,
    ) -> Turn<'b, K> {
        let (plan, marks) = (&sketch.plan, &mut marks[table]);
        let share =
            Share { table, first: 0, buckets: &mut sketch.buckets[plan.tables[table].range()], marks };
        Turn { plan, backend: sketch.backend, share, pending }
    }

    fn is_empty(&self) -> bool {
        let is_empty = |buckets: &[K]| {
            bytemuck::cast_slice::<K, u32>(buckets).iter().fold(0, |any, word| any | word) == 0
        };
        match self.threads {
            1 => self.sketch.buckets.chunks(4096).all(is_empty),
            _ => self.sketch.buckets.par_chunks(4096).all(is_empty),
        }
    }

    /// Empty buckets count only if the checksum agrees.
    fn verify(&mut self) -> Result<(), Failure> {
        if self.sketch.has_zero() {
            self.finds.checksum ^= self.sketch.checksum_of(&[K::ZERO]);
            self.finds.keys.push(K::ZERO);
        }
        if self.finds.checksum == self.sketch.checksum() { Ok(()) } else { Err(Failure::Checksum) }
    }
}
