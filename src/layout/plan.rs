//! From a key to its buckets, in either layout, for one key or a vector of them.

use super::{MAX_HASHES, Params, SubTable};
use crate::hash::{Hasher, Word};
use crate::key::Key;

/// Steps of the compact layout between a key's position and its hashes. Without them the
/// hashes lie so close to a constant that keys share all their buckets too often.
const SETTLING_STEPS: usize = 3;

/// How a hash finds its bucket. Loops take it as a constant, to be compiled for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Placing {
    /// Layout 0, where the sub-tables' one width is a power of two, and where it is not.
    Shift,
    Multiply,
    Compact,
}

/// What the kernels need of [`Params`], worked out once.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    pub(crate) hasher: Hasher,
    pub(crate) hashes: usize,
    pub(crate) buckets: usize,
    pub(crate) placing: Placing,
    pub(crate) tables: [SubTable; MAX_HASHES],
    /// A compact sketch's buckets in a segment, and the segments that a key's run can start at.
    pub(crate) segment: u32,
    pub(crate) starts: u32,
    /// 2³² / `hashes`, rounded up.
    reciprocal: u32,
}

/// A key's hashes for each sub-table in turn, and then its checksum.
#[derive(Clone, Copy)]
pub(crate) struct Hashes<W> {
    pub(crate) state: Hasher<W>,
    /// The first of the key's segments, in a compact sketch.
    start: W,
}

impl Plan {
    pub(crate) fn new(params: Params) -> Self {
        let tables = params.sub_tables();
        let placing = match tables[0].width.is_power_of_two() {
            _ if params.compact => Placing::Compact,
            true => Placing::Shift,
            false => Placing::Multiply,
        };
        Self {
            hasher: Hasher::new(params.seed),
            hashes: params.hashes,
            buckets: params.buckets,
            placing,
            tables,
            segment: params.base as u32,
            starts: params.starts() as u32,
            reciprocal: u32::MAX / params.hashes as u32 + 1,
        }
    }

    /// The sub-tables, which tile the buckets in order.
    #[inline(always)]
    pub(crate) fn tables(&self) -> &[SubTable] {
        &self.tables[..self.hashes]
    }

    #[inline(always)]
    pub(crate) fn hash<K: Key>(&self, key: K) -> Hashes<u32> {
        self.hashes_of(self.placing, self.hasher.absorb_key(key))
    }

    /// `state` has absorbed a key.
    #[inline(always)]
    pub(crate) fn hashes_of<W: Word>(&self, placing: Placing, mut state: Hasher<W>) -> Hashes<W> {
        if placing != Placing::Compact {
            return Hashes { state, start: W::splat(0) };
        }
        let start = self.start(&mut state);
        state.skip(SETTLING_STEPS);
        Hashes { state, start }
    }

    /// The first segment of the key that `state` has absorbed.
    #[inline(always)]
    pub(crate) fn start<W: Word>(&self, state: &mut Hasher<W>) -> W {
        state.step().mul_high(self.starts)
    }

    /// The bucket for the next hash, which is sub-table `table`'s, counted from its start.
    /// Under this plan's own `placing` it is less than the sub-table's length.
    #[inline(always)]
    pub(crate) fn place<W: Word>(&self, placing: Placing, table: usize, hashes: &mut Hashes<W>) -> W {
        let hash = hashes.state.step();
        match placing {
            Placing::Shift => self.tables[table].place_by_shift(hash),
            Placing::Multiply => self.tables[table].place(hash),
            Placing::Compact => {
                self.row(table, hashes.start).mul(W::splat(self.segment)).add(hash.mul_high(self.segment))
            }
        }
    }

    /// Which of a sub-table's segments is in the run from `start`: `⌈(start − table) / k⌉`. The last run
    /// ends in the last segment, so this is one that the sub-table has.
    #[inline(always)]
    pub(crate) fn row<W: Word>(&self, table: usize, start: W) -> W {
        let rounded = start.add(W::splat((self.hashes - 1 - table) as u32));
        if self.hashes == 4 { rounded.shr(2) } else { rounded.mul_high(self.reciprocal) }
    }
}
