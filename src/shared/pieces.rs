//! What a copy in pieces needs of a sketch.

use super::copy::Table;
use crate::error::Error;
use crate::key::Key;
use crate::sketch::{Sketch, fold_runs};

impl<K: Key> Table<K> for Sketch<K> {
    type Error = Error;

    fn apply(&mut self, keys: &[K]) {
        self.toggle_all(keys);
    }

    fn apply_from(&mut self, first: usize, keys: &[K]) {
        let (plan, buckets) = (&self.plan, &mut *self.buckets);
        for &key in keys {
            let mut hashes = plan.hash(key);
            for (number, table) in plan.tables().iter().enumerate() {
                let bucket = table.start + plan.place(number, &mut hashes) as usize;
                if bucket >= first {
                    buckets[bucket] = buckets[bucket].xor(key);
                }
            }
        }
    }

    fn bucket_count(&self) -> usize {
        self.buckets.len()
    }

    fn blank(&self, buckets: usize) -> Result<Self, Error> {
        self.without_buckets(buckets)
    }

    fn fold_piece(&self, copy: &mut Self, first: usize, mut amount: usize) -> usize {
        let mut next = first;
        for (cells, sources) in copy.params().even_runs(self.params()) {
            if amount == 0 || cells.end <= next {
                continue;
            }
            let run = sources.len() / cells.len();
            let count = amount.div_ceil(run).min(cells.end - next);
            let from = &self.buckets[sources.start + (next - cells.start) * run..][..count * run];
            let into = bytemuck::cast_slice_mut(&mut copy.buckets[next..][..count]);
            fold_runs(self.backend, K::BYTES, into, bytemuck::cast_slice(from));
            next += count;
            amount = amount.saturating_sub(count * run);
        }
        next
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Params;
    use crate::shared::copy::PiecewiseCopy;

    #[test]
    fn a_copy_in_pieces_has_none_of_the_keys_that_came_meanwhile() {
        let foldable = Params::foldable(10_007, 3).unwrap().with_estimator(true);
        let folds = [3, 700, 5003, 10_006, 10_007].map(|buckets| (foldable, buckets));
        let others = [Params::compact(1000), Params::compact(200_000), Params::uniform(5000, 5)];
        let wholes = others.map(|params| params.map(|params| (params, params.buckets())).unwrap());
        for (params, buckets) in folds.into_iter().chain(wholes) {
            let mut table = Sketch::<u64>::new(params).unwrap();
            table.extend(0..3000);
            let expected = table.fold(buckets).unwrap();
            let mut copy = PiecewiseCopy::start(&table, buckets).unwrap();
            let mut pieces = 0;
            while !copy.is_whole() {
                let keys = Vec::from_iter(pieces * 50..pieces * 50 + 70);
                assert!(copy.try_note(&keys));
                table.toggle_all(&keys);
                copy.advance(&table, 333);
                pieces += 1;
            }
            assert!(pieces >= 3 && copy.into_table() == expected, "{params:?} in {buckets} buckets");
        }
    }
}
