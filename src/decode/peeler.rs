//! The rounds and turns of one decode.

use ahash::AHashSet;
use rayon::prelude::*;

use super::{Peeled, Stats, cancel_repeats};
use crate::error::{Error, Failure};
use crate::kernels::{Detect, Marks, Scatter, Share};
use crate::key::Key;
use crate::memory;
use crate::sketch::Sketch;

/// A turn is shared among threads if the last one found this many keys, and
/// each thread then checks this many chunks (`cargo bench -- decode/`).
const PARALLEL_FROM_KEYS: usize = 2048;
const CHUNKS_PER_THREAD: usize = 4;

pub(super) struct Peeler<'a, K: Key> {
    /// What is left to decode.
    sketch: &'a mut Sketch<K>,
    marks: Vec<Marks>,
    /// Every key detected so far, once for each step.
    keys: Vec<K>,
    /// Includes every key that `keys` holds more than once: a key's second
    /// toggle touches the bucket where it was first detected.
    suspects: Vec<K>,
    threads: usize,
    /// The keys that each chunk of a parallel turn has found.
    finds: Vec<Vec<K>>,
}

impl<'a, K: Key> Peeler<'a, K> {
    pub(super) fn new(sketch: &'a mut Sketch<K>, threads: usize) -> Result<Self, Error> {
        let mut marks = Vec::with_capacity(sketch.buckets.len() / 64 + sketch.plan.tables().len());
        for table in sketch.plan.tables() {
            let queued = |at: usize| u64::MAX >> 64_usize.saturating_sub(table.len() - at);
            marks.extend((0..table.len()).step_by(64).map(|at| Marks { queued: queued(at), detected: 0 }));
        }
        let keys = memory::room_for(sketch.buckets.len())?;
        Ok(Self { sketch, marks, keys, suspects: Vec::new(), threads, finds: Vec::new() })
    }

    pub(super) fn run(mut self) -> Peeled<K> {
        let mut steps_by_round = Vec::new();
        let failure = self.rounds(&mut steps_by_round).and_then(|()| self.verify()).err();
        let anomalies = cancel_repeats(&mut self.keys, &self.suspects, self.threads);
        if self.keys.len() < self.keys.capacity() / 2 {
            self.keys.shrink_to_fit();
        }
        let (rounds, steps) = (steps_by_round.len(), steps_by_round.iter().sum());
        Peeled { keys: self.keys, failure, stats: Stats { rounds, steps, anomalies, steps_by_round } }
    }

    /// Peels until no bucket looks pure.
    fn rounds(&mut self, steps_by_round: &mut Vec<usize>) -> Result<(), Failure> {
        let buckets = self.sketch.buckets.len();
        // Each round scans the marks, so rounds need a limit of their own. At
        // the very threshold a decode takes about the cube root of the size.
        let (max_steps, max_rounds) = (4 * buckets + 256, 8 * buckets.isqrt() + 256);
        // The checksum of what is left names the state, and the state fixes the next round.
        let mut states = AHashSet::with_capacity(32);
        let mut last_turn = buckets;
        while states.insert(self.sketch.summary.checksum) {
            let round_start = self.keys.len();
            for table in 0..self.sketch.plan.tables().len() {
                let turn_start = self.keys.len();
                if self.threads > 1 && last_turn >= PARALLEL_FROM_KEYS {
                    self.parallel_turn(table);
                } else {
                    self.turn(table);
                }
                last_turn = self.keys.len() - turn_start;
            }
            if self.keys.len() == round_start {
                return Ok(());
            }
            steps_by_round.push(self.keys.len() - round_start);
            if self.keys.len() > max_steps || steps_by_round.len() > max_rounds {
                break;
            }
        }
        Err(Failure::Cycled)
    }

    /// Detects the keys in one sub-table, and removes them from the others.
    fn turn(&mut self, table: usize) {
        let Sketch { plan, backend, buckets, summary, .. } = &mut *self.sketch;
        let (keys, suspects) = (&mut self.keys, &mut self.suspects);
        let start = keys.len();
        if let Some(share) = &mut Share::tables(plan, buckets, &mut self.marks).nth(table) {
            summary.checksum ^= backend.run(Detect { plan, share, keys, suspects });
        }
        if keys.len() > start {
            for mut share in
                Share::tables(plan, buckets, &mut self.marks).filter(|share| share.table != table)
            {
                backend.run(Scatter { plan, share: &mut share, keys: &keys[start..], suspects });
            }
        }
    }

    /// [`turn`](Self::turn), detecting in chunks and removing by bucket range.
    fn parallel_turn(&mut self, table: usize) {
        let Sketch { plan, backend, buckets, summary, .. } = &mut *self.sketch;
        let (plan, backend) = (&*plan, *backend);
        let mut others: Vec<_> = Share::tables(plan, buckets, &mut self.marks).collect();
        let mut own = others.remove(table);

        self.finds.resize_with(self.threads * CHUNKS_PER_THREAD, Vec::new);
        let len = own.buckets.len().div_ceil(self.finds.len()).next_multiple_of(64);
        let chunks: Vec<_> = self.finds.iter_mut().map(|keys| (own.take(len), keys)).collect();
        let detect = |(mut share, keys): (Share<'_, K>, &mut Vec<K>)| {
            let mut suspects = Vec::new();
            keys.clear();
            (backend.run(Detect { plan, share: &mut share, keys, suspects: &mut suspects }), suspects)
        };
        for (checksum, suspects) in chunks.into_par_iter().with_max_len(1).map(detect).collect::<Vec<_>>() {
            summary.checksum ^= checksum;
            self.suspects.extend(suspects);
        }

        let finds = &self.finds;
        let remove = |mut hand: Vec<Share<'_, K>>| {
            let mut suspects = Vec::new();
            for keys in finds {
                for share in &mut hand {
                    backend.run(Scatter { plan, share, keys, suspects: &mut suspects });
                }
            }
            suspects
        };
        let hands = Share::deal(plan, others, self.threads).into_par_iter().with_max_len(1);
        self.suspects.par_extend(hands.flat_map_iter(remove));
        for keys in finds {
            self.keys.par_extend(keys);
        }
    }

    /// A decode counts only if the buckets end empty and the checksum agrees.
    fn verify(&mut self) -> Result<(), Failure> {
        let occupied = |buckets: &[K]| {
            let words: &[u32] = bytemuck::cast_slice(buckets);
            words.iter().fold(0, |any, word| any | word) != 0
        };
        let stalled = match self.threads {
            1 => self.sketch.buckets.chunks(4096).any(occupied),
            _ => self.sketch.buckets.par_chunks(4096).any(occupied),
        };
        if stalled {
            return Err(Failure::Stalled);
        }
        if self.sketch.has_zero() {
            self.sketch.toggle(K::ZERO);
            self.keys.push(K::ZERO);
        }
        if self.sketch.checksum() == 0 { Ok(()) } else { Err(Failure::Checksum) }
    }
}
