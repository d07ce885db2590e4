//! The last pass of a decode, which sums the keys' checksums and picks out those that may repeat.
#![allow(unsafe_code)]

use super::backend::Backend;
use super::batch::{KeyLanes, fold_checksums};
use super::lanes::{Kernel, LANES, Lanes};
use super::prefetch;
use crate::key::{IS_FOR_THE_WEB, Key};
use crate::layout::{MAX_HASHES, Placing, Plan};

/// A watchlist takes about one bucket in so many for one that is on it.
const FLAGS_PER_BUCKET: usize = 512;

/// A few buckets of a sketch, as flags for the lowest bits of their indices.
pub(crate) struct Watchlist(Vec<u8>);

impl Watchlist {
    /// `watched` are indices into a sketch of `buckets` buckets.
    pub(crate) fn new(watched: &[u32], buckets: usize) -> Self {
        let len = watched.len().saturating_mul(FLAGS_PER_BUCKET).min(buckets).next_power_of_two();
        let mut flags = vec![0; len];
        for &bucket in watched {
            flags[bucket as usize % len] = 1;
        }
        Self(flags)
    }
}

/// The XOR of the checksums of `keys`.
pub(crate) fn checksum_of<K: Key>(backend: Backend, plan: &Plan, keys: &[K]) -> u64 {
    let mut audit = Audit { plan, keys, watchlist: None, suspects: &mut Vec::new() };
    if keys.len() < LANES { audit.one_by_one(0) } else { backend.run(audit) }
}

/// Returns the XOR of the checksums of `keys`. With a watchlist, it also appends to `suspects`
/// the position of each key that has a bucket on it.
pub(crate) struct Audit<'a, K> {
    pub(crate) plan: &'a Plan,
    pub(crate) keys: &'a [K],
    pub(crate) watchlist: Option<&'a Watchlist>,
    pub(crate) suspects: &'a mut Vec<usize>,
}

impl<K: Key> Kernel for Audit<'_, K> {
    type Output = u64;

    #[inline(always)]
    fn run<L: Lanes>(mut self) -> u64 {
        let (batches, rest) = self.keys.as_chunks::<LANES>();
        // The common shapes get a loop of their own.
        let checksum = match (self.plan.hashes, self.plan.placing) {
            _ if const { IS_FOR_THE_WEB && K::BYTES != 8 } => return self.one_by_one(0),
            (hashes, placing) if IS_FOR_THE_WEB => self.pipeline::<L>(hashes, placing, batches),
            (3, Placing::Shift) if const { K::BYTES == 8 } => self.pipeline::<L>(3, Placing::Shift, batches),
            (4, Placing::Coupled) if const { K::BYTES == 8 } => {
                self.pipeline::<L>(4, Placing::Coupled, batches)
            }
            (hashes, placing) => self.pipeline::<L>(hashes, placing, batches),
        };
        checksum ^ self.one_by_one(self.keys.len() - rest.len())
    }
}

impl<K: Key> Audit<'_, K> {
    /// Each batch is looked up while the next is hashed.
    #[inline(always)]
    fn pipeline<L: Lanes>(&mut self, hashes: usize, placing: Placing, batches: &[[K; LANES]]) -> u64 {
        let plan = self.plan.specialised(hashes, placing);
        let flags = self.watchlist.map_or(&[0][..], |Watchlist(flags)| flags);
        let last = flags.len().checked_sub(1).expect("a power of two is not 0") as u32;
        let mut low = L::splat(0);
        let mut high = L::splat(0);
        let mut ring = [[L::splat(0); MAX_HASHES]; 2];
        for turn in 0..=batches.len() {
            if let Some(keys) = batches.get(turn) {
                prefetch::keys_after(keys);
                let mut state = plan.hashes_of(KeyLanes::<L>::load(keys).absorb(&plan));
                for (j, slot) in ring[turn % 2][..hashes].iter_mut().enumerate() {
                    let bucket = plan.place(j, &mut state).add(L::splat(plan.tables[j].start as u32));
                    *slot = bucket.and(L::splat(last));
                }
                low = low.xor(state.state.step());
                high = high.xor(state.state.step());
            }
            if turn == 0 || self.watchlist.is_none() {
                continue;
            }
            let due = turn - 1;
            let located: &[[u32; LANES]] = bytemuck::cast_slice(&ring[due % 2][..hashes]);
            let mut any = 0;
            for buckets in located {
                for &bucket in buckets {
                    debug_assert!(bucket <= last);
                    // SAFETY: all but the bits of `last` have been cleared.
                    any |= unsafe { flags.get_unchecked(bucket as usize) };
                }
            }
            if any != 0 {
                note_suspects(flags, located, due * LANES, self.suspects);
            }
        }
        fold_checksums(low, high)
    }

    #[inline(never)]
    fn one_by_one(&mut self, first: usize) -> u64 {
        let mut checksum = 0;
        for (at, &key) in self.keys.iter().enumerate().skip(first) {
            let mut state = self.plan.hash(key);
            let mut is_suspect = false;
            for (j, table) in self.plan.tables().iter().enumerate() {
                let bucket = table.start + self.plan.place(j, &mut state) as usize;
                is_suspect |=
                    self.watchlist.is_some_and(|Watchlist(flags)| flags[bucket & (flags.len() - 1)] != 0);
            }
            if is_suspect {
                self.suspects.push(at);
            }
            checksum ^= state.state.checksum();
        }
        checksum
    }
}

#[inline(never)]
fn note_suspects(flags: &[u8], located: &[[u32; LANES]], first: usize, suspects: &mut Vec<usize>) {
    let mut lanes = 0_u32;
    for buckets in located {
        for (lane, &bucket) in buckets.iter().enumerate() {
            lanes |= u32::from(flags[bucket as usize]) << lane;
        }
    }
    while lanes != 0 {
        suspects.push(first + lanes.trailing_zeros() as usize);
        lanes &= lanes - 1;
    }
}
