//! From a key to its buckets, in any layout, for one key or a vector of them.

use super::{Layout, MAX_HASHES, Params, SubTable};
use crate::hash::{Hasher, Word};
use crate::key::Key;

/// Steps of the compact layout between a key's position and its hashes. Without them the
/// hashes lie so close to a constant that keys share all their buckets too often.
const SETTLING_STEPS: usize = 3;

/// How a hash finds its bucket.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Placing {
    /// The foldable layout, where the sub-tables' one width is a power of two.
    Shift,
    /// The foldable layout at any other width.
    Multiply,
    /// A compact layout, where the key's segment is known: the bucket is counted from that segment's start.
    InSegment,
    /// The coupled layout, where the hash also picks the segments.
    Coupled,
}

/// What the kernels need of [`Params`], worked out once.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    pub(crate) hasher: Hasher,
    pub(crate) hashes: usize,
    pub(crate) layout: Layout,
    pub(crate) placing: Placing,
    pub(crate) tables: [SubTable; MAX_HASHES],
    /// The buckets in a segment of a compact sketch.
    pub(crate) segment: u32,
    /// The number of segments at which a key's run of them can start.
    pub(crate) starts: u32,
}

/// A key's hashes for each sub-table in turn, and then its checksum.
#[derive(Clone, Copy)]
pub(crate) struct Hashes<W> {
    pub(crate) state: Hasher<W>,
    /// In a coupled table, the key's first segment is in this sub-table...
    first_table: W,
    /// ...and starts at this bucket of it.
    first_bucket: W,
}

impl Plan {
    pub(crate) fn new(params: Params) -> Self {
        let tables = params.sub_tables();
        let placing = match params.layout {
            Layout::Foldable if tables[0].width.is_power_of_two() => Placing::Shift,
            Layout::Foldable => Placing::Multiply,
            Layout::Uncoupled => Placing::InSegment,
            Layout::Coupled => Placing::Coupled,
        };
        Self {
            hasher: Hasher::new(params.seed),
            hashes: params.hashes,
            layout: params.layout,
            placing,
            tables,
            segment: params.base as u32,
            starts: params.starts() as u32,
        }
    }

    /// A copy of the plan for a loop to keep in registers. Given constants that equal the
    /// plan's own values, the compiler specialises the loop for them.
    #[inline(always)]
    pub(crate) fn specialised(&self, hashes: usize, placing: Placing) -> Self {
        assert!(hashes == self.hashes && placing == self.placing);
        Self { hashes, placing, ..*self }
    }

    /// The sub-tables, which tile the buckets in order.
    #[inline(always)]
    pub(crate) fn tables(&self) -> &[SubTable] {
        &self.tables[..self.hashes]
    }

    #[inline(always)]
    pub(crate) fn hash<K: Key>(&self, key: K) -> Hashes<u32> {
        self.hashes_of(self.hasher.absorb_key(key))
    }

    /// The hashes of the key that `state` has absorbed.
    #[inline(always)]
    pub(crate) fn hashes_of<W: Word>(&self, mut state: Hasher<W>) -> Hashes<W> {
        let mut first_table = W::splat(0);
        let mut first_bucket = W::splat(0);
        match self.placing {
            Placing::Shift | Placing::Multiply => {}
            Placing::InSegment => state.skip(1 + SETTLING_STEPS),
            Placing::Coupled => {
                let start = self.start(&mut state);
                let row = self.divide_by_hashes(start);
                first_table = start.add(row.mul(W::splat((self.hashes as u32).wrapping_neg())));
                first_bucket = row.mul(W::splat(self.segment));
                state.skip(SETTLING_STEPS);
            }
        }
        Hashes { state, first_table, first_bucket }
    }

    /// The first segment of the key that `state` has absorbed.
    #[inline(always)]
    pub(crate) fn start<W: Word>(&self, state: &mut Hasher<W>) -> W {
        state.step().mul_high(self.starts)
    }

    /// The bucket for the next hash, which is sub-table `table`'s. It is always less than [`places`](Self::places).
    #[inline(always)]
    pub(crate) fn place<W: Word>(&self, table: usize, hashes: &mut Hashes<W>) -> W {
        let hash = hashes.state.step();
        match self.placing {
            // The widths are all the same, and naming just one spares the loop some registers.
            Placing::Shift => {
                SubTable { width: self.tables[0].width, ..self.tables[table] }.place_by_shift(hash)
            }
            Placing::Multiply => self.tables[table].place(hash),
            Placing::InSegment => hash.mul_high(self.segment),
            Placing::Coupled => {
                // A run reaches the sub-tables before its first one in their next segment.
                let wrapped = hashes.first_table.if_above(table as u32, self.segment);
                hashes.first_bucket.add(wrapped).add(hash.mul_high(self.segment))
            }
        }
    }

    /// The number of buckets that [`place`](Self::place) chooses among.
    #[inline(always)]
    pub(crate) fn places(&self, table: usize) -> usize {
        if self.placing == Placing::InSegment { self.segment as usize } else { self.tables[table].len() }
    }

    /// How many buckets of a coupled sub-table lie in the segments before segment number `segment`.
    pub(crate) fn buckets_before(&self, table: usize, segment: usize) -> usize {
        segment.saturating_sub(table).div_ceil(self.hashes) * self.segment as usize
    }

    #[inline(always)]
    fn divide_by_hashes<W: Word>(&self, segment: W) -> W {
        if self.hashes == 4 { segment.shr(2) } else { segment.mul_high(u32::MAX / self.hashes as u32 + 1) }
    }
}
