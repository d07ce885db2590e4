//! The keys that a decode has found, and the rounds that found them.

use ahash::AHashSet;

use crate::error::Failure;
use crate::key::Key;
use crate::layout::{MAX_HASHES, Plan};

/// A coupled table takes tens of rounds for each segment, and more near its threshold.
const MAX_ROUNDS_A_SEGMENT: usize = 500;

/// A cycle is a few false steps that undo one another, so larger rounds are not searched for one.
/// Should they cycle after all, the limit on steps ends that.
const MAX_STEPS_IN_A_CYCLE: usize = 256;

/// Every key that has been detected, once for each step, in the order of the turns.
pub(super) struct FoundKeys<K> {
    pub(super) keys: Vec<K>,
    /// For each sub-table, the keys from here on are still in it.
    pub(super) pending_from: [usize; MAX_HASHES],
    /// Where the keys of each turn end. The sub-tables take their turns in order.
    pub(super) turn_ends: Vec<usize>,
}

impl<K> FoundKeys<K> {
    pub(super) fn new(keys: Vec<K>) -> Self {
        Self { keys, pending_from: [0; MAX_HASHES], turn_ends: Vec::with_capacity(64) }
    }

    pub(super) fn pending(&self, table: usize) -> &[K] {
        &self.keys[self.pending_from[table]..]
    }

    /// Notes that `table` has had its turn, and that its finds have been added.
    pub(super) fn end_turn(&mut self, table: usize) {
        self.pending_from[table] = self.keys.len();
        self.turn_ends.push(self.keys.len());
    }
}

/// A name for a set of keys, which is the XOR of those of its parts. It is far cheaper than the
/// checksum. Should two sets share one, a decode fails that might have succeeded.
fn fingerprint<K: Key>(keys: &[K]) -> u64 {
    let mix = |hash: u64, limb: u64| {
        let factors = [hash ^ limb ^ 0x9e37_79b9_7f4a_7c15, limb.rotate_left(32) ^ 0xbf58_476d_1ce4_e5b9];
        let product = u128::from(factors[0]) * u128::from(factors[1]);
        product as u64 ^ (product >> 64) as u64
    };
    let of_key = |key: &K| (0..K::BYTES.div_ceil(8)).fold(0, |hash, limb| mix(hash, key.limb(limb)));
    keys.iter().map(of_key).fold(0, |sum, hash| sum ^ hash)
}

/// Counts the rounds, and tells when they are over.
pub(super) struct Rounds {
    pub(super) steps_by_round: Vec<usize>,
    steps_left: usize,
    max_rounds: usize,
    /// The [`fingerprint`] of the keys of all small rounds. It names the state, and the state fixes the next round.
    state: u64,
    earlier_states: AHashSet<u64>,
}

/// How a round ended, short of a failure.
#[derive(PartialEq, Eq)]
pub(super) enum Round {
    FoundKeys,
    FoundNothing,
}

impl Rounds {
    pub(super) fn new(plan: &Plan, buckets: usize) -> Self {
        // At the very threshold a decode takes about the cube root of the size in rounds.
        let waves = (MAX_ROUNDS_A_SEGMENT * (plan.starts as usize - 1)).min(256 * buckets.isqrt());
        Self {
            steps_by_round: Vec::with_capacity(16),
            steps_left: buckets.saturating_mul(4).saturating_add(256),
            max_rounds: 8 * buckets.isqrt() + 256 + waves,
            state: 0,
            earlier_states: AHashSet::with_capacity(14),
        }
    }

    /// Counts a round that found these keys.
    pub(super) fn end<K: Key>(&mut self, found: &[K]) -> Result<Round, Failure> {
        if found.is_empty() {
            return Ok(Round::FoundNothing);
        }
        self.steps_by_round.push(found.len());
        self.steps_left = self.steps_left.checked_sub(found.len()).ok_or(Failure::Cycled)?;
        if found.len() > MAX_STEPS_IN_A_CYCLE {
            self.earlier_states.clear();
        } else {
            self.earlier_states.insert(self.state);
            self.state ^= fingerprint(found);
        }
        if self.steps_by_round.len() > self.max_rounds || self.earlier_states.contains(&self.state) {
            return Err(Failure::Cycled);
        }
        Ok(Round::FoundKeys)
    }
}
