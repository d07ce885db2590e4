//! From a fingerprint to its leaf, by linear hashing: the table grows and shrinks one bucket at a time.

use ahash::RandomState;
use smallvec::SmallVec;

use super::chunked::Chunked;
use crate::kernels::prefetch;

/// The mean entries in a bucket stay between these.
const MOST_ENTRIES: usize = 17;
const LEAST_ENTRIES: usize = 14;

/// Few buckets have more, so a lookup waits for memory once, and the heap is not strewn with small blocks.
type Bucket = SmallVec<[Listing; 31]>;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Listing {
    /// A hash of the fingerprint, whose low bits pick the bucket.
    tag: u32,
    leaf: u32,
}

#[derive(Clone)]
pub(super) struct Index {
    buckets: Chunked<Bucket>,
    entries: usize,
    /// Fingerprints are public, so they are salted here, or chosen items could crowd one bucket.
    salt: RandomState,
}

impl Index {
    pub(super) fn new() -> Self {
        let mut buckets = Chunked::new();
        buckets.push(Bucket::new());
        Self { buckets, entries: 0, salt: RandomState::new() }
    }

    /// Starts loading the bucket of a fingerprint.
    #[inline]
    pub(super) fn expect(&self, fingerprint: u64) {
        let bucket = &self.buckets[self.bucket_of(self.salt.hash_one(fingerprint) as u32)];
        prefetch::all(std::slice::from_ref(bucket));
    }

    #[inline]
    pub(super) fn leaves(&self, fingerprint: u64) -> impl Iterator<Item = u64> {
        let tag = self.salt.hash_one(fingerprint) as u32;
        let alike = self.buckets[self.bucket_of(tag)].iter().filter(move |listing| listing.tag == tag);
        alike.map(|listing| listing.leaf.into())
    }

    pub(super) fn relist(&mut self, fingerprint: u64, from: Option<u64>, to: Option<u64>) {
        let tag = self.salt.hash_one(fingerprint) as u32;
        let listing = |leaf: u64| Listing { tag, leaf: leaf.try_into().expect("2³² leaves fit no memory") };
        let at = self.bucket_of(tag);
        let bucket = &mut self.buckets[at];
        if let Some(old) = from.map(listing) {
            bucket.swap_remove(bucket.iter().position(|&own| own == old).expect("each item is listed"));
            self.entries -= 1;
        }
        if let Some(new) = to.map(listing) {
            bucket.push(new);
            self.entries += 1;
        }
        if self.entries > MOST_ENTRIES * self.buckets.len() {
            self.add_bucket();
        } else if self.entries < LEAST_ENTRIES * (self.buckets.len() - 1) {
            self.remove_bucket();
        }
    }

    #[inline]
    fn bucket_of(&self, tag: u32) -> usize {
        let at = tag as usize & (self.buckets.len().next_power_of_two() - 1);
        if at < self.buckets.len() { at } else { parent_of(at) }
    }

    fn add_bucket(&mut self) {
        let new = self.buckets.len();
        self.buckets.push(Bucket::new());
        let parent = std::mem::take(&mut self.buckets[parent_of(new)]);
        let halves = parent.into_iter().partition(|own| self.bucket_of(own.tag) == new);
        (self.buckets[new], self.buckets[parent_of(new)]) = halves;
    }

    fn remove_bucket(&mut self) {
        let last = self.buckets.pop().expect("there are several");
        let at = parent_of(self.buckets.len());
        self.buckets[at].reserve_exact(last.len());
        self.buckets[at].extend(last);
    }
}

/// The bucket that this one is split off from.
#[inline]
fn parent_of(bucket: usize) -> usize {
    bucket - (1 << bucket.ilog2())
}
