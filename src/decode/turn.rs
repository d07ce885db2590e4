//! One sub-table's turn, whole or region by region.

use std::sync::Mutex;

use rayon::prelude::*;

use crate::kernels::{Backend, Bins, Block, Deal, Detect, Scatter, Share};
use crate::key::Key;
use crate::layout::{Plan, Regions};

const BLOCK_BYTES: usize = 4096 + 64;

/// Each thread takes this many runs of regions (`cargo bench -- decode/`).
const RUNS_PER_THREAD: usize = 4;

/// What turns have found.
pub(super) struct Finds<K> {
    /// Every key detected, once for each step.
    pub(super) keys: Vec<K>,
    /// Includes every key that `keys` holds more than once: a key's second
    /// toggle touches the bucket where it was first detected.
    pub(super) suspects: Vec<K>,
    /// The XOR of the keys' checksums.
    pub(super) checksum: u64,
}

impl<K> Default for Finds<K> {
    fn default() -> Self {
        Self { keys: Vec::new(), suspects: Vec::new(), checksum: 0 }
    }
}

pub(super) struct Turn<'a, K> {
    pub(super) plan: &'a Plan,
    pub(super) backend: Backend,
    pub(super) share: Share<'a, K>,
    /// The finds from here on are still in the sub-table.
    pub(super) pending: usize,
}

impl<K: Key> Turn<'_, K> {
    pub(super) fn remove(
        &mut self,
        Finds { keys, suspects, .. }: &mut Finds<K>,
        queue: Option<&mut Vec<u32>>,
    ) {
        if self.pending < keys.len() {
            let keys = &[&keys[self.pending..]];
            self.backend.run(Scatter { plan: self.plan, share: &mut self.share, keys, suspects, queue });
        }
    }

    pub(super) fn whole(mut self, finds: &mut Finds<K>) {
        self.remove(finds, None);
        detect(self.plan, self.backend, &mut self.share, finds, None);
    }

    /// For a turn that has few keys, and nothing queued beside their buckets: those are listed in `queue`.
    pub(super) fn sparse(mut self, finds: &mut Finds<K>, queue: &mut Vec<u32>) {
        queue.clear();
        self.remove(finds, Some(queue));
        detect(self.plan, self.backend, &mut self.share, finds, Some(queue));
    }

    /// The words of scratch that [`by_region`](Self::by_region) needs for so many pending keys.
    pub(super) fn scratch(&self, keys: usize, threads: usize) -> usize {
        // A block may be closed a few keys short.
        keys + keys / 16 + (threads * self.regions().count() + 1) * (BLOCK_BYTES / K::BYTES)
    }

    fn regions(&self) -> Regions {
        Regions::of_tables(self.plan, K::BYTES, self.share.table..self.share.table + 1)
    }

    /// Deals the pending keys out to regions, each of which then takes its turn in cache.
    /// `spare` holds each run's finds meanwhile.
    pub(super) fn by_region(
        mut self,
        finds: &mut Finds<K>,
        scratch: &mut [K],
        spare: &mut Vec<Finds<K>>,
        threads: usize,
    ) {
        let (plan, backend, regions, table) = (self.plan, self.backend, &self.regions(), self.share.table);
        let (own, blocks) =
            (0..regions.count(), Mutex::new(scratch.chunks_exact_mut(BLOCK_BYTES / K::BYTES)));
        let deal = |keys: &[K]| {
            let empty = || {
                blocks.lock().ok().and_then(|mut blocks| blocks.next()).expect("the scratch has room for all")
            };
            let (mut bins, mut dealt) =
                (Bins::new(own.clone().map(|_| empty())), vec![Vec::<&[K]>::new(); own.len()]);
            let exchange = &mut |region: usize, full| {
                dealt[region].push(filled(full));
                empty()
            };
            backend.run(Deal {
                plan,
                regions,
                tables: table..table + 1,
                keys,
                summary: None,
                bins: &mut bins,
                exchange,
            });
            dealt.iter_mut().zip(bins.close()).for_each(|(dealt, open)| dealt.push(filled(open)));
            dealt
        };
        let pending = &finds.keys[self.pending..];
        let dealt: Vec<_> = match threads {
            1 => vec![deal(pending)],
            _ => pending.par_chunks(pending.len().div_ceil(threads).max(1)).map(deal).collect(),
        };

        let take_turn = |(region, share): &mut (usize, Share<'_, K>), finds: &mut Finds<K>| {
            let keys = Vec::from_iter(dealt.iter().flat_map(|dealt| &dealt[*region]).copied());
            share.warm(keys.iter().map(|keys| keys.len()).sum());
            backend.run(Scatter { plan, share, keys: &keys, suspects: &mut finds.suspects, queue: None });
            detect(plan, backend, share, finds, None);
        };
        let mut shares = Vec::from_iter(own.map(|region| (region, self.share.take(1 << regions.shift))));
        if threads == 1 {
            return shares.iter_mut().for_each(|share| take_turn(share, finds));
        }
        spare.resize_with(threads * RUNS_PER_THREAD, Finds::default);
        let run = shares.len().div_ceil(spare.len());
        let runs = shares.par_chunks_mut(run).zip(&mut *spare).with_max_len(1);
        runs.for_each(|(shares, finds)| shares.iter_mut().for_each(|share| take_turn(share, finds)));
        for Finds { keys, suspects, checksum } in spare {
            finds.keys.par_extend(keys.par_drain(..).with_min_len(1 << 16));
            finds.suspects.append(suspects);
            finds.checksum ^= std::mem::take(checksum);
        }
    }
}

fn detect<K: Key>(
    plan: &Plan,
    backend: Backend,
    share: &mut Share<'_, K>,
    Finds { keys, suspects, checksum }: &mut Finds<K>,
    queue: Option<&[u32]>,
) {
    *checksum ^= backend.run(Detect { plan, share, keys, suspects, queue });
}

fn filled<K>((block, len): Block<'_, K>) -> &[K] {
    &block[..len]
}
