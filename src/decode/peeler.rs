//! The rounds of one decode, and the check of what they found.

use super::cancel::paired_repeats;
use super::found::{FoundKeys, Round, Rounds};
use super::turn::{Turn, Workspace};
use super::waves::{self, WaveBoundary, Waves};
use super::{Peeled, Stats, pairs};
use crate::error::{Error, Failure};
use crate::kernels::{self, Audit, Backend, Changes, Checks, Looking, TableRange, Watchlist};
use crate::key::{IS_FOR_THE_WEB, Key};
use crate::layout::{Layout, Plan};
use crate::memory::{self, Buckets};
use crate::threads;

// These were set with `cargo bench -- decode/`.

/// Sketches from this size up are decoded in parts that threads can share. One
/// thread gives the keys in the order of those parts too.
const LARGE_FROM_BUCKETS: usize = 1 << 20;

/// A turn goes by region if it has so many keys to take out, in a sketch of so many bytes. A smaller
/// one is in cache, where sorting the keys costs as much as a second thread gains.
const BY_REGION_FROM_KEYS: usize = 4096;
const BY_REGION_FROM_BYTES: usize = 16 << 20;

/// One thread goes by region only in sub-tables of this size. Never in a coupled table, whose keys are found near
/// to where they are taken out.
const ALONE_BY_REGION_FROM_BYTES: usize = 16 << 20;

/// A turn that takes out a key for every so many buckets looks at all of them in order, which is quicker than
/// fetching each that has changed. Only one that has changed can look pure, so it finds the same keys.
const DENSE_FROM_SHARE: usize = 2;

/// The fewest rounds between attempts to part the waves of a coupled table. Later ones come more rarely.
const ROUNDS_BETWEEN_BOUNDARIES: usize = 4;

pub(super) fn has_regions<K>(buckets: &[K]) -> bool {
    !IS_FOR_THE_WEB && buckets.len() >= LARGE_FROM_BUCKETS && size_of_val(buckets) >= BY_REGION_FROM_BYTES
}

/// Whether a second thread can work ahead in a sketch that is too small for regions.
pub(super) fn has_work_ahead<K>(plan: &Plan, buckets: &[K]) -> bool {
    !IS_FOR_THE_WEB
        && plan.layout != Layout::Coupled
        && buckets.len() >= LARGE_FROM_BUCKETS
        && !has_regions(buckets)
}

pub(super) fn has_waves<K>(plan: &Plan, buckets: &[K]) -> bool {
    !IS_FOR_THE_WEB && plan.layout == Layout::Coupled && buckets.len() >= LARGE_FROM_BUCKETS
}

pub(super) struct Peeler<'a, K> {
    plan: &'a Plan,
    backend: Backend,
    threads: usize,
    /// What is left to decode, and what is still [pending](FoundKeys::pending).
    buckets: &'a mut [K],
    found: FoundKeys<K>,
    rounds: Rounds,
    /// Where turns that go by region sort the pending keys, which are never more than the buckets.
    scratch: Option<Buckets<K>>,
    /// One for each thread.
    workspaces: Vec<Workspace<K>>,
    /// What a helper has changed in the sub-table whose turn is next.
    early: Changes,
    waves: Waves<K>,
}

impl<'a, K: Key> Peeler<'a, K> {
    pub(super) fn new(
        plan: &'a Plan,
        backend: Backend,
        buckets: &'a mut [K],
        threads: usize,
    ) -> Result<Self, Error> {
        let found = FoundKeys::new(memory::room_for(buckets.len())?);
        let is_far = plan.layout != Layout::Coupled
            && size_of_val(buckets) / plan.hashes >= ALONE_BY_REGION_FROM_BYTES;
        let goes_by_region = has_regions(buckets) && (threads > 1 || is_far);
        let scratch = goes_by_region.then(|| Buckets::zeroed(buckets.len())).transpose()?;
        // The queues and the threads' own lists grow as they go, and stay below this.
        memory::check_room(size_of_val(buckets) + 8 * buckets.len().min(BY_REGION_FROM_BYTES / K::BYTES))?;
        Ok(Self {
            plan,
            backend,
            threads,
            found,
            scratch,
            rounds: Rounds::new(plan, buckets.len()),
            buckets,
            workspaces: (0..threads).map(|_| Workspace::new()).collect(),
            early: Changes::default(),
            waves: Waves::new(),
        })
    }

    /// Decodes the buckets, which hold the set that has these `checks`.
    pub(super) fn run(mut self, checks: &Checks) -> Peeled<K> {
        let mut outcome = self.peel();
        if outcome.is_ok() && checks.has_zero {
            self.found.keys.push(K::ZERO);
        }
        let (checksum, suspects) = self.audit();
        // Empty buckets count only if the checksum agrees.
        if outcome.is_ok() && checksum != checks.checksum {
            outcome = Err(Failure::Checksum);
        }

        let FoundKeys { keys, turn_ends, .. } = self.found;
        let undone = paired_repeats(&keys, &suspects);
        let steps_by_round = self.rounds.steps_by_round;
        let stats = Stats {
            rounds: steps_by_round.len(),
            steps: steps_by_round.iter().sum(),
            anomalies: undone.len() / 2,
            steps_by_round,
        };
        Peeled { steps: keys, turn_ends, undone, failure: outcome.err(), stats }
    }

