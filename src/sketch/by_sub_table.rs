//! Building with keys too few to repay a copy or bins: each thread hashes a block, and takes the sub-tables in turn.

use std::sync::Mutex;

use super::Sketch;
use crate::feed::{Fed, Feeder};
use crate::kernels::{BLOCK_KEYS, BlockPlaces, Checks, HashBlock, TableRange, xor_block};
use crate::key::Key;
use crate::threads;

struct Worker {
    places: Vec<BlockPlaces>,
    checks: Checks,
    toggled: usize,
}

/// Toggles the keys of `feeder` on up to `threads` threads, until one has had its share of `quota`.
pub(super) fn toggle<K: Key>(
    sketch: &mut Sketch<K>,
    feeder: &mut Feeder<'_, K>,
    threads: usize,
    quota: usize,
) -> Fed {
    let Sketch { plan, backend, buckets, checks, .. } = sketch;
    let tables = TableRange::tables(plan, buckets).map(|table| Mutex::new(table.buckets));
    let worker =
        |_| Worker { places: vec![[0; BLOCK_KEYS]; plan.hashes], checks: checks.blank(), toggled: 0 };
    let mut workers = Vec::from_iter((0..threads).map(worker));

    let fed = feeder.feed(&mut workers, |Worker { places, checks, toggled }, piece| {
        if *toggled >= quota / threads {
            return 0;
        }
        for keys in piece.chunks(BLOCK_KEYS) {
            backend.run(HashBlock { plan, keys, checks, places });
            threads::with_each(&tables[..plan.hashes], |at, table| xor_block(table, keys, &places[at]));
        }
        *toggled += piece.len();
        piece.len()
    });
    workers.iter().for_each(|worker| checks.merge(&worker.checks));
    fed
}
