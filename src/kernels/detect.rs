//! Taking found keys out of a range of buckets, and `looksPure` for the buckets that changed.
//!
//! The buckets that a turn has just toggled are its queue, so a decode needs no marks beside them.

use super::batch::{KeyLanes, PAIR, Pairs};
use super::indices;
use super::lanes::{Kernel, LANES, Lanes, window};
use super::prefetch;
use super::range::TableRange;
use crate::hash::Word;
use crate::key::Key;
use crate::layout::Plan;

// These were set with `cargo bench -- decode/`.

/// Pairs of batches between hashing a key and toggling it.
const LAG: usize = 2;

/// Sub-tables from this size up miss the second-level cache.
const PREFETCH_FROM_BYTES: usize = 1 << 20;

/// Buckets that are looked at before their keys are taken, while they are still in the first-level cache.
const BLOCK: usize = 256;

/// Buckets whose indices are [loaded at once](indices::preload).
const GROUP: usize = 8;

/// What [`Remove`] has done to the buckets.
#[derive(Default)]
pub(crate) struct Changes {
    /// The buckets that it changed the last time, and then spare room.
    queue: Vec<[u32; PAIR]>,
    queued: usize,
    /// Each bucket of the sketch that was empty when a key was XORed into it, which takes a false step.
    pub(crate) refilled: Vec<u32>,
}

impl Changes {
    /// The buckets that the last [`Remove`] changed, counted from the start of its range.
    #[inline]
    pub(crate) fn queue(&self) -> &[u32] {
        &self.queue.as_flattened()[..self.queued]
    }
}

/// XORs `keys`, which all land in `range`, out of it, and makes their buckets the queue.
pub(crate) struct Remove<'a, 'b, K> {
    pub(crate) plan: &'a Plan,
    pub(crate) range: &'a mut TableRange<'b, K>,
    pub(crate) keys: &'a [K],
    pub(crate) changes: &'a mut Changes,
}

impl<K: Key> Kernel for Remove<'_, '_, K> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let Self { plan, range, keys, changes } = self;
        let TableRange { table, first, buckets } = range.whole();
        let to_index: [L; 2] = Word::splat((first as u32).wrapping_neg());
        let is_far = plan.tables[table].len() * K::BYTES >= PREFETCH_FROM_BYTES;
        let pairs = Pairs::new(keys);
        if changes.queue.len() < pairs.len() {
            changes.queue.resize(pairs.len(), [0; PAIR]);
        }
        changes.queued = keys.len();
        let queue = &mut changes.queue[..pairs.len()];
        let mut refilled =
            |index: usize| note(&mut changes.refilled, plan.tables[table].start + first + index);

        for turn in 0..pairs.len() + LAG {
            if let Some(indices) = queue.get_mut(turn) {
                let places = KeyLanes::<[L; 2]>::load_pair(pairs.get(turn)).place(plan, table);
                *indices = bytemuck::cast(places.add(to_index));
            }
            let due = turn.wrapping_sub(LAG);
            let soon = queue.get(due.wrapping_add(1)).filter(|_| is_far);
            match (queue.get(due), soon) {
                (Some(indices), _) => {
                    toggle_each(buckets, indices, &pairs.get(due)[..pairs.keys_in(due)], soon, &mut refilled);
                }
                (None, Some(soon)) => prefetch::items(buckets.as_ptr(), soon),
                (None, None) => {}
            }
        }
    }
}

/// XORs each key into the bucket beside it, and reports those that were empty. It prefetches the
/// buckets that come `soon` a few at a time, since a burst of prefetches is partly dropped.
#[inline(always)]
fn toggle_each<K: Key>(
    buckets: &mut [K],
    indices: &[u32; PAIR],
    keys: &[K],
    soon: Option<&[u32; PAIR]>,
    refilled: &mut impl FnMut(usize),
) {
    let start = buckets.as_ptr();
    let mut toggle = |index: usize, key: K| {
        let before = buckets[index];
        buckets[index] = before.xor(key);
        if before == K::ZERO {
            refilled(index);
        }
    };
    let (groups, rest) = keys.as_chunks::<GROUP>();
    for (at, (keys, group)) in groups.iter().zip(indices.as_chunks::<GROUP>().0).enumerate() {
        if let Some(soon) = soon {
            prefetch::items(start, &soon.as_chunks::<GROUP>().0[at]);
        }
        for (index, &key) in indices::preload(group).into_iter().zip(keys) {
            toggle(index, key);
        }
    }
    for (&index, &key) in indices[keys.len() - rest.len()..].iter().zip(rest) {
        toggle(index as usize, key);
    }
}

#[cold]
#[inline(never)]
fn note(refilled: &mut Vec<u32>, bucket: usize) {
    refilled.push(bucket as u32);
}

