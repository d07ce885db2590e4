//! Figure 2 of *Simple Set Sketching*, line by line: scalar, safe and slow.
//!
//! The fast [`Sketch`](crate::Sketch) is tested and timed against this one, and
//! shares no decoding code with it. Beyond the figure there are the step limit
//! and whole-set checksum that the paper recommends, and a parity bit for key 0.
//!
//! ```
//! use xorsketch::{Params, reference};
//!
//! let params = Params::uniform(300, 3)?;
//! let mut sketch = reference::Sketch::initialise(300, params.hash_function::<u64, 3>()?);
//! sketch.toggle(42);
//! assert_eq!(sketch.decode(), Ok(vec![42]));
//! # Ok::<(), xorsketch::Error>(())
//! ```

use ahash::AHashSet;

use crate::error::Failure;
use crate::key::Key;

/// The paper's sketch. `F` maps a key to its `H` buckets and its checksum.
#[derive(Clone, Debug)]
pub struct Sketch<K, F, const H: usize> {
    buckets: Vec<K>,
    has_zero: bool,
    checksum: u64,
    hash: F,
}

impl<K: Key, F: Fn(K) -> ([usize; H], u64), const H: usize> Sketch<K, F, H> {
    /// An empty sketch. `hash` must return buckets below `buckets`, or later calls panic.
    pub fn initialise(buckets: usize, hash: F) -> Self {
        Self { buckets: vec![K::ZERO; buckets], has_zero: false, checksum: 0, hash }
    }

    /// Adds `key` if it is absent, and removes it if it is present.
    #[inline]
    pub fn toggle(&mut self, key: K) {
        let (buckets, checksum) = (self.hash)(key);
        for i in buckets {
            self.buckets[i] = self.buckets[i].xor(key);
        }
        self.has_zero ^= key == K::ZERO;
        self.checksum ^= checksum;
    }

    /// Makes this the sketch of the symmetric difference.
    ///
    /// # Panics
    /// If the two differ in size.
    pub fn merge(&mut self, other: &Self) {
        assert_eq!(self.buckets.len(), other.buckets.len(), "the sketches differ in size");
        for (ours, theirs) in self.buckets.iter_mut().zip(&other.buckets) {
            *ours = ours.xor(*theirs);
        }
        self.has_zero ^= other.has_zero;
        self.checksum ^= other.checksum;
    }

    /// Whether bucket `i` seems to hold a single key: one that hashes to it.
    #[inline]
    pub fn looks_pure(&self, i: usize) -> bool {
        self.buckets[i] != K::ZERO && (self.hash)(self.buckets[i]).0.contains(&i)
    }

    /// Peels the sketch breadth-first, and returns its keys in no order.
    ///
    /// # Errors
    /// In each of the paper's three ways.
    pub fn decode(self) -> Result<Vec<K>, Failure> {
        self.decode_watching(|_, _| {})
    }

    /// Like [`decode`](Self::decode), and shows `watch` the buckets and the
    /// queue before each round.
    ///
    /// # Errors
    /// As for [`decode`](Self::decode).
    pub fn decode_watching(mut self, mut watch: impl FnMut(&[K], &[usize])) -> Result<Vec<K>, Failure> {
        let mut steps_left = 4 * self.buckets.len() + 256;
        let mut decoded = AHashSet::new();
        let mut queue: Vec<usize> = (0..self.buckets.len()).filter(|&i| self.looks_pure(i)).collect();
        // The next queue is a set: these flags say which buckets are in it.
        let mut queued = vec![false; self.buckets.len()];

        while !queue.is_empty() {
            watch(&self.buckets, &queue);
            let mut next = Vec::new();
            // The paper leaves the order within a round open. This one gives its Figure 3.
            for i in queue.into_iter().rev() {
                if !self.looks_pure(i) {
                    continue;
                }
                steps_left = steps_left.checked_sub(1).ok_or(Failure::Cycled)?;
                let key = self.buckets[i];
                self.toggle(key);
                if !decoded.insert(key) {
                    decoded.remove(&key);
                }
                for i in (self.hash)(key).0 {
                    if self.looks_pure(i) && !std::mem::replace(&mut queued[i], true) {
                        next.push(i);
                    }
                }
            }
            next.iter().for_each(|&i| queued[i] = false);
            queue = next;
        }

        if self.buckets.iter().any(|&bucket| bucket != K::ZERO) {
            return Err(Failure::Stalled);
        }
        if self.has_zero {
            self.toggle(K::ZERO);
            decoded.insert(K::ZERO);
        }
        if self.checksum != 0 {
            return Err(Failure::Checksum);
        }
        Ok(decoded.into_iter().collect())
    }

    /// The paper's array *A*.
    pub fn buckets(&self) -> &[K] {
        &self.buckets
    }

    /// Whether key 0, which no bucket can show, is in the set.
    pub fn has_zero(&self) -> bool {
        self.has_zero
    }

    /// The XOR of the checksums of all keys in the set.
    pub fn checksum(&self) -> u64 {
        self.checksum
    }
}
