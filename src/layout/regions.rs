//! Cutting a sketch into regions that fit the cache.

use std::ops::Range;

use super::{MAX_HASHES, Plan};

/// A region's buckets stay in the second-level cache, unless that takes so many regions
/// that their bins do not (`cargo bench -- build/`).
const REGION_BYTES: usize = 256 << 10;
const MAX_REGIONS: usize = 512;

/// In a coupled table, a region is a run of first segments, and holds all the buckets of a key.
/// In any other it is a range of one sub-table, and a key has one region in each.
#[derive(Clone, Copy)]
pub(crate) struct Regions {
    pub(crate) is_coupled: bool,
    /// From a first segment, or from a bucket of a sub-table, to the number of its region.
    pub(crate) shift: u32,
    /// The first region of each sub-table, and then the count of all.
    pub(crate) firsts: [u32; MAX_HASHES + 1],
}

impl Regions {
    pub(crate) fn of_sketch(plan: &Plan, key_bytes: usize) -> Self {
        if plan.starts == 1 {
            return Self::of_tables(plan, key_bytes, 0..plan.hashes);
        }
        let shift = shift(REGION_BYTES / key_bytes / plan.segment as usize, plan.starts as usize);
        Self { is_coupled: true, shift, firsts: [plan.starts.div_ceil(1 << shift); MAX_HASHES + 1] }
    }

    /// Ranges of some of the sub-tables.
    pub(crate) fn of_tables(plan: &Plan, key_bytes: usize, tables: Range<usize>) -> Self {
        let buckets = plan.tables[tables.clone()].iter().map(|table| table.len()).sum();
        let (shift, mut firsts) = (shift(REGION_BYTES / key_bytes, buckets), [0; MAX_HASHES + 1]);
        for (j, table) in plan.tables.iter().enumerate() {
            firsts[j + 1] =
                firsts[j] + if tables.contains(&j) { table.len().div_ceil(1 << shift) as u32 } else { 0 };
        }
        Self { is_coupled: false, shift, firsts }
    }

    pub(crate) fn count(&self) -> usize {
        self.firsts[MAX_HASHES] as usize
    }

    /// The sub-tables that a region's keys touch, and their buckets there.
    pub(crate) fn reach(&self, plan: &Plan, region: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
        (0..plan.hashes).filter_map(move |j| {
            if self.is_coupled {
                let (first, segment) = ((region as u32) << self.shift, plan.segment as usize);
                let last = (first + (1 << self.shift)).min(plan.starts) - 1;
                return Some((
                    j,
                    plan.row(j, first) as usize * segment..(plan.row(j, last) as usize + 1) * segment,
                ));
            }
            let first = region
                .checked_sub(self.firsts[j] as usize)
                .filter(|_| region < self.firsts[j + 1] as usize)?
                << self.shift;
            Some((j, first..(first + (1 << self.shift)).min(plan.tables[j].len())))
        })
    }
}

/// Of the least power of two that is `least` or more, and cuts `all` into few enough regions.
fn shift(least: usize, all: usize) -> u32 {
    least.max(all.div_ceil(MAX_REGIONS)).next_power_of_two().ilog2()
}
