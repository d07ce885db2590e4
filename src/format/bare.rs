//! A sketch without its frame, for peers that have agreed on its parameters.

use crate::error::Error;
use crate::kernels::Checks;
use crate::key::{self, Key};
use crate::sketch::Sketch;

/// The set's checksum, and the flag for key 0.
pub(crate) const BARE_TRAILER_BYTES: usize = 9;

impl<K: Key> Sketch<K> {
    /// The buckets, the set's checksum and the flag for key 0: 9 bytes beside the buckets, in place of 72 or more.
    pub fn to_bare_bytes(&self) -> Vec<u8> {
        let buckets = key::keys_to_bytes(self.buckets());
        [&buckets[..], &self.checksum().to_le_bytes(), &[self.has_zero().into()]].concat()
    }

    /// Merges with the sketch of the same parameters that gave these [bare bytes](Self::to_bare_bytes). They have
    /// no estimator, so neither has the result.
    ///
    /// # Errors
    /// If they have another length. `self` is then unchanged. Damage, or any other mismatch of parameters, shows
    /// only when a decode fails.
    pub fn merge_bare_bytes(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let bucket_bytes = size_of_val(self.buckets());
        Error::unless_same("size in bytes", bucket_bytes + BARE_TRAILER_BYTES, bytes.len())?;
        let (buckets, trailer) = bytes.split_at(bucket_bytes);
        let Some((&checksum, &[flag @ (0 | 1)])) = trailer.split_first_chunk() else {
            return Err(Error::Damaged("its flag for key 0 is neither 0 nor 1".to_owned()));
        };
        let buckets = key::keys_from_bytes::<K>(buckets);
        self.merge_cells((self.params(), bytemuck::cast_slice(&buckets)), 1);
        self.checks.merge(&Checks {
            checksum: u64::from_le_bytes(checksum),
            has_zero: flag == 1,
            estimator: None,
        });
        Ok(())
    }
}
