//! Cutting a sketch into regions that fit the cache.

use std::ops::Range;

use super::{Layout, Placing, Plan};
use crate::hash::{Hasher, Word};

/// A region's buckets stay in the second-level cache, unless that takes so many regions
/// that the ends of their bins do not (`cargo bench -- build/`).
const REGION_BYTES: usize = 256 << 10;
const MAX_REGIONS: usize = 2048;

/// Regions that keys land in equally often.
///
/// In a coupled table, a region is a range of first segments, and holds all the buckets of a key.
/// In any other it is a range of one sub-table's hashes, and a key has one region in each sub-table.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Regions {
    /// A region has 2^`shift` first segments, or as many unsplit buckets.
    shift: u32,
    /// The regions that each of a key's entries chooses among.
    choices: u32,
    /// The regions that one key lands in.
    pub(crate) entries: usize,
}

impl Regions {
    /// Regions that fit the cache, as far as their number can lie in `wanted`. Its end has the last word.
    pub(crate) fn new(plan: &Plan, key_bytes: usize, wanted: Range<usize>) -> Self {
        let table = plan.tables[0];
        let (units, entries, cached) = match plan.layout {
            Layout::Coupled => (plan.starts as usize, 1, 1),
            // A split bucket takes twice the room.
            _ if table.split > 0 => (table.width as usize, plan.hashes, REGION_BYTES / key_bytes / 2),
            _ => (table.width as usize, plan.hashes, REGION_BYTES / key_bytes),
        };
        let largest = (units * entries / wanted.start).clamp(1, cached);
        let smallest = units.div_ceil((wanted.end.min(MAX_REGIONS) / entries).max(1));
        let shift = largest.ilog2().max(smallest.next_power_of_two().ilog2());
        Self { shift, choices: units.div_ceil(1 << shift) as u32, entries }
    }

    pub(crate) fn count(&self) -> usize {
        self.entries * self.choices as usize
    }

    /// The region, below [`count`](Self::count), for the next hash of `state`, which is entry number `entry`'s.
    #[inline(always)]
    pub(crate) fn locate<W: Word>(&self, plan: &Plan, entry: usize, state: &mut Hasher<W>) -> W {
        let unit = match plan.placing {
            Placing::Coupled => plan.start(state),
            Placing::Shift => state.step().shr(plan.tables[0].width.leading_zeros()).shr(1),
            _ => state.step().mul_high(plan.tables[0].width),
        };
        unit.shr(self.shift).min(W::splat(self.choices - 1)).add(W::splat(entry as u32 * self.choices))
    }

    /// The first segments of some regions of a coupled table.
    pub(crate) fn starts(&self, plan: &Plan, regions: Range<usize>) -> Range<usize> {
        let start = |region: usize| (region << self.shift).min(plan.starts as usize);
        start(regions.start)..start(regions.end)
    }

    /// The sub-table that a region of any other table is in, and its buckets there.
    pub(crate) fn buckets(&self, plan: &Plan, region: usize) -> (usize, Range<usize>) {
        let table = region / self.choices as usize;
        let choice = region as u32 % self.choices;
        let shape = plan.tables[table];
        let first = |choice: u32| {
            let unsplit = Ord::min(choice << self.shift, shape.width);
            (unsplit + Ord::min(unsplit, shape.split)) as usize
        };
        (table, first(choice)..first(choice + 1))
    }
}
