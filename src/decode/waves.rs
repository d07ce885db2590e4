//! The two waves of a coupled table, each on a thread of its own.
//!
//! After its first rounds, a coupled table peels only in two narrow waves that start from its ends.
//! A round then has too few keys to share. But while the waves keep to their sides of a boundary, they
//! touch different buckets, so each can run many rounds alone. Their turns are interleaved afterwards.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::found::FoundKeys;
use super::turn::Turn;
use crate::kernels::{Changes, TableRange};
use crate::key::Key;
use crate::layout::{MAX_HASHES, Plan};
use crate::threads;

/// Idle segments that a boundary needs on each side.
const CLEARANCE: usize = 6;

/// The most rounds that the waves run alone (`cargo bench -- decode/`).
pub(super) const MAX_ROUNDS: usize = 128;

/// Where to part the waves.
#[derive(Clone, Copy)]
pub(super) struct WaveBoundary {
    /// The first segment of the upper side.
    segment: usize,
}

impl WaveBoundary {
    /// A boundary in a wide gap between the `pending` keys, with many of them on each side.
    pub(super) fn between<K: Key>(plan: &Plan, pending: &[K]) -> Option<Self> {
        let mut starts =
            Vec::from_iter(pending.iter().step_by(pending.len() / 64 + 1).map(|&key| start(plan, key)));
        starts.sort_unstable();
        let merit = |&at: &usize| (starts[at] - starts[at - 1]) * at.min(starts.len() - at);
        let above = (1..starts.len()).max_by_key(merit)?;
        let segment = (starts[above - 1] + plan.hashes + starts[above]) / 2;
        (starts[above] >= segment + CLEARANCE).then_some(Self { segment })
    }
}

/// A key's first segment.
fn start<K: Key>(plan: &Plan, key: K) -> usize {
    plan.start(&mut plan.hasher.absorb_key(key)) as usize
}

/// One side of a boundary.
pub(super) struct Wave<K> {
    /// Its first round is the keys that were pending when the wave set out.
    found: FoundKeys<K>,
    pub(super) changes: Changes,
}

/// Both sides of a boundary.
pub(super) struct Waves<K>(pub(super) [Wave<K>; 2]);

impl<K: Key> Waves<K> {
    pub(super) fn new() -> Self {
        Self([(); 2].map(|()| Wave { found: FoundKeys::new(Vec::new()), changes: Changes::default() }))
    }

    /// Runs rounds from where `found` ends, and returns their number. That is
    /// [`MAX_ROUNDS`], unless a key comes near the boundary in an earlier one.
    pub(super) fn run(
        &mut self,
        turn: Turn<'_>,
        buckets: &mut [K],
        found: &FoundKeys<K>,
        boundary: WaveBoundary,
        threads: usize,
    ) -> usize {
        let plan = turn.plan;
        if !self.share_pending(plan, found, boundary) {
            return 0;
        }
        let mut upper = TableRange::tables(plan, buckets);
        let mut lower = upper
            .each_mut()
            .map(|table| table.take_until(plan.buckets_before(table.table, boundary.segment)));
        let limit = AtomicUsize::new(MAX_ROUNDS);
        let sides = self.0.iter_mut().zip([&mut lower, &mut upper]);
        threads::for_each(sides, threads, |(wave, ranges)| wave.run(turn, ranges, &limit));

        let rounds = limit.into_inner();
        self.0[0].go_back(rounds, turn, &mut lower);
        self.0[1].go_back(rounds, turn, &mut upper);
        rounds
    }

    /// Gives each wave the pending keys of its side, unless one lies across the boundary.
    fn share_pending(&mut self, plan: &Plan, found: &FoundKeys<K>, boundary: WaveBoundary) -> bool {
        for wave in &mut self.0 {
            wave.found.keys.clear();
            wave.found.turn_ends.clear();
        }
        // The first sub-table's turn is next, so it has the most keys pending, and the last has none.
        let mut from = found.pending_from[0];
        for table in 0..plan.hashes {
            for &key in &found.keys[from..found.pending_from[table]] {
                let start = start(plan, key);
                let is_upper = start >= boundary.segment;
                if !is_upper && start + plan.hashes > boundary.segment {
                    return false;
                }
                self.0[usize::from(is_upper)].found.keys.push(key);
            }
            from = found.pending_from[table];
            self.0.iter_mut().for_each(|wave| wave.found.end_turn(table));
        }
        true
    }

    /// Adds one of the rounds that were run to `found`.
    pub(super) fn append_round(&self, round: usize, hashes: usize, found: &mut FoundKeys<K>) {
        for table in 0..hashes {
            let turn = (round + 1) * hashes + table;
            for Wave { found: own, .. } in &self.0 {
                found.keys.extend_from_slice(&own.keys[own.turn_ends[turn - 1]..own.turn_ends[turn]]);
            }
            found.end_turn(table);
        }
    }
}

impl<K: Key> Wave<K> {
    /// Runs up to `limit` rounds. A round in which a bucket changes next to the boundary
    /// lowers the limit for both waves, since a key from there may reach across.
    fn run(&mut self, turn: Turn<'_>, ranges: &mut [TableRange<'_, K>; MAX_HASHES], limit: &AtomicUsize) {
        let plan = turn.plan;
        // Each range's segment at the boundary starts at this index.
        let borders = ranges.each_ref().map(|range| match range.first {
            0 => range.buckets.len().saturating_sub(plan.segment as usize) as u32,
            _ => 0,
        });
        for round in (0..).take_while(|&round| round < limit.load(Ordering::Relaxed)) {
            for (table, range) in ranges[..plan.hashes].iter_mut().enumerate() {
                turn.whole(range, &mut self.found, &mut self.changes);
                let is_at_border = |index: &u32| index.wrapping_sub(borders[table]) < plan.segment;
                let nears_boundary =
                    self.changes.queue().iter().fold(false, |any, index| any | is_at_border(index));
                if nears_boundary {
                    limit.fetch_min(round, Ordering::Relaxed);
                    return;
                }
            }
        }
    }

    /// Toggles again every key that has left a sub-table after the first so many rounds.
    fn go_back(&self, rounds: usize, turn: Turn<'_>, ranges: &mut [TableRange<'_, K>; MAX_HASHES]) {
        let hashes = turn.plan.hashes;
        for (table, range) in ranges[..hashes].iter_mut().enumerate() {
            let was_pending_from = self.found.turn_ends[rounds * hashes + table];
            let keys = &self.found.keys[was_pending_from..self.found.pending_from[table]];
            // These refill buckets by no false step, so nobody needs to know which.
            turn.remove(range, keys, &mut Changes::default());
        }
    }
}
