//! XOR of keys into one range of one sub-table. Threads that own different
//! ranges need no atomics and no copies of the sketch.

use std::ops::Range;

use super::lanes::{Batch, place, window};
use super::prefetch::prefetch;
use super::{Kernel, LANES, Lanes, Marks, Plan};
use crate::key::Key;

/// Keys placed before their XORs run, and how far ahead of an XOR its bucket
/// is prefetched (`cargo bench -- decode/`).
const BLOCK: usize = 512;
const LEAD: usize = 32;

/// The buckets that one thread owns in one sub-table.
pub(crate) struct Share<'a, K> {
    pub(crate) table: usize,
    /// The first bucket, counted from the sub-table's start; a multiple of 64.
    pub(crate) first: usize,
    pub(crate) buckets: &'a mut [K],
    /// The decoder's marks for these buckets, or none during a build.
    pub(crate) marks: &'a mut [Marks],
}

impl<'a, K> Share<'a, K> {
    /// One share for each sub-table.
    pub(crate) fn tables(
        plan: &Plan,
        mut buckets: &'a mut [K],
        mut marks: &'a mut [Marks],
    ) -> impl Iterator<Item = Self> {
        plan.tables().iter().enumerate().map(move |(table, shape)| Self {
            table,
            first: 0,
            buckets: take(&mut buckets, shape.len()),
            marks: take(&mut marks, shape.len().div_ceil(64)),
        })
    }

    /// Splits off the first `len` buckets: a multiple of 64, or all that are left.
    pub(crate) fn take(&mut self, len: usize) -> Self {
        let (table, first) = (self.table, self.first);
        self.first += len;
        Self {
            table,
            first,
            buckets: take(&mut self.buckets, len),
            marks: take(&mut self.marks, len.div_ceil(64)),
        }
    }

    /// Deals whole sub-tables out to `owners`, so that each gets as many keys.
    pub(crate) fn deal(plan: &Plan, tables: Vec<Self>, owners: usize) -> Vec<Vec<Self>> {
        let count = tables.len();
        let mut hands: Vec<Vec<Self>> = (0..owners).map(|_| Vec::new()).collect();
        for (index, mut rest) in tables.into_iter().enumerate() {
            let shape = plan.tables[rest.table];
            // In units of 1/`owners` of a sub-table, each owner gets `count` units.
            let units: Range<usize> = index * owners..(index + 1) * owners;
            for (owner, hand) in
                hands.iter_mut().enumerate().take(units.end.div_ceil(count)).skip(units.start / count)
            {
                let end = (owner + 1) * count - units.start;
                let last_hash = u32::try_from(((end as u64) << 32) / owners as u64);
                let end = last_hash.map_or(shape.len(), |hash| shape.place(hash) as usize / 64 * 64);
                hand.push(rest.take(end - rest.first));
            }
        }
        hands.iter_mut().for_each(|hand| hand.retain(|share| !share.buckets.is_empty()));
        hands
    }
}

fn take<'a, T>(items: &mut &'a mut [T], len: usize) -> &'a mut [T] {
    items.split_off_mut(..len.min(items.len())).unwrap_or_default()
}

/// XORs those of `keys` that land in `share` into it.
///
/// If the share has marks, each bucket touched is queued, and keys that touch
/// a bucket where a key was once detected are added to `suspects`.
pub(crate) struct Scatter<'a, 'b, K> {
    pub(crate) plan: &'a Plan,
    pub(crate) share: &'a mut Share<'b, K>,
    pub(crate) keys: &'a [K],
    pub(crate) suspects: &'a mut Vec<K>,
}

impl<K: Key> Kernel for Scatter<'_, '_, K> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let Self { plan, share, keys, suspects } = self;
        let Some(last) = share.buckets.len().checked_sub(1) else { return };
        let (table, hasher) = (plan.tables[share.table], plan.hasher.splat::<L>());
        let whole = share.buckets.len() == table.len();
        let (to_local, last) = (L::splat((share.first as u32).wrapping_neg()), L::splat(last as u32));
        let mut indices = [0_u32; BLOCK + LEAD];
        let mut kept = Vec::new();
        if !whole {
            kept.resize(BLOCK, K::ZERO);
        }

        for block in keys.chunks(BLOCK) {
            let (batches, rest) = block.as_chunks::<LANES>();
            let mut padded = [K::ZERO; LANES];
            padded[..rest.len()].copy_from_slice(rest);
            let mut len = 0;
            for at in 0..block.len().div_ceil(LANES) {
                let (keys, live) =
                    batches.get(at).map_or((&padded, (1 << rest.len()) - 1), |keys| (keys, u16::MAX));
                let mut state = Batch::<L>::load(keys).absorb(hasher);
                state.skip(share.table);
                let local = place(table, plan.shifts(), state.step()).add(to_local);
                if whole {
                    *window(&mut indices, len) = local.to_array();
                    len += live.count_ones() as usize;
                } else {
                    let owned = local.at_most(last) & live;
                    L::compress(&local.to_array(), owned, window(&mut indices, len));
                    L::compress(keys, owned, window(&mut kept, len));
                    len += owned.count_ones() as usize;
                }
            }
            apply(share, if whole { block } else { &kept[..len] }, &indices, suspects);
        }
    }
}

#[inline(always)]
fn apply<K: Key>(share: &mut Share<'_, K>, keys: &[K], indices: &[u32], suspects: &mut Vec<K>) {
    let (buckets, marks) = (&mut *share.buckets, &mut *share.marks);
    for &index in &indices[..LEAD.min(keys.len())] {
        prefetch(buckets, index as usize);
    }
    for ((&key, &index), &ahead) in keys.iter().zip(indices).zip(&indices[LEAD..]) {
        prefetch(buckets, ahead as usize);
        let index = index as usize;
        buckets[index] = buckets[index].xor(key);
        if let Some(marks) = marks.get_mut(index / 64) {
            let bit = 1 << (index % 64);
            marks.queued |= bit;
            if marks.detected & bit != 0 {
                suspects.push(key);
            }
        }
    }
}
