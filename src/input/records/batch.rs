//! What every format yields.

use super::record::Record;
use crate::job::Result;

/// Some thousands of records, parsed.
pub(crate) trait Batch {
    /// Each record's key, packed and little-endian.
    fn keys(&self) -> &[u8];

    /// The blank lines or rows that were passed over.
    fn blank(&self) -> u64;

    /// The records behind some of the keys.
    fn records(&self, picks: &[usize]) -> Result<Vec<Record>>;
}

/// A source of batches that many threads call at once, each parsing its own.
pub(crate) trait Feed: Sync {
    /// A batch, and its rank in the input.
    fn next(&self) -> Option<(u64, Result<Box<dyn Batch>>)>;
}
