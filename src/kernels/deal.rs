//! Dealing keys out to the regions that they land in.

use std::ops::Range;

use super::ahead::prefetch;
use super::bins::{Bins, Exchange, GROUP};
use super::lanes::Batch;
use super::summary::{Summary, Sums};
use super::{Kernel, LANES, Lanes, Plan};
use crate::hash::{Hasher, Word};
use crate::key::Key;
use crate::layout::{MAX_HASHES, Placing, Regions};

/// How far ahead of their use the keys are prefetched.
const KEY_LEAD_BYTES: usize = 2048;

/// Appends each key to the bin of its region in each of `tables`, or to its one region of a coupled table.
pub(crate) struct Deal<'a, 'b, K> {
    pub(crate) plan: &'a Plan,
    pub(crate) regions: &'a Regions,
    pub(crate) tables: Range<usize>,
    pub(crate) keys: &'a [K],
    /// To be toggled on the way, if `tables` are all.
    pub(crate) summary: Option<&'a mut Summary>,
    pub(crate) bins: &'a mut Bins<'b, K>,
    pub(crate) exchange: Exchange<'a, 'b, K>,
}

impl<K: Key> Kernel for Deal<'_, '_, K> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        // Constant arguments give the common shapes a loop of their own.
        match (self.regions.is_coupled, self.tables.len(), self.plan.placing) {
            (true, ..) => self.deal::<L>((true, 1, Placing::Compact)),
            (false, 1, placing) => self.deal::<L>((false, 1, placing)),
            (false, 3, Placing::Shift) => self.deal::<L>((false, 3, Placing::Shift)),
            shape => self.deal::<L>(shape),
        }
    }
}

impl<K: Key> Deal<'_, '_, K> {
    #[inline(always)]
    fn deal<L: Lanes>(self, shape @ (_, count, _): (bool, usize, Placing)) {
        let Self { plan, regions, tables, keys, mut summary, bins, exchange } = self;
        let (batches, rest) = keys.as_chunks::<LANES>();
        let mut sums = summary.as_deref_mut().map(|summary| Sums::<K, L>::new(plan, batches, summary));
        // Each batch is dealt while the next is hashed.
        let mut ring = [[L::splat(0); MAX_HASHES]; 2];
        for turn in 0..=batches.len() {
            if let Some(keys) = batches.get(turn) {
                for line in 0..K::BYTES / 4 {
                    prefetch(keys.as_ptr(), (KEY_LEAD_BYTES + 64 * line) / K::BYTES);
                }
                let batch = Batch::<L>::load(keys);
                let state = locate(
                    plan,
                    regions,
                    tables.start,
                    shape,
                    batch.absorb(plan.hasher.splat()),
                    &mut ring[turn % 2],
                );
                if let Some(sums) = &mut sums {
                    sums.add(turn, &batch, state);
                }
            }
            let Some(keys) = batches.get(turn.wrapping_sub(1)) else { continue };
            let located: &[[u32; LANES]] = bytemuck::cast_slice(&ring[(turn - 1) % 2]);
            for regions in &located[..count] {
                for (regions, keys) in regions.as_chunks::<GROUP>().0.iter().zip(keys.as_chunks().0) {
                    bins.push(regions, keys, exchange);
                }
            }
        }
        if let Some(sums) = sums {
            sums.finish();
        }
        for &key in rest {
            let mut located = [0; MAX_HASHES];
            let state = locate(plan, regions, tables.start, shape, plan.hasher.absorb_key(key), &mut located);
            located[..count].iter().for_each(|&region| bins.push(&[region], &[key], exchange));
            if let Some(summary) = &mut summary {
                summary.add(key, state);
            }
        }
    }
}

/// Writes the regions of the key that `state` has absorbed, from sub-table `first` on, and returns the state after them.
#[inline(always)]
fn locate<W: Word>(
    plan: &Plan,
    regions: &Regions,
    first: usize,
    (is_coupled, count, placing): (bool, usize, Placing),
    mut state: Hasher<W>,
    out: &mut [W; MAX_HASHES],
) -> Hasher<W> {
    if is_coupled {
        out[0] = plan.start(&mut state).shr(regions.shift);
        return state;
    }
    let mut hashes = plan.hashes_of(placing, state);
    hashes.state.skip(first);
    for (table, region) in (first..).zip(&mut out[..count]) {
        *region =
            plan.place(placing, table, &mut hashes).shr(regions.shift).add(W::splat(regions.firsts[table]));
    }
    hashes.state
}
