//! Telling which side each key of a difference is on.

use ahash::AHashMap;

use crate::feed::{Feeder, Parcel, Supply};
use crate::filter::Filter;
use crate::key::Key;
use crate::threads;

const CHUNK_KEYS: usize = 1 << 16;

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
        let index = Finder::new(difference);
        let threads = if ours.len() <= CHUNK_KEYS { 1 } else { threads::available() };
        let places = threads::map_chunks(ours, threads, |_, keys| Vec::from_iter(index.places(keys)));
        index.sides(places.concat())
    }

    /// [`split`](Self::split) for a stream of batches, which every thread asks for as in
    /// [`Sketch::par_toggle_stream`](crate::Sketch::par_toggle_stream).
    pub fn split_stream<B: AsRef<[K]>>(difference: &[K], next: impl Fn() -> Option<B> + Sync) -> Self {
        let index = Finder::new(difference);
        let next = || Some(Box::new(Vec::from_iter(index.places(next()?.as_ref()))) as Parcel<'_, usize>);
        let mut feeder = Feeder::new(Supply::Shared(&next, threads::available()));
        let mut places = vec![Vec::new(); feeder.threads()];
        feeder.feed(&mut places, |places, found| {
            places.extend_from_slice(found);
            found.len()
        });
        index.sides(places.concat())
    }
}

struct Finder<'a, K> {
    difference: &'a [K],
    filter: Filter,
    places: AHashMap<K, usize>,
}

impl<'a, K: Key> Finder<'a, K> {
    fn new(difference: &'a [K]) -> Self {
        Self {
            difference,
            filter: Filter::new(difference),
            places: difference.iter().copied().zip(0..).collect(),
        }
    }

    fn places(&self, keys: &[K]) -> impl Iterator<Item = usize> {
        self.filter.candidates(keys).into_iter().filter_map(|at| self.places.get(&keys[at]).copied())
    }

    fn sides(&self, places: impl IntoIterator<Item = usize>) -> Sides<K> {
        let mut is_ours = vec![false; self.difference.len()];
        places.into_iter().for_each(|at| is_ours[at] ^= true);
        let side = |ours: bool| {
            self.difference.iter().zip(&is_ours).filter(|(_, is)| **is == ours).map(|(key, _)| *key).collect()
        };
        Sides { ours: side(true), theirs: side(false) }
    }
}
