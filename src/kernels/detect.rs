//! `looksPure`, for every queued bucket of one range.

use super::ahead::{prefetch, preload};
use super::lanes::{Batch, fold_checksums, window};
use super::{Kernel, LANES, Lanes, Plan, Share};
use crate::key::Key;

/// Buckets gathered before they are hashed, and how far ahead of a bucket's
/// load it is prefetched (`cargo bench -- decode/`).
const BLOCK: usize = 512;
const LEAD: usize = 32;

/// Takes the key out of each queued bucket of `share` that looks pure, and
/// appends it to `keys`, in bucket order. Returns the XOR of their checksums.
///
/// Keys from a bucket that had already given one are also added to `suspects`.
pub(crate) struct Detect<'a, 'b, K> {
    pub(crate) plan: &'a Plan,
    pub(crate) share: &'a mut Share<'b, K>,
    pub(crate) keys: &'a mut Vec<K>,
    pub(crate) suspects: &'a mut Vec<K>,
    /// The queued buckets, where they are too few to look for among the marks. Keys then come in their order.
    pub(crate) queue: Option<&'a [u32]>,
}

impl<K: Key> Kernel for Detect<'_, '_, K> {
    type Output = u64;

    #[inline(always)]
    fn run<L: Lanes>(self) -> u64 {
        let Self { plan, share, keys, suspects, queue } = self;
        let to_local = L::splat((share.first as u32).wrapping_neg());
        let (buckets, marks) = (&mut *share.buckets, &mut *share.marks);
        let mut indices = [0_u32; BLOCK + 64 + LEAD];
        let (mut low, mut high) = (L::splat(0), L::splat(0));

        let (mut next, mut listed) =
            (if queue.is_some() { marks.len() } else { 0 }, queue.unwrap_or_default());
        while next < marks.len() || !listed.is_empty() {
            // The queue, as indices.
            let mut queued = listed.len().min(BLOCK);
            indices[..queued].copy_from_slice(listed.split_off(..queued).unwrap_or_default());
            indices[..queued].iter().for_each(|&index| marks[index as usize / 64].queued = 0);
            while queued < BLOCK && next < marks.len() {
                let bits = std::mem::take(&mut marks[next].queued);
                if bits != 0 {
                    let out = indices[queued..].first_chunk_mut().expect("there is a word to spare");
                    L::positions(bits, 64 * next as u32, out);
                    queued += bits.count_ones() as usize;
                }
                next += 1;
            }

            // The buckets' content, in the room past the keys found so far.
            let start = keys.len();
            keys.extend(indices[..queued].iter().zip(&indices[LEAD..]).map(|(&index, &ahead)| {
                prefetch(buckets.as_ptr(), ahead as usize);
                buckets[index as usize]
            }));
            keys.resize(start + queued.next_multiple_of(LANES), K::ZERO);
            let values = &mut keys[start..];

            // Those that look pure, moved to the front.
            let mut pure = 0;
            for at in (0..queued).step_by(LANES) {
                let (content, index) = (*window(values, at), *window(&mut indices, at));
                let batch = Batch::<L>::load(&content);
                let (home, mut state) = batch.place(plan, plan.placing, share.table);
                let mask = home.add(to_local).equal(bytemuck::cast(index)) & !batch.zeros();
                L::compress(&content, mask, window(values, pure));
                L::compress(&index, mask, window(&mut indices, pure));
                pure += mask.count_ones() as usize;

                state.skip(plan.hashes - share.table - 1);
                low = low.xor(state.step().keep(mask));
                high = high.xor(state.step().keep(mask));
            }

            for (keys, indices) in values[..pure].chunks(8).zip(indices.as_chunks::<8>().0) {
                for (&key, index) in keys.iter().zip(preload(indices)) {
                    buckets[index] = K::ZERO;
                    let (detected, bit) = (&mut marks[index / 64].detected, 1 << (index % 64));
                    if *detected & bit != 0 {
                        suspects.push(key);
                    }
                    *detected |= bit;
                }
            }
            keys.truncate(start + pure);
        }
        fold_checksums(low, high)
    }
}
