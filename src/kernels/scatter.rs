//! XOR of keys into one range of one sub-table.

use super::lanes::{Batch, window};
use super::prefetch::prefetch;
use super::{Kernel, LANES, Lanes, Plan, Share, ZONE};
use crate::key::Key;
use crate::layout::Placing;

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
    pub(crate) keys: &'a [&'a [K]],
    /// All of the keys are known to land in the share.
    pub(crate) all_land: bool,
    pub(crate) suspects: &'a mut Vec<K>,
}

impl<K: Key> Kernel for Scatter<'_, '_, K> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        // Constant arguments give the common shapes a loop of their own.
        match (self.plan.placing, self.all_land) {
            (Placing::Shift, true) => self.scatter::<L>(Placing::Shift, true),
            (Placing::Compact, true) => self.scatter::<L>(Placing::Compact, true),
            (placing, all_land) => self.scatter::<L>(placing, all_land),
        }
    }
}

impl<K: Key> Scatter<'_, '_, K> {
    #[inline(always)]
    fn scatter<L: Lanes>(self, placing: Placing, all_land: bool) {
        let Self { plan, share, keys, suspects, .. } = self;
        let Some(last) = share.buckets.len().checked_sub(1) else { return };
        let (to_local, last) = (L::splat((share.first as u32).wrapping_neg()), L::splat(last as u32));
        let mut indices = [0_u32; BLOCK + LEAD];
        let mut kept = vec![K::ZERO; if all_land { 0 } else { BLOCK }];

        let mut blocks = keys.iter().flat_map(|keys| keys.chunks(BLOCK)).peekable();
        while let Some(block) = blocks.next() {
            let (batches, rest) = block.as_chunks::<LANES>();
            let mut padded = [K::ZERO; LANES];
            padded[..rest.len()].copy_from_slice(rest);
            let (mut len, following) = (0, blocks.peek().map_or(block, |block| block).as_ptr());
            for at in 0..block.len().div_ceil(LANES) {
                for line in 0..K::BYTES / 4 {
                    prefetch(following, at * LANES + 64 * line / K::BYTES);
                }
                let (keys, live) = batches.get(at).map_or((&padded, (1 << rest.len()) - 1), |keys| (keys, u16::MAX));
                let local = Batch::<L>::load(keys).place(plan, placing, share.table).0.add(to_local);
                if all_land {
                    *window(&mut indices, len) = local.to_array();
                    len += live.count_ones() as usize;
                } else {
                    let owned = local.at_most(last) & live;
                    L::compress(&local.to_array(), owned, window(&mut indices, len));
                    L::compress(keys, owned, window(&mut kept, len));
                    len += owned.count_ones() as usize;
                }
            }
            let keys = if all_land { block } else { &kept[..len] };
            if share.marks.is_empty() { apply(share, false, keys, &indices, suspects) } else { apply(share, true, keys, &indices, suspects) }
        }
    }
}

#[inline(always)]
fn apply<K: Key>(share: &mut Share<'_, K>, is_marked: bool, keys: &[K], indices: &[u32], suspects: &mut Vec<K>) {
    let (buckets, marks, zones) = (&mut *share.buckets, &mut *share.marks, &mut *share.zones);
    for &index in &indices[..LEAD.min(keys.len())] {
        prefetch(buckets.as_ptr(), index as usize);
    }
    for ((&key, &index), &ahead) in keys.iter().zip(indices).zip(&indices[LEAD..]) {
        prefetch(buckets.as_ptr(), ahead as usize);
        let index = index as usize;
        buckets[index] = buckets[index].xor(key);
        if is_marked {
            let (marks, bit) = (&mut marks[index / 64], 1 << (index % 64));
            (marks.queued, zones[index / ZONE]) = (marks.queued | bit, 1);
            if marks.detected & bit != 0 {
                suspects.push(key);
            }
        }
    }
}
