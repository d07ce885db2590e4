//! The records of a difference, for what must be counted in all of them.

use crate::support::job::Result;
use crate::support::record::{Encoded, Origin};
use crate::support::spill::{Entry, Sorted};

#[derive(Clone, Copy)]
pub(crate) struct Listed<'a>(pub(crate) &'a Sorted);

impl Listed<'_> {
    /// Shows `visit` each record, with its side and its copies, whether or not a key has paired it.
    pub(super) fn for_each(self, mut visit: impl FnMut(Encoded<'_>, Origin, u64)) -> Result<()> {
        let mut entries = self.0.read()?;
        while let Some(Entry { lead, rank, record, side, copies }) = entries.next()? {
            if rank > 0 {
                visit(record, side, copies);
                continue;
            }
            visit(lead, side, copies);
            if !record.is_none() {
                visit(record, side.other(), copies);
            }
        }
        Ok(())
    }
}
