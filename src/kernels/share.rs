//! The buckets that one thread owns. Threads that own different ranges need no
//! atomics and no copies of the sketch.

use super::Plan;
use crate::key::Key;

/// The decoder's two bits for each of 64 buckets, on one cache line.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Marks {
    /// The bucket has changed since it was last looked at.
    pub(crate) queued: u64,
    /// A key has been detected in the bucket.
    pub(crate) detected: u64,
}

/// The buckets that one thread owns in one sub-table.
pub(crate) struct Share<'a, K> {
    pub(crate) table: usize,
    /// The first bucket, counted from the sub-table's start; with marks, a multiple of 64.
    pub(crate) first: usize,
    pub(crate) buckets: &'a mut [K],
    /// The decoder's marks for these buckets, or none during a build.
    pub(crate) marks: &'a mut [Marks],
}

impl<'a, K: Key> Share<'a, K> {
    pub(crate) fn unmarked(table: usize, first: usize, buckets: &'a mut [K]) -> Self {
        Self { table, first, buckets, marks: &mut [] }
    }

    /// One share for each sub-table.
    pub(crate) fn tables(plan: &Plan, mut buckets: &'a mut [K]) -> impl Iterator<Item = Self> {
        plan.tables()
            .iter()
            .enumerate()
            .map(move |(table, shape)| Self::unmarked(table, 0, take(&mut buckets, shape.len())))
    }

    /// Reads the buckets into the cache in order, if `keys` toggles would otherwise fetch most of them at random.
    pub(crate) fn warm(&self, keys: usize) {
        if 64 * keys >= size_of_val(self.buckets) {
            let lines = self.buckets.iter().step_by(64 / K::BYTES);
            std::hint::black_box(lines.fold(0, |any, bucket| any | bucket.limb(0)));
        }
    }

    /// Splits off the first `len` buckets: a multiple of 64, or all that are left.
    pub(crate) fn take(&mut self, len: usize) -> Self {
        let (table, first) = (self.table, self.first);
        self.first += len;
        Self {
            table,
            first,
            buckets: take(&mut self.buckets, len),
            marks: take(&mut self.marks, len.div_ceil(64)),
        }
    }
}

fn take<'a, T>(items: &mut &'a mut [T], len: usize) -> &'a mut [T] {
    items.split_off_mut(..len.min(items.len())).unwrap_or_default()
}
