//! The buckets that one thread owns. Threads that own different ranges need no
//! atomics, no locks and no copies of the sketch.

use std::ops::Range;

use crate::layout::{MAX_HASHES, Plan};

/// A range of one sub-table.
pub(crate) struct TableRange<'a, K> {
    pub(crate) table: usize,
    /// The first bucket, counted from the sub-table's start.
    pub(crate) first: usize,
    pub(crate) buckets: &'a mut [K],
}

impl<'a, K> TableRange<'a, K> {
    /// Each sub-table as a whole. The ranges past the last sub-table are empty.
    #[inline]
    pub(crate) fn tables(plan: &Plan, mut buckets: &'a mut [K]) -> [Self; MAX_HASHES] {
        std::array::from_fn(|table| {
            let own = buckets.split_off_mut(..plan.tables[table].len()).expect("sub-tables tile the buckets");
            Self { table, first: 0, buckets: own }
        })
    }

    /// Splits off the buckets before bucket `end` of the sub-table, or all if there are no others.
    pub(crate) fn take_until(&mut self, end: usize) -> Self {
        let len = (end - self.first).min(self.buckets.len());
        let (taken, rest) = std::mem::take(&mut self.buckets).split_at_mut(len);
        let range = Self { table: self.table, first: self.first, buckets: taken };
        self.first += len;
        self.buckets = rest;
        range
    }

    /// Lends some buckets of this range. They are counted from the start of the sub-table.
    pub(crate) fn part(&mut self, range: Range<usize>) -> TableRange<'_, K> {
        let buckets = &mut self.buckets[range.start - self.first..range.end - self.first];
        TableRange { table: self.table, first: range.start, buckets }
    }

    /// Lends all of this range.
    pub(crate) fn whole(&mut self) -> TableRange<'_, K> {
        TableRange { table: self.table, first: self.first, buckets: self.buckets }
    }
}
