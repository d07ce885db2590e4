//! `looksPure`, for every queued bucket of one range.

use super::lanes::{Batch, fold_checksums, window};
use super::prefetch::prefetch;
use super::{Kernel, LANES, Lanes, Plan, Share, ZONE};
use crate::key::Key;

/// Buckets gathered before they are hashed, and how far ahead of a bucket's
/// load it is prefetched (`cargo bench -- decode/`).
const BLOCK: usize = 512;
const LEAD: usize = 32;

const ZONE_WORDS: usize = ZONE / 64;

/// Takes the key out of each queued bucket of `share` that looks pure, and
/// appends it to `keys`, in bucket order. Returns the XOR of their checksums.
///
/// Keys from a bucket that had already given one are also added to `suspects`.
pub(crate) struct Detect<'a, 'b, K> {
    pub(crate) plan: &'a Plan,
    pub(crate) share: &'a mut Share<'b, K>,
    pub(crate) keys: &'a mut Vec<K>,
    pub(crate) suspects: &'a mut Vec<K>,
}

impl<K: Key> Kernel for Detect<'_, '_, K> {
    type Output = u64;

    #[inline(always)]
    fn run<L: Lanes>(self) -> u64 {
        let Self { plan, share, keys, suspects } = self;
        let to_local = L::splat((share.first as u32).wrapping_neg());
        let (buckets, marks, zones) = (&mut *share.buckets, &mut *share.marks, &mut *share.zones);
        let mut indices = [0_u32; BLOCK + 64 + LEAD];
        let (mut low, mut high) = (L::splat(0), L::splat(0));

        let mut next = 0;
        while next < marks.len() {
            // The queue, from bits to indices.
            let mut queued = 0;
            while queued < BLOCK && next < marks.len() {
                if next % ZONE_WORDS == 0 {
                    let Some(zone) = take_queued(zones, next / ZONE_WORDS) else {
                        next = marks.len();
                        break;
                    };
                    next = zone * ZONE_WORDS;
                }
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

            for (&key, &index) in values[..pure].iter().zip(&indices) {
                let index = index as usize;
                buckets[index] = K::ZERO;
                let (detected, bit) = (&mut marks[index / 64].detected, 1 << (index % 64));
                if *detected & bit != 0 {
                    suspects.push(key);
                }
                *detected |= bit;
            }
            keys.truncate(start + pure);
        }
        fold_checksums(low, high)
    }
}

/// Clears and returns the first zone from `from` on that has a queued bucket.
#[inline(always)]
fn take_queued(zones: &mut [u8], mut from: usize) -> Option<usize> {
    while std::mem::take(zones.get_mut(from)?) == 0 {
        from += 1;
        while zones[from..].first_chunk() == Some(&[0; 16]) {
            from += 16;
        }
    }
    Some(from)
}
