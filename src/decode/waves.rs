//! The two waves of a coupled table, each on a thread of its own.
//!
//! After its first rounds, a coupled table peels only in two narrow waves that start from its ends.
//! A round then has too few keys to share. But while the waves keep to their sides of a fence, they
//! touch different buckets, so each can run many rounds alone. Their turns are interleaved afterwards.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::trail::Trail;
use super::turn::Turn;
use crate::kernels::{Changes, Share};
use crate::key::Key;
use crate::layout::{MAX_HASHES, Plan};
use crate::threads;

/// Idle segments that a fence needs on each side.
const CLEARANCE: usize = 6;

/// The most rounds that the waves run alone (`cargo bench -- decode/`).
pub(super) const MAX_ROUNDS: usize = 128;

/// Where to part the waves.
#[derive(Clone, Copy)]
pub(super) struct Fence {
    /// The first segment of the upper side.
    segment: usize,
}

impl Fence {
    /// A fence in a wide gap between the `pending` keys, with many of them on each side.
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

/// One side of a fence.
pub(super) struct Wave<K> {
    /// Its first round is the keys that were pending when the wave set out.
    trail: Trail<K>,
    pub(super) changes: Changes,
}

/// Both sides of a fence.
pub(super) struct Waves<K>(pub(super) [Wave<K>; 2]);

impl<K: Key> Waves<K> {
    pub(super) fn new() -> Self {
        Self([(); 2].map(|()| Wave { trail: Trail::new(Vec::new()), changes: Changes::default() }))
    }

    /// Runs rounds from where `trail` ends, and returns their number. That is
    /// [`MAX_ROUNDS`], unless a key comes near the fence in an earlier one.
    pub(super) fn run(
        &mut self,
        turn: Turn<'_>,
        buckets: &mut [K],
        trail: &Trail<K>,
        fence: Fence,
        threads: usize,
    ) -> usize {
        let plan = turn.plan;
        if !self.share_pending(plan, trail, fence) {
            return 0;
        }
        let mut upper = Share::tables(plan, buckets);
        let mut lower =
            upper.each_mut().map(|table| table.take_until(plan.buckets_before(table.table, fence.segment)));
        let limit = AtomicUsize::new(MAX_ROUNDS);
        let sides = self.0.iter_mut().zip([&mut lower, &mut upper]);
        threads::for_each(sides, threads, |(wave, shares)| wave.run(turn, shares, &limit));

        let rounds = limit.into_inner();
        self.0[0].go_back(rounds, turn, &mut lower);
        self.0[1].go_back(rounds, turn, &mut upper);
        rounds
    }

    /// Gives each wave the pending keys of its side, unless one lies across the fence.
    fn share_pending(&mut self, plan: &Plan, trail: &Trail<K>, fence: Fence) -> bool {
        for wave in &mut self.0 {
            wave.trail.keys.clear();
            wave.trail.turn_ends.clear();
        }
        // The first sub-table's turn is next, so it has the most keys pending, and the last has none.
        let mut from = trail.pending_from[0];
        for table in 0..plan.hashes {
            for &key in &trail.keys[from..trail.pending_from[table]] {
                let start = start(plan, key);
                let is_upper = start >= fence.segment;
                if !is_upper && start + plan.hashes > fence.segment {
                    return false;
                }
                self.0[usize::from(is_upper)].trail.keys.push(key);
            }
            from = trail.pending_from[table];
            self.0.iter_mut().for_each(|wave| wave.trail.end_turn(table));
        }
        true
    }

    /// Adds one of the rounds that were run to `trail`.
    pub(super) fn append_round(&self, round: usize, hashes: usize, trail: &mut Trail<K>) {
        for table in 0..hashes {
            let turn = (round + 1) * hashes + table;
            for Wave { trail: own, .. } in &self.0 {
                trail.keys.extend_from_slice(&own.keys[own.turn_ends[turn - 1]..own.turn_ends[turn]]);
            }
            trail.end_turn(table);
        }
    }
}

impl<K: Key> Wave<K> {
    /// Runs up to `limit` rounds. A round in which a bucket changes next to the fence
    /// lowers the limit for both waves, since a key from there may reach across.
    fn run(&mut self, turn: Turn<'_>, shares: &mut [Share<'_, K>; MAX_HASHES], limit: &AtomicUsize) {
        let plan = turn.plan;
        // Each share's segment at the fence starts at this index.
        let borders = shares.each_ref().map(|share| match share.first {
            0 => share.buckets.len().saturating_sub(plan.segment as usize) as u32,
            _ => 0,
        });
        for round in (0..).take_while(|&round| round < limit.load(Ordering::Relaxed)) {
            for (table, share) in shares[..plan.hashes].iter_mut().enumerate() {
                turn.whole(share, &mut self.trail, &mut self.changes);
                let is_at_border = |index: &u32| index.wrapping_sub(borders[table]) < plan.segment;
                let nears_fence =
                    self.changes.queue().iter().fold(false, |any, index| any | is_at_border(index));
                if nears_fence {
                    limit.fetch_min(round, Ordering::Relaxed);
                    return;
                }
            }
        }
    }

    /// Toggles again every key that has left a sub-table after the first so many rounds.
    fn go_back(&self, rounds: usize, turn: Turn<'_>, shares: &mut [Share<'_, K>; MAX_HASHES]) {
        let hashes = turn.plan.hashes;
        for (table, share) in shares[..hashes].iter_mut().enumerate() {
            let was_pending_from = self.trail.turn_ends[rounds * hashes + table];
            let keys = &self.trail.keys[was_pending_from..self.trail.pending_from[table]];
            // These refill buckets by no false step, so nobody needs to know which.
            turn.remove(share, keys, &mut Changes::default());
        }
    }
}
