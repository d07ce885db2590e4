//! A key that two peers share.

use std::fmt;

use siphasher::sip::SipHasher24;

use crate::kernels::{Backend, SIP_LANES, SipAll};

/// Items that are handed to the lanes at a time.
const BATCH: usize = 8 * SIP_LANES;

/// A secret of 128 bits, under which nobody else can tell where a record or an item will land.
///
/// It stops someone who can choose records, and knows all else, from stalling a decode or from making records
/// cancel unseen. It does not hide records, which a sketch gives up to anyone who solves it, and it does not
/// authenticate a sketch: whoever can alter one can make it fail, or replay an older one. Draw it from the
/// system's random source, since a sketch lets a guess be checked.
#[derive(Clone)]
pub struct Secret {
    fingerprints: SipHasher24,
    /// Each other use has a key of its own from this, so that no fingerprint says anything about it.
    deriving: SipHasher24,
}

impl Secret {
    /// A secret of these bytes.
    pub fn new(bytes: [u8; 16]) -> Self {
        let deriving = SipHasher24::new_with_key(&bytes.map(|byte| byte ^ 0x5c));
        Self { fingerprints: SipHasher24::new_with_key(&bytes), deriving }
    }

    pub(crate) fn bytes(&self) -> [u8; 16] {
        self.fingerprints.key()
    }

    /// Half of a key. Records take the labels 0 and 1, and `sync` takes 4.
    pub(crate) fn derive(&self, label: u8) -> u64 {
        self.deriving.hash(&[label])
    }

    /// SipHash-2-4 of `bytes`: an id for a [`Sketch`](crate::Sketch) that nobody else can aim.
    pub fn fingerprint(&self, bytes: &[u8]) -> u64 {
        self.fingerprints.hash(bytes)
    }

    /// The [`fingerprint`](Self::fingerprint) of each item, in order. They may have any lengths, and are hashed
    /// eight at a time with SIMD.
    ///
    /// ```
    /// let secret = xorsketch::Secret::new(*b"16 random bytes!");
    /// assert_eq!(secret.fingerprint_all(["a", "longer item"])[1], secret.fingerprint(b"longer item"));
    /// ```
    pub fn fingerprint_all<T: AsRef<[u8]>>(&self, items: impl IntoIterator<Item = T>) -> Vec<u64> {
        let backend = Backend::current_or_best();
        let mut items = items.into_iter().fuse();
        let mut fingerprints = Vec::with_capacity(items.size_hint().0);
        let mut batch = Vec::with_capacity(BATCH);
        loop {
            batch.extend(items.by_ref().take(BATCH));
            if batch.is_empty() {
                return fingerprints;
            }
            let mut messages = [&[][..]; BATCH];
            messages.iter_mut().zip(&batch).for_each(|(message, item)| *message = item.as_ref());
            fingerprints.extend_from_slice(&self.hash_batch(backend, &messages, batch.len())[..batch.len()]);
            batch.clear();
        }
    }

    /// Only the first `count` messages matter.
    fn hash_batch(&self, backend: Backend, messages: &[&[u8]; BATCH], count: usize) -> [u64; BATCH] {
        let mut hashes = [0; BATCH];
        let messages = &messages.as_chunks().0[..count.div_ceil(SIP_LANES)];
        backend.run(SipAll { keys: self.fingerprints.keys(), messages, hashes: hashes.as_chunks_mut().0 });
        hashes
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Secret").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_back_end_gives_the_scalar_fingerprints_at_any_mix_of_lengths() {
        let mut rng = fastrand::Rng::with_seed(1);
        let secret = Secret::new(std::array::from_fn(|_| rng.u8(..)));
        let bytes = Vec::from_iter((0..700).map(|_| rng.u8(..)));
        let equal = (0..=70).map(|len| len..=len);
        for lengths in equal.chain([0..=8, 7..=9, 0..=40, 250..=260, 0..=600]) {
            let messages = std::array::from_fn(|at| &bytes[at..][..rng.usize(lengths.clone())]);
            let expected = messages.map(|message| secret.fingerprint(message));
            for backend in Backend::available() {
                assert_eq!(secret.hash_batch(backend, &messages, BATCH), expected, "{backend}, {lengths:?}");
            }
            for count in [0, 1, 9, BATCH, 2 * BATCH + 3] {
                let all = secret.fingerprint_all(messages.iter().cycle().take(count));
                assert_eq!(all, Vec::from_iter(expected.into_iter().cycle().take(count)));
            }
        }
    }
}
