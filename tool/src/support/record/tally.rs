//! The additive digest that catches what XOR hides.

use xxhash_rust::xxh3::xxh3_64;

use super::digest::Digest;
use crate::support::vectors::Scan;
use crate::support::wire::wire_struct;
use crate::support::with_key;
use xorsketch::Backend;

/// How many records there are, and the wrapping sum of a hash of each key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Tally {
    pub(crate) count: u64,
    pub(crate) digest: u64,
}

wire_struct!(Tally { count, digest });

impl Tally {
    /// The tally of packed keys.
    pub(crate) fn of(keys: &[u8], key_bytes: usize) -> Self {
        Self::seeded(keys, key_bytes, 0)
    }

    /// The same under another hash.
    pub(crate) fn seeded(keys: &[u8], key_bytes: usize, seed: u64) -> Self {
        // A bad name in the environment is reported by whatever builds a sketch.
        let backend =
            Backend::current().ok().or_else(|| Backend::available().next()).expect("every CPU has one");
        let digest = with_key!(key_bytes, K => Digest::<{ size_of::<K>() }> { keys, seed }.run_on(backend));
        Self { count: (keys.len() / key_bytes) as u64, digest }
    }

    /// The tally of `copies` of one key.
    pub(crate) fn of_copies(key: &[u8], copies: u64) -> Self {
        Self { count: copies, digest: xxh3_64(key).wrapping_mul(copies) }
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        Self { count: self.count.wrapping_add(other.count), digest: self.digest.wrapping_add(other.digest) }
    }

    pub(crate) fn minus(self, other: Self) -> Self {
        Self { count: self.count.wrapping_sub(other.count), digest: self.digest.wrapping_sub(other.digest) }
    }
}
