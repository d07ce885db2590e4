//! The hash of an item, and of a set.
//!
//! The set hash is iSHAKE's, at the size published for 128 bits of security: each item is expanded to 2,688 bits, and
//! those are summed as words of 64 bits. BLAKE3 does the expanding.

use crate::key::{keys_from_bytes, keys_to_bytes};
use crate::records::Secret;

pub(super) const WORDS: usize = 42;

/// A hash of 256 bits, so that whoever crafts both sets still finds no collision.
pub(super) type Digest = [u8; 32];

/// The sum of the hashes of some items, or the hash of one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct SetHash(pub(super) [u64; WORDS]);

/// Whether items join a sum, or leave it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sign {
    Plus,
    Minus,
}

impl Sign {
    pub(super) fn opposite(self) -> Self {
        if self == Self::Plus { Self::Minus } else { Self::Plus }
    }

    #[inline(always)]
    pub(super) fn apply(self, sum: u64, term: u64) -> u64 {
        if self == Self::Plus { sum.wrapping_add(term) } else { sum.wrapping_sub(term) }
    }
}

impl SetHash {
    pub(super) const EMPTY: Self = Self([0; WORDS]);

    #[inline]
    pub(super) fn add(&mut self, sign: Sign, other: &Self) {
        for (sum, &term) in self.0.iter_mut().zip(&other.0) {
            *sum = sign.apply(*sum, term);
        }
    }

    /// What travels in place of the sum.
    pub(super) fn digest(&self) -> Digest {
        blake3::hash(&keys_to_bytes(&self.0)).into()
    }

    /// The name of the one item that has this hash.
    pub(super) fn id(&self) -> Digest {
        *keys_to_bytes(&self.0).first_chunk().expect("a hash is longer than a digest")
    }
}

#[derive(Clone, Copy)]
pub(super) struct ItemHasher {
    key: [u8; 32],
    /// Tells secrets apart, and does not give them away.
    pub(super) identity: u64,
    /// The tests clear bits of the fingerprints, to make them collide.
    #[cfg(test)]
    pub(super) first_word_mask: u64,
}

impl ItemHasher {
    pub(super) fn new(secret: &Secret) -> Self {
        Self {
            key: bytemuck::cast([secret.bytes(), *b"xorsketch sync 2"]),
            identity: secret.derive(4),
            #[cfg(test)]
            first_word_mask: u64::MAX,
        }
    }

    pub(super) fn hash(&self, item: &[u8]) -> SetHash {
        // Eight blocks of output are made at once, which is faster than the six that are needed.
        let mut output = [0; 8 * blake3::BLOCK_LEN];
        blake3::Hasher::new_keyed(&self.key).update(item).finalize_xof().fill(&mut output);
        #[cfg(test)]
        output.iter_mut().zip(self.first_word_mask.to_le_bytes()).for_each(|(byte, mask)| *byte &= mask);
        SetHash(*keys_from_bytes(&output).first_chunk().expect("the output is long enough"))
    }
}

/// An item's key in sketches and lists, from the first word of its hash. It only suggests what differs.
pub(super) fn fingerprint(first_word: u64) -> u64 {
    // No bucket can show the key 0.
    first_word.max(1)
}
