//! The 128-bit hash of an item, and the space of those hashes.
//!
//! The upper half of a hash is the item's *fingerprint*, which sketches hold. The lower half is its *tag*. Tags are
//! summed, which shows when two items with one fingerprint have hidden each other.

use siphasher::sip128::SipHasher24;

use crate::kernels::{Backend, SIP_LANES, SipAllWide};
use crate::key::Key;
use crate::records::Secret;

/// Every hash is less than this.
pub(super) const END: u128 = u128::MAX;

/// Items that are handed to the lanes at a time.
pub(super) const BATCH: usize = 8 * SIP_LANES;

#[derive(Clone, Copy)]
pub(super) struct ItemHasher {
    pub(super) sip: SipHasher24,
    /// Tells secrets apart without giving them away.
    pub(super) identity: u32,
    /// The bits of a fingerprint that count. Only tests have fewer than all.
    pub(super) fingerprint_mask: u64,
    pub(super) backend: Backend,
}

impl ItemHasher {
    pub(super) fn new(secret: &Secret) -> Self {
        Self {
            sip: SipHasher24::new_with_keys(secret.derive(2), secret.derive(3)),
            identity: secret.derive(4) as u32,
            fingerprint_mask: u64::MAX,
            backend: Backend::current_or_best(),
        }
    }

    pub(super) fn hash(&self, item: &[u8]) -> u128 {
        let (fingerprint, tag) = self.sip.hash(item).as_u64();
        self.finish(fingerprint, tag)
    }

    /// The hashes of up to a batch of items, and then zeros.
    pub(super) fn hash_batch(&self, items: &[&[u8]]) -> [u128; BATCH] {
        let mut joined = [0; BATCH];
        let mut messages = [&[][..]; BATCH];
        messages[..items.len()].copy_from_slice(items);
        let messages = &messages.as_chunks().0[..items.len().div_ceil(SIP_LANES)];
        let mut hashes = [[[0; SIP_LANES]; 2]; BATCH / SIP_LANES];
        self.backend.run(SipAllWide { keys: self.sip.keys(), messages, hashes: &mut hashes });
        for (at, hash) in joined[..items.len()].iter_mut().enumerate() {
            let [fingerprints, tags] = &hashes[at / SIP_LANES];
            *hash = self.finish(fingerprints[at % SIP_LANES], tags[at % SIP_LANES]);
        }
        joined
    }

    #[inline]
    fn finish(&self, fingerprint: u64, tag: u64) -> u128 {
        joined(fingerprint & self.fingerprint_mask, tag).min(END - 1)
    }
}

#[inline]
pub(super) fn joined(fingerprint: u64, tag: u64) -> u128 {
    u128::from(fingerprint) << 64 | u128::from(tag)
}

#[inline]
pub(super) fn fingerprint_of(hash: u128) -> u64 {
    (hash >> 64) as u64
}

#[inline]
pub(super) fn tag_of(hash: u128) -> u64 {
    hash as u64
}

/// How much of its hash names an item in a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Width {
    /// The fingerprint alone. What it finds holds only once the sums of the tags agree.
    Narrow,
    /// The whole hash, which needs no such check.
    Wide,
}

impl Width {
    pub(super) fn bytes(self) -> usize {
        match self {
            Self::Narrow => 8,
            Self::Wide => 16,
        }
    }

    /// The *key* of an item: its hash, with zeros for the bits that are left out.
    #[inline]
    pub(super) fn key(self, hash: u128) -> u128 {
        match self {
            Self::Narrow => hash >> 64 << 64,
            Self::Wide => hash,
        }
    }
}

/// A key as a sketch of its width holds it.
pub(super) trait SketchKey: Key {
    const WIDTH: Width;

    fn of_hash(hash: u128) -> Self;

    fn to_hash(self) -> u128;
}

impl SketchKey for u64 {
    const WIDTH: Width = Width::Narrow;

    fn of_hash(hash: u128) -> Self {
        fingerprint_of(hash)
    }

    fn to_hash(self) -> u128 {
        joined(self, 0)
    }
}

impl SketchKey for u128 {
    const WIDTH: Width = Width::Wide;

    fn of_hash(hash: u128) -> Self {
        hash
    }

    fn to_hash(self) -> u128 {
        self
    }
}

/// The hashes from `start` up to `end`, which is left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Slice {
    pub(super) start: u128,
    pub(super) end: u128,
}

impl Slice {
    pub(super) const WHOLE: Self = Self { start: 0, end: END };

    #[inline]
    pub(super) fn contains(self, hash: u128) -> bool {
        self.start <= hash && hash < self.end
    }

    /// The share of all hashes that it has.
    pub(super) fn share(self) -> f64 {
        (self.end - self.start) as f64 / END as f64
    }
}

/// The number of some items, and the sum of their tags.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Totals {
    pub(super) count: u64,
    pub(super) tag_sum: u64,
}

impl Totals {
    #[inline]
    pub(super) fn add(&mut self, tag: u64) {
        self.merge(Self { count: 1, tag_sum: tag });
    }

    #[inline]
    pub(super) fn merge(&mut self, other: Self) {
        self.count += other.count;
        self.tag_sum = self.tag_sum.wrapping_add(other.tag_sum);
    }

    pub(super) fn remove(&mut self, tag: u64) {
        self.count -= 1;
        self.tag_sum = self.tag_sum.wrapping_sub(tag);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_back_end_gives_the_scalar_hashes_at_any_mix_of_lengths() {
        let mut rng = fastrand::Rng::with_seed(1);
        let bytes = Vec::from_iter((0..400).map(|_| rng.u8(..)));
        for backend in Backend::available() {
            let hasher = ItemHasher { backend, ..ItemHasher::new(&Secret::new([9; 16])) };
            for count in 0..=BATCH {
                let items = Vec::from_iter((0..count).map(|at| &bytes[at..][..rng.usize(..=5 * count)]));
                let hashes = &hasher.hash_batch(&items)[..count];
                assert_eq!(hashes, Vec::from_iter(items.iter().map(|item| hasher.hash(item))), "{backend}");
            }
        }
    }
}
