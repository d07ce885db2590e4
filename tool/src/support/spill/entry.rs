//! What is sorted.

use crate::support::record::{Encoded, Origin};
use crate::support::wire::{Wire, get_bytes};

/// Entries sort by their fields in turn. Those that differ only in `copies` are added up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Entry<'a> {
    /// A record, or what records are grouped by.
    pub(crate) lead: Encoded<'a>,
    /// Orders the entries of one lead.
    pub(crate) rank: u8,
    /// A record that goes with the lead, or none.
    pub(crate) record: Encoded<'a>,
    pub(crate) side: Origin,
    pub(crate) copies: u64,
}

impl<'a> Entry<'a> {
    pub(crate) fn new(lead: Encoded<'a>, record: Encoded<'a>, side: Origin, copies: u64) -> Self {
        Self { lead, rank: 0, record, side, copies }
    }

    /// Appends all but the copies, which must follow.
    #[inline]
    pub(super) fn put_head(&self, out: &mut Vec<u8>) {
        u8::put_list(self.lead.0, out);
        u8::put_list(self.record.0, out);
        out.push(self.rank << 2 | self.side as u8);
    }

    #[inline]
    pub(super) fn put(&self, out: &mut Vec<u8>) {
        self.put_head(out);
        self.copies.put(out);
    }

    /// Reads the entry that [`put`](Self::put) left at the front of `input`.
    #[inline(always)]
    pub(super) fn get(input: &mut &'a [u8]) -> Option<Self> {
        let lead = Encoded(get_bytes(input)?);
        let record = Encoded(get_bytes(input)?);
        let marks = u8::get(input)?;
        Some(Self {
            lead,
            rank: marks >> 2,
            record,
            side: Origin::ALL[usize::from(marks & 3)],
            copies: u64::get(input)?,
        })
    }
}
