//! XOR of keys into one range of one sub-table.

use super::lanes::{Batch, place, window};
use super::prefetch::prefetch;
use super::{Kernel, LANES, Lanes, Plan, Share};
use crate::key::Key;

/// Keys placed before their XORs run, and how far ahead of an XOR its bucket
/// is prefetched (`cargo bench -- decode/`).
const BLOCK: usize = 512;
const LEAD: usize = 32;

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
