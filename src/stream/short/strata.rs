//! Sizing a set from one bit of each of some buckets, at ever finer splits.
//!
//! Level `l` is the upper half of the first 2,048 buckets that sub-table 0 has when it is 2,048 × 2ˡ wide. So the
//! levels see a half of the keys, a quarter, and so on, and no key twice. A bucket's bit is a random parity of its
//! content: 0 if it is empty, a coin's toss if not, and linear like the sketch itself.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::estimator::{Evidence, flip};
use crate::key::Key;
use crate::layout::{Params, Plan};
use crate::sketch::Sketch;

const CELLS: usize = 1024;
const LEVEL_BYTES: usize = CELLS / 8;
const FIRST_WIDTH: usize = 2 * CELLS;

#[derive(Debug)]
pub(super) struct Strata(pub(super) Vec<u8>);

impl Strata {
    /// Only a sketch that is sized by capacity has any.
    pub(super) fn bytes_for(params: Params) -> usize {
        let width = params.sub_tables()[0].width as usize;
        if params.is_compact() || params.base() != 1 || width < FIRST_WIDTH {
            return 0;
        }
        ((width / FIRST_WIDTH).ilog2() as usize + 1) * LEVEL_BYTES
    }

    /// `tables` are a sketch and ever smaller folds of it.
    pub(super) fn of_tables<K: Key>(tables: &[&Sketch<K>]) -> Self {
        let params = tables[0].params();
        let mut strata = Self(vec![0; Self::bytes_for(params)]);
        for level in 0..strata.0.len() / LEVEL_BYTES {
            let width = FIRST_WIDTH << level;
            let is_wide_enough = |table: &&&Sketch<K>| table.plan.tables[0].width as usize >= width;
            let source = tables.iter().rfind(is_wide_enough).expect("the whole sketch is");
            let table = source.plan.tables[0];
            let halves_in_a_cell = 2 * table.width as usize / width;
            let start_of =
                |cell: usize| table.bucket_of_half(((CELLS + cell) * halves_in_a_cell) as u32) as usize;
            for cell in 0..CELLS {
                let buckets = &source.buckets()[start_of(cell)..start_of(cell + 1)];
                strata.toggle(
                    params,
                    level * CELLS + cell,
                    buckets.iter().fold(K::ZERO, |sum, &key| sum.xor(key)),
                );
            }
        }
        strata
    }

    pub(super) fn toggle_all<K: Key>(&mut self, params: Params, keys: &[K]) {
        let plan = Plan::new(params);
        for &key in keys {
            let hash = plan.hash(key).state.step();
            let level = hash.leading_zeros() as usize;
            if level < self.0.len() / LEVEL_BYTES {
                let cell = (hash << level >> (32 - FIRST_WIDTH.ilog2())) as usize - CELLS;
                self.toggle(params, level * CELLS + cell, key);
            }
        }
    }

    fn toggle<K: Key>(&mut self, params: Params, bit: usize, content: K) {
        let masked = |limb: usize| {
            let mask = xxh3_64_with_seed(&((4 * bit + limb) as u64).to_le_bytes(), params.seed());
            content.limb(limb) & mask
        };
        let parity = (0..K::BYTES.div_ceil(8)).fold(0, |sum, limb| sum ^ masked(limb)).count_ones() % 2;
        if parity == 1 {
            flip(&mut self.0, bit);
        }
    }

    /// Adds what the levels that both have say of the difference between two sets.
    pub(super) fn add_evidence(&self, theirs: &[u8], evidence: Evidence) -> Evidence {
        let merged = Vec::from_iter(self.0.iter().zip(theirs).map(|(ours, theirs)| ours ^ theirs));
        // A coin's toss is as if half of the bucket's keys each flipped the bit.
        evidence.with_levels(&merged, LEVEL_BYTES, |level| 0.5 / (FIRST_WIDTH << level) as f64)
    }
}