    /// Empties the buckets. What blocking pairs are left at the end take one more round.
    fn peel(&mut self) -> Result<(), Failure> {
        if let Err(failure) = self.all_rounds() {
            // A repeat among the last finds shows only when it is taken out.
            let turn = Turn { plan: self.plan, backend: self.backend, looking: Looking::AtQueue };
            for range in &mut TableRange::tables(self.plan, self.buckets)[..self.plan.hashes] {
                turn.remove(range, self.found.pending(range.table), &mut self.workspaces[0].changes);
            }
            return Err(failure);
        }
        if self.is_empty() {
            return Ok(());
        }
        let keys = pairs::solve(self.plan, self.buckets).ok_or(Failure::Stalled)?;
        self.rounds.steps_by_round.push(keys.len());
        // A false step may have found any of these already, so their buckets are watched too.
        let buckets = keys.iter().map(|&key| self.plan.place(0, &mut self.plan.hash(key)));
        self.workspaces[0].changes.refilled.extend(buckets);
        self.found.keys.extend(keys);
        Ok(())
    }

    /// Peels until no bucket looks pure.
    fn all_rounds(&mut self) -> Result<(), Failure> {
        let has_waves = has_waves(self.plan, self.buckets);
        let mut looking = Looking::Everywhere;
        let mut next_boundary = ROUNDS_BETWEEN_BOUNDARIES;
        loop {
            if self.round(looking)? == Round::FoundNothing {
                return Ok(());
            }
            looking = Looking::AtQueue;
            if has_waves && self.rounds.steps_by_round.len() >= next_boundary {
                if self.rounds_in_waves()? == Round::FoundNothing {
                    return Ok(());
                }
                next_boundary = self.rounds.steps_by_round.len() * 17 / 16 + ROUNDS_BETWEEN_BOUNDARIES;
            }
        }
    }

    /// Gives each sub-table a turn.
    fn round(&mut self, looking: Looking) -> Result<Round, Failure> {
        let has_regions = has_regions(self.buckets);
        let round_start = self.found.keys.len();
        let has_helper = self.threads > 1 && has_work_ahead(self.plan, self.buckets);
        for (table, shape) in self.plan.tables().iter().enumerate() {
            let pending = self.found.pending(table);
            let is_dense = self.early.queue().len() + pending.len() >= shape.len() / DENSE_FROM_SHARE;
            let looking = if is_dense { Looking::Everywhere } else { looking };
            let turn = Turn { plan: self.plan, backend: self.backend, looking };
            let is_large =
                has_regions && (pending.len() >= BY_REGION_FROM_KEYS || looking == Looking::Everywhere);
            let Self { found, workspaces, threads, .. } = self;
            if has_helper {
                let mut ranges = TableRange::tables(self.plan, self.buckets);
                let ranges = ranges
                    .get_disjoint_mut([table, (table + 1) % self.plan.hashes])
                    .expect("there are several");
                let workspaces = workspaces.get_disjoint_mut([0, 1]).expect("each thread has one");
                turn.with_helper(ranges, found, &mut self.early, workspaces);
                continue;
            }
            let mut range = TableRange { table, first: 0, buckets: &mut self.buckets[shape.range()] };
            match &mut self.scratch {
                _ if !is_large => turn.whole(&mut range, found, &mut workspaces[0].changes),
                Some(scratch) => turn.by_region(range, found, scratch, workspaces, *threads),
                None => turn.whole_in_region_order(&mut range, found, &mut workspaces[0]),
            }
        }
        self.rounds.end(&self.found.keys[round_start..])
    }

    /// Runs rounds for as long as the waves can be kept apart.
    fn rounds_in_waves(&mut self) -> Result<Round, Failure> {
        let turn = Turn { plan: self.plan, backend: self.backend, looking: Looking::AtQueue };
        while let Some(boundary) = WaveBoundary::between(self.plan, self.found.pending(0)) {
            let rounds = self.waves.run(turn, self.buckets, &self.found, boundary, self.threads);
            for round in 0..rounds {
                let round_start = self.found.keys.len();
                self.waves.append_round(round, self.plan.hashes, &mut self.found);
                if self.rounds.end(&self.found.keys[round_start..])? == Round::FoundNothing {
                    return Ok(Round::FoundNothing);
                }
            }
            if rounds < waves::MAX_ROUNDS {
                break;
            }
        }
        Ok(Round::FoundKeys)
    }

    fn is_empty(&self) -> bool {
        let is_zero = |_, buckets: &[K]| kernels::is_zero(self.backend, bytemuck::cast_slice(buckets));
        !threads::map_chunks(self.buckets, self.threads, is_zero).contains(&false)
    }

    /// The XOR of the checksums of all keys found, and the positions of those that may repeat.
    fn audit(&self) -> (u64, Vec<usize>) {
        let changes = self
            .workspaces
            .iter()
            .map(|workspace| &workspace.changes)
            .chain([&self.early])
            .chain(self.waves.0.iter().map(|wave| &wave.changes));
        let refilled = Vec::from_iter(changes.flat_map(|changes| &changes.refilled).copied());
        let watchlist = (!refilled.is_empty()).then(|| Watchlist::new(&refilled, self.buckets.len()));

        let parts = threads::map_chunks(&self.found.keys, self.threads, |first, keys| {
            let mut suspects = Vec::new();
            let audit =
                Audit { plan: self.plan, keys, watchlist: watchlist.as_ref(), suspects: &mut suspects };
            let checksum = self.backend.run(audit);
            suspects.iter_mut().for_each(|at| *at += first);
            (checksum, suspects)
        });
        let checksum = parts.iter().fold(0, |all, (checksum, _)| all ^ checksum);
        (checksum, parts.into_iter().flat_map(|(_, suspects)| suspects).collect())
    }
}