/// The buckets that a turn looks at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Looking {
    /// In the first round, any bucket may look pure. Later, this is the quicker way if many have changed.
    Everywhere,
    /// After the first round, only a bucket that has changed can look pure.
    AtQueue,
}

/// Takes the key out of each bucket of `range` that looks pure, and appends it to `found`.
pub(crate) struct Detect<'a, 'b, K> {
    pub(crate) plan: &'a Plan,
    pub(crate) range: &'a mut TableRange<'b, K>,
    pub(crate) changes: &'a Changes,
    pub(crate) found: &'a mut Vec<K>,
    pub(crate) looking: Looking,
}

impl<K: Key> Kernel for Detect<'_, '_, K> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let Self { plan, range, changes, found, looking } = self;
        let TableRange { table, first, buckets } = range.whole();
        let to_index: [L; 2] = Word::splat((first as u32).wrapping_neg());
        let len = if looking == Looking::Everywhere { buckets.len() } else { changes.queued };
        let mut spare = [K::ZERO; BLOCK];
        let mut counted = [[0; PAIR]; BLOCK / PAIR];
        let mut pure = [0; BLOCK + LANES];

        for start in (0..len).step_by(BLOCK) {
            let count = BLOCK.min(len - start);
            let pairs = count.div_ceil(PAIR);
            let (contents, indices) = match looking {
                Looking::Everywhere => {
                    count_from::<L>(start, &mut counted);
                    (block_at(buckets, start, &mut spare), &counted[..pairs])
                }
                Looking::AtQueue => {
                    gather(buckets, &changes.queue()[start..], &mut spare[..count]);
                    (&spare, &changes.queue[start / PAIR..][..pairs])
                }
            };

            // Hashing comes apart from listing, whose addresses would make each hash wait for the last.
            let mut masks = [0_u32; BLOCK / PAIR];
            for ((mask, contents), indices) in masks.iter_mut().zip(contents.as_chunks().0).zip(indices) {
                let homes = KeyLanes::<[L; 2]>::load_pair(contents).place(plan, table).add(to_index);
                let indices: [L; 2] = bytemuck::cast(*indices);
                *mask =
                    u32::from(homes[0].equal(indices[0])) | u32::from(homes[1].equal(indices[1])) << LANES;
            }
            masks[pairs - 1] &= u32::MAX >> (pairs * PAIR - count);

            let mut listed = 0;
            for (&mask, indices) in masks.iter().zip(indices) {
                for (half, indices) in bytemuck::cast::<_, [L; 2]>(*indices).into_iter().enumerate() {
                    let mask = (mask >> (half * LANES)) as u16;
                    indices.compress(mask, window(&mut pure, listed));
                    listed += mask.count_ones() as usize;
                }
            }
            let taken = take(buckets, &mut pure, listed, &mut spare);
            found.extend_from_slice(&spare[..taken]);
        }
    }
}

/// Moves the keys out of the first `count` buckets of `pure`, and returns their number.
/// A bucket that is listed twice is empty the second time.
#[inline(never)]
fn take<K: Key>(
    buckets: &mut [K],
    pure: &mut [u32; BLOCK + LANES],
    count: usize,
    taken: &mut [K; BLOCK],
) -> usize {
    *window(pure, count) = [pure[0]; GROUP];
    let mut len = 0;
    for group in &pure.as_chunks::<GROUP>().0[..count.div_ceil(GROUP)] {
        let mut keys = [K::ZERO; GROUP];
        for (key, index) in keys.iter_mut().zip(indices::preload(group)) {
            std::mem::swap(key, &mut buckets[index]);
        }
        for key in keys {
            taken[len % BLOCK] = key;
            len += usize::from(key != K::ZERO);
        }
    }
    len
}

/// Fills `indices` with the numbers from `start` on.
#[inline(always)]
fn count_from<L: Lanes>(start: usize, indices: &mut [[u32; PAIR]]) {
    let lanes: [L; 2] = bytemuck::cast(std::array::from_fn::<u32, PAIR, _>(|lane| lane as u32));
    for (at, indices) in indices.iter_mut().enumerate() {
        *indices = bytemuck::cast(lanes.add(Word::splat((start + at * PAIR) as u32)));
    }
}

/// The block of buckets from `start` on. The last one is copied to `spare`, since it may be short.
#[inline(always)]
fn block_at<'a, K: Key>(buckets: &'a [K], start: usize, spare: &'a mut [K; BLOCK]) -> &'a [K; BLOCK] {
    buckets[start..].first_chunk().unwrap_or_else(|| {
        spare[..buckets.len() - start].copy_from_slice(&buckets[start..]);
        spare
    })
}

/// Fills `contents` with those of the first buckets in `queue`.
#[inline(never)]
fn gather<K: Key>(buckets: &[K], queue: &[u32], contents: &mut [K]) {
    for (content, &index) in contents.iter_mut().zip(queue) {
        *content = buckets[index as usize];
    }
}
