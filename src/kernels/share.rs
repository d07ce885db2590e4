//! The buckets that one thread owns. Threads that own different ranges need no
//! atomics and no copies of the sketch.

use std::ops::Range;

use super::Plan;

/// The decoder has one flag for so many buckets, which spares it the marks of those at rest.
pub(crate) const ZONE: usize = 1024;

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
    /// The first bucket, counted from the sub-table's start; with marks, a multiple of [`ZONE`].
    pub(crate) first: usize,
    pub(crate) buckets: &'a mut [K],
    /// The decoder's marks for these buckets, or none during a build.
    pub(crate) marks: &'a mut [Marks],
    /// 1 for each zone that has a queued bucket.
    pub(crate) zones: &'a mut [u8],
}

impl<'a, K> Share<'a, K> {
    pub(crate) fn unmarked(table: usize, first: usize, buckets: &'a mut [K]) -> Self {
        Self { table, first, buckets, marks: &mut [], zones: &mut [] }
    }

    /// One share for each sub-table.
    pub(crate) fn tables(plan: &Plan, mut buckets: &'a mut [K]) -> impl Iterator<Item = Self> {
        plan.tables().iter().enumerate().map(move |(table, shape)| Self::unmarked(table, 0, take(&mut buckets, shape.len())))
    }

    /// Splits off the first `len` buckets: a multiple of [`ZONE`], or all that are left.
    pub(crate) fn take(&mut self, len: usize) -> Self {
        let (table, first) = (self.table, self.first);
        self.first += len;
        let (marks, zones) = (take(&mut self.marks, len.div_ceil(64)), take(&mut self.zones, len.div_ceil(ZONE)));
        Self { table, first, buckets: take(&mut self.buckets, len), marks, zones }
    }

    /// Deals whole sub-tables out to `owners`, so that each gets as many keys.
    pub(crate) fn deal(plan: &Plan, tables: Vec<Self>, owners: usize) -> Vec<Vec<Self>> {
        let count = tables.len();
        let mut hands: Vec<Vec<Self>> = (0..owners).map(|_| Vec::new()).collect();
        for (index, mut rest) in tables.into_iter().enumerate() {
            let shape = plan.tables[rest.table];
            // In units of 1/`owners` of a sub-table, each owner gets `count` units.
            let units: Range<usize> = index * owners..(index + 1) * owners;
            for (owner, hand) in
                hands.iter_mut().enumerate().take(units.end.div_ceil(count)).skip(units.start / count)
            {
                let end = (owner + 1) * count - units.start;
                let last_hash = u32::try_from(((end as u64) << 32) / owners as u64);
                let end = last_hash.map_or(shape.len(), |hash| shape.place(hash) as usize / ZONE * ZONE);
                hand.push(rest.take(end - rest.first));
            }
        }
        hands.iter_mut().for_each(|hand| hand.retain(|share| !share.buckets.is_empty()));
        hands
    }
}

fn take<'a, T>(items: &mut &'a mut [T], len: usize) -> &'a mut [T] {
    items.split_off_mut(..len.min(items.len())).unwrap_or_default()
}
