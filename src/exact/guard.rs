//! What keeps an overfull sketch from decoding to a wrong set.

use std::sync::LazyLock;

use super::sizing;
use crate::error::Error;
use crate::kernels::{self, Backend};
use crate::layout::{Params, Plan};

/// No sketch keeps more spare words than make a wrong decode this many bits rare.
pub(super) const SAFETY_BITS: u32 = 64;

const CHECKSUM_BYTES: usize = 8;

/// The checksum is that of a peeled sketch of 8-byte keys with seed 0 and three hashes, at any size.
static PLAN: LazyLock<Plan> =
    LazyLock::new(|| Plan::new(Params::foldable(3, 3).expect("this is the smallest sketch")));

#[derive(Clone, Copy, Debug)]
pub(super) enum Guard {
    /// The XOR of the keys' checksums. It is no power sum, so it sees the sets that those are blind to.
    Checksum(u64),
    /// Enough spare words that hashed keys decode wrongly at most once in 2 to so many bits.
    SpareWords { safety_bits: u32 },
}

impl Guard {
    pub(super) fn checksum(self) -> Option<u64> {
        match self {
            Self::Checksum(checksum) => Some(checksum),
            Self::SpareWords { .. } => None,
        }
    }

    /// The same kind of guard, for an empty sketch.
    pub(super) fn of_no_keys(self) -> Self {
        match self {
            Self::Checksum(_) => Self::Checksum(0),
            Self::SpareWords { .. } => self,
        }
    }

    pub(super) fn toggle_all(&mut self, keys: &[u64]) {
        if let Self::Checksum(checksum) = self {
            *checksum ^= checksum_of(keys);
        }
    }

    /// Whether it lets `keys` pass for the whole set.
    pub(super) fn accepts(self, keys: &[u64]) -> bool {
        self.checksum().is_none_or(|checksum| checksum == checksum_of(keys))
    }

    /// The guard of two merged sketches, which is as strong as the stronger one.
    pub(super) fn merged(self, other: Self) -> Result<Self, Error> {
        match (self, other) {
            (Self::Checksum(ours), Self::Checksum(theirs)) => Ok(Self::Checksum(ours ^ theirs)),
            (Self::SpareWords { safety_bits: ours }, Self::SpareWords { safety_bits: theirs }) => {
                Ok(Self::SpareWords { safety_bits: ours.max(theirs) })
            }
            _ => Err(Error::mismatch("kind", self.kind(), other.kind())),
        }
    }

    /// The most keys that so many words can give back under this guard.
    pub(super) fn capacity_of(self, bits: u32, words: usize) -> usize {
        match self {
            Self::Checksum(_) => words,
            Self::SpareWords { safety_bits } => sizing::capacity_of(bits, words, safety_bits),
        }
    }

    /// The error for a sketch of so many bytes, which are too few for this guard and one key.
    pub(super) fn too_short(self, bits: u32, bytes: usize) -> Error {
        let (front, words) = match self {
            Self::Checksum(_) => (CHECKSUM_BYTES, 1),
            Self::SpareWords { safety_bits } => (0, sizing::words_for(bits, 1, safety_bits)),
        };
        let least = front + (words * bits as usize).div_ceil(8);
        Error::TooShort { bytes: bytes as u64, least: least as u64 }
    }

    /// Splits the bytes of a sketch of this kind into its guard and its words, if there are any words.
    pub(super) fn split(self, bytes: &[u8]) -> Option<(Self, &[u8])> {
        match self {
            Self::Checksum(_) => {
                let (checksum, words) = bytes.split_first_chunk::<CHECKSUM_BYTES>()?;
                (!words.is_empty()).then_some((Self::Checksum(u64::from_le_bytes(*checksum)), words))
            }
            Self::SpareWords { .. } => Some((self, bytes)),
        }
    }

    fn kind(self) -> &'static str {
        match self {
            Self::Checksum(_) => "checked by a checksum",
            Self::SpareWords { .. } => "unchecked, with none",
        }
    }
}

fn checksum_of(keys: &[u64]) -> u64 {
    kernels::checksum_of(Backend::current_or_best(), &PLAN, keys)
}
