//! XOR of keys into one range of one sub-table.

use super::ahead::{prefetch, preload};
use super::lanes::{Batch, window};
use super::{Kernel, LANES, Lanes, Plan, Share};
use crate::key::Key;
use crate::layout::Placing;

/// Batches between hashing a key and toggling it (`cargo bench -- decode/`).
const LAG: usize = 6;
const RING: usize = (LAG + 1).next_power_of_two();

/// How far ahead of the hashing the keys themselves are prefetched.
const KEY_LEAD_BYTES: usize = 1024;

/// XORs `keys`, which all land in `share`, into it.
///
/// If the share has marks, each bucket touched is queued, and keys that touch
/// a bucket where a key was once detected are added to `suspects`.
pub(crate) struct Scatter<'a, 'b, K> {
    pub(crate) plan: &'a Plan,
    pub(crate) share: &'a mut Share<'b, K>,
    pub(crate) keys: &'a [&'a [K]],
    pub(crate) suspects: &'a mut Vec<K>,
    /// Also gets each bucket that is newly queued.
    pub(crate) queue: Option<&'a mut Vec<u32>>,
}

impl<K: Key> Kernel for Scatter<'_, '_, K> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        // Constant arguments give the common shapes a loop of their own.
        match (self.plan.placing, !self.share.marks.is_empty(), self.queue.is_some()) {
            (Placing::Shift, false, _) => self.scatter::<L>(Placing::Shift, false, false),
            (placing, false, _) => self.scatter::<L>(placing, false, false),
            (placing, true, false) => self.scatter::<L>(placing, true, false),
            (placing, true, true) => self.scatter::<L>(placing, true, true),
        }
    }
}

impl<K: Key> Scatter<'_, '_, K> {
    #[inline(always)]
    fn scatter<L: Lanes>(self, placing: Placing, is_marked: bool, is_listed: bool) {
        let Self { plan, share, keys, suspects, queue } = self;
        let (plan, table, to_local) = (*plan, share.table, L::splat((share.first as u32).wrapping_neg()));
        let (buckets, marks, mut unlisted) = (&mut *share.buckets, &mut *share.marks, Vec::new());
        let queue = queue.unwrap_or(&mut unlisted);
        let mut listed = queue.len();
        if is_listed {
            queue.resize(listed + keys.iter().map(|keys| keys.len()).sum::<usize>() + LANES, 0);
        }
        let mut ring: [([u32; LANES], &[K]); RING] = [([0; LANES], &[]); RING];
        let mut turn = RING;

        for (at, &(mut rest)) in keys.iter().chain(&[&[][..]; LAG]).enumerate() {
            let following = keys.get(at + 1).map_or(rest, |keys| keys).as_ptr();
            // An empty slice still takes a turn, so the last ones empty the ring.
            loop {
                let batch = rest.split_off(..rest.len().min(LANES)).unwrap_or_default();
                ring[turn % RING].1 = batch;
                if !batch.is_empty() {
                    let lead = KEY_LEAD_BYTES / K::BYTES;
                    let ahead = if lead < rest.len() {
                        rest.as_ptr().wrapping_add(lead)
                    } else {
                        following.wrapping_add(lead - rest.len())
                    };
                    (0..K::BYTES / 4).for_each(|line| prefetch(ahead, 64 * line / K::BYTES));
                    let loaded = match batch.first_chunk() {
                        Some(whole) => Batch::<L>::load(whole),
                        None => {
                            Batch::<L>::load(&std::array::from_fn(|lane| batch[lane.min(batch.len() - 1)]))
                        }
                    };
                    ring[turn % RING].0 = loaded.place(&plan, placing, table).0.add(to_local).to_array();
                }
                ring[(turn - 1) % RING]
                    .0
                    .iter()
                    .for_each(|&index| prefetch(buckets.as_ptr(), index as usize));

                let ((indices, due), mut fresh) = (&ring[(turn - LAG) % RING], 0_u16);
                macro_rules! toggle {
                    ($lane:expr, $index:expr, $key:expr) => {
                        buckets[$index] = buckets[$index].xor($key);
                        if is_marked {
                            let (marks, bit) = (&mut marks[$index / 64], 1 << ($index % 64));
                            fresh |= u16::from(marks.queued & bit == 0) << $lane;
                            marks.queued |= bit;
                            if marks.detected & bit != 0 {
                                suspect(suspects, $key);
                            }
                        }
                    };
                }
                if let Some(due) = due.first_chunk::<LANES>() {
                    for (half, indices) in indices.as_chunks::<8>().0.iter().enumerate() {
                        for (lane, index) in (8 * half..).zip(preload(indices)) {
                            toggle!(lane, index, due[lane]);
                        }
                    }
                } else {
                    for (lane, (&index, &key)) in indices.iter().zip(*due).enumerate() {
                        toggle!(lane, index as usize, key);
                    }
                }
                if is_listed {
                    L::compress(indices, fresh, window(queue, listed));
                    listed += fresh.count_ones() as usize;
                }
                turn += 1;
                if rest.is_empty() {
                    break;
                }
            }
        }
        queue.truncate(listed);
    }
}

#[cold]
#[inline(never)]
fn suspect<K>(suspects: &mut Vec<K>, key: K) {
    suspects.push(key);
}
