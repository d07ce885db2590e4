//! What every format yields.

use super::picks::Place;
use crate::input::keys::Signs;
use crate::input::marks::Marks;
use crate::support::job::Result;
use crate::support::record::{Encoded, Records};

/// Rows can be far larger than their file, so they are spelt about this many bytes at a time.
pub(super) const SPELT_BYTES: usize = 4 << 20;

/// Some thousands of records, parsed.
pub(crate) trait Batch {
    /// Each record's key, packed and little-endian.
    fn keys(&self) -> &[u8];

    fn passed(&self) -> Passed {
        Passed::default()
    }

    /// What the reader took leniently.
    fn marks(&self) -> Option<&Marks> {
        None
    }

    /// Appends the records behind some of the keys. It may stop once `out` has [`SPELT_BYTES`].
    fn spell(&self, picks: &[u32], out: &mut Records);

    /// The same rows with their own types, if they have any.
    fn typed(&self, _picks: &[u32]) -> Option<arrow_array::RecordBatch> {
        None
    }
}

/// Shows `visit` the record behind each pick, with the pick's place among them.
pub(crate) fn spell_each(
    batch: &dyn Batch,
    picks: &[u32],
    mut visit: impl FnMut(usize, Encoded<'_>) -> Result<()>,
) -> Result<()> {
    let mut records = Records::default();
    let mut done = 0;
    while done < picks.len() {
        records.clear();
        batch.spell(&picks[done..], &mut records);
        (done..).zip(records.iter()).try_for_each(|(at, record)| visit(at, record))?;
        done += records.len();
    }
    Ok(())
}

/// What a reader met that its keys do not show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Passed {
    /// Blank lines or rows.
    pub(crate) blank: u64,
    /// Numbers like `1.000` in a file that may have decimal commas.
    pub(crate) doubtful: u64,
    pub(crate) signs: Signs,
}

/// A source of batches that many threads call at once, each parsing its own.
pub(crate) trait Feed: Sync {
    fn next(&self) -> Option<(Place, Result<Box<dyn Batch>>)>;
}

/// Records that are spelt already.
pub(super) struct Spelt {
    pub(super) keys: Vec<u8>,
    pub(super) records: Records,
    pub(super) passed: Passed,
}

impl Batch for Spelt {
    fn keys(&self) -> &[u8] {
        &self.keys
    }

    fn passed(&self) -> Passed {
        self.passed
    }

    fn spell(&self, picks: &[u32], out: &mut Records) {
        picks.iter().for_each(|&pick| out.push_encoded(self.records.get(pick as usize)));
    }
}
