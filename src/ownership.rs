//! Telling which side each key of a difference is on.

use std::sync::atomic::{AtomicU32, Ordering};

use crate::feed::{self, Feeder, KeyBatch, Supply};
use crate::filter::{BLOCK, Filter};
use crate::kernels::prefetch;
use crate::key::{Key, precompiled};
use crate::{memory, threads};

// These were set with `cargo bench -- sides/`.

/// The fewest of our keys that are worth waking threads for.
const PARALLEL_FROM_KEYS: usize = 1 << 19;

/// Keys between prefetching a slot and reading it.
const LEAD: usize = 24;

/// A decoded difference, split by who has each key. Both lists keep its order.
///
/// ```
/// let sides = xorsketch::Sides::split(&[2_u64, 9], &[1, 2, 3]);
/// assert_eq!((sides.ours, sides.theirs), (vec![2], vec![9]));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sides<K> {
    /// The keys that only we have.
    pub ours: Vec<K>,
    /// The keys that only they have.
    pub theirs: Vec<K>,
}

impl<K: Key> Sides<K> {
    /// Looks through our keys, in any order, on the current rayon pool.
    /// As in a sketch, a key that comes twice is not there.
    pub fn split(difference: &[K], ours: &[K]) -> Self {
        type Split<K> = fn(&[K], &[K]) -> Sides<K>;
        precompiled!(split as Split<K>)(difference, ours)
    }

    /// [`split`](Self::split) for a stream of batches, which every thread asks for as in
    /// [`Sketch::par_toggle_stream`](crate::Sketch::par_toggle_stream).
    pub fn split_stream<B: AsRef<[K]>>(difference: &[K], next: impl Fn() -> Option<B> + Sync) -> Self {
        type ToggleAll<K> = fn(&Parities<K>, &[K]);
        let parities = Parities::new(difference);
        // A batch need not be `Send`, so the thread that gets it deals with it, and the feeder only counts it.
        let next = || {
            precompiled!(toggle_all as ToggleAll<K>)(&parities, next()?.as_ref());
            Some(Box::new([()]) as KeyBatch<'_, ()>)
        };
        let threads = threads::available();
        Feeder::new(Supply::Stream(&next), threads, None)
            .feed(&mut vec![(); threads], |(), batches| batches.len());
        parities.sides(difference)
    }

    /// [`split_stream`](Self::split_stream) for a stream that can fail, as in
    /// [`Sketch::try_par_toggle_stream`](crate::Sketch::try_par_toggle_stream).
    ///
    /// # Errors
    /// The first that `next` returns. It stops all threads.
    pub fn try_split_stream<B: AsRef<[K]>, E: Send>(
        difference: &[K],
        next: impl Fn() -> Result<Option<B>, E> + Sync,
    ) -> Result<Self, E> {
        feed::until_error(next, |next| Self::split_stream(difference, next))
    }
}

fn split<K: Key>(difference: &[K], ours: &[K]) -> Sides<K> {
    let parities = Parities::new(difference);
    let threads = if ours.len() < PARALLEL_FROM_KEYS { 1 } else { threads::available() };
    threads::map_chunks(ours, threads, |_, keys| toggle_all(&parities, keys));
    parities.sides(difference)
}

/// For each key of a difference, whether it has come an odd number of times.
///
/// Most of a side's keys are not in the difference. The filter turns those away before they reach the table.
struct Parities<K> {
    filter: Filter<K>,
    /// An open table of the difference. Key 0 marks an empty slot, so its own slot is the one past the end.
    table: Vec<K>,
    /// The slot of each key of the difference, in order.
    slots: Vec<usize>,
    /// A bit for each slot.
    is_odd: Vec<AtomicU32>,
}

impl<K: Key> Parities<K> {
    fn new(difference: &[K]) -> Self {
        let len = 2 * difference.len() + 1;
        let mut parities = Self {
            filter: Filter::new(difference),
            table: memory::zeroed_vec(len),
            slots: memory::zeroed_vec(difference.len()),
            is_odd: (0..=len / 32).map(|_| AtomicU32::new(0)).collect(),
        };
        for (at, &key) in difference.iter().enumerate() {
            if let Some(&soon) = difference.get(at + LEAD) {
                parities.prefetch(soon);
            }
            let slot = parities.slot(key);
            parities.slots[at] = slot;
            if key != K::ZERO {
                parities.table[slot] = key;
            }
        }
        parities
    }

    #[inline(always)]
    fn home(&self, key: K) -> usize {
        ((u128::from(self.filter.hash(key)) * self.table.len() as u128) >> 64) as usize
    }

    #[inline(always)]
    fn prefetch(&self, key: K) {
        prefetch::item(self.table.as_ptr(), self.home(key));
    }

    /// The slot that has `key`, or else the empty one that would take it.
    #[inline(always)]
    fn slot(&self, key: K) -> usize {
        if key == K::ZERO {
            return self.table.len();
        }
        let mut slot = self.home(key);
        while self.table[slot] != key && self.table[slot] != K::ZERO {
            slot = if slot + 1 == self.table.len() { 0 } else { slot + 1 };
        }
        slot
    }

    fn sides(self, difference: &[K]) -> Sides<K> {
        drop(self.table);
        let is_odd = Vec::from_iter(self.is_odd.into_iter().map(AtomicU32::into_inner));
        let odd: usize = is_odd.iter().map(|bits| bits.count_ones() as usize).sum();
        let mut sides = [difference.len().saturating_sub(odd), odd].map(|len| memory::empty_vec(len));
        for (&key, slot) in difference.iter().zip(self.slots) {
            sides[(is_odd[slot / 32] >> (slot % 32) & 1) as usize].push(key);
        }
        let [theirs, ours] = sides;
        Sides { ours, theirs }
    }
}

fn toggle_all<K: Key>(parities: &Parities<K>, keys: &[K]) {
    let mut passed = [0; BLOCK];
    for block in keys.chunks(BLOCK) {
        let candidates = parities.filter.sift(block, &mut passed);
        candidates.iter().take(LEAD).for_each(|&at| parities.prefetch(block[usize::from(at)]));
        for (number, &at) in candidates.iter().enumerate() {
            if let Some(&soon) = candidates.get(number + LEAD) {
                parities.prefetch(block[usize::from(soon)]);
            }
            let key = block[usize::from(at)];
            let slot = parities.slot(key);
            if parities.table.get(slot).is_none_or(|&found| found == key) {
                parities.is_odd[slot / 32].fetch_xor(1 << (slot % 32), Ordering::Relaxed);
            }
        }
    }
}
