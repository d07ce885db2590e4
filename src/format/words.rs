//! Prefix order: the order of words in which every prefix is a sketch.
//!
//! First come the `base` buckets of each sub-table. Then, level by level and
//! sub-table by sub-table, each bucket is split and its left half stored. With
//! `k` sub-tables of `width` buckets, sub-table `j`'s halves start at word
//! `(k + j) * width`. A compact sketch has no splits, and stores its buckets as they are.

use crate::error::Error;
use crate::kernels::Checks;
use crate::key::Key;
use crate::layout::Params;
use crate::sketch::Sketch;

impl<K: Key> Sketch<K> {
    pub(crate) fn words(&self) -> Vec<K> {
        if self.params().is_compact() {
            return self.buckets.to_vec();
        }
        let k = self.params().hashes();
        let base = self.params().base();
        let mut words = vec![K::ZERO; self.buckets.len()];
        let mut level = Vec::new();
        for (j, table) in self.plan.tables().iter().enumerate() {
            let mut width = table.width as usize;
            let split = table.split as usize;
            let (halved, whole) = self.buckets[table.range()].split_at(2 * split);
            level.clear();
            for (i, &[left, right]) in halved.as_chunks().0.iter().enumerate() {
                words[(k + j) * width + i] = left;
                level.push(left.xor(right));
            }
            level.extend_from_slice(whole);
            while width > base {
                width /= 2;
                for (i, word) in words[(k + j) * width..][..width].iter_mut().enumerate() {
                    *word = level[2 * i];
                    level[i] = word.xor(level[2 * i + 1]);
                }
            }
            words[j * base..][..base].copy_from_slice(&level[..base]);
        }
        words
    }

    /// The sketch of as many buckets as there are words, in the layout of `params`.
    pub(crate) fn from_words(params: Params, words: &[K], checks: Checks) -> Result<Self, Error> {
        let (k, base) = (params.hashes(), params.base());
        let mut sketch = Self::with_checks(params.resized(words.len())?, checks)?;
        if params.is_compact() {
            sketch.buckets.copy_from_slice(words);
            return Ok(sketch);
        }
        for (j, table) in sketch.plan.tables().iter().enumerate() {
            let buckets = &mut sketch.buckets[table.range()];
            // Kept at the end of the sub-table, each level can be split front to back.
            let len = buckets.len();
            buckets[len - base..].copy_from_slice(&words[j * base..][..base]);
            let mut width = base;
            while width < len {
                let lefts = &words[(k + j) * width..][..width.min(len - width)];
                let level = &mut buckets[len - width - lefts.len()..];
                for (i, &left) in lefts.iter().enumerate() {
                    let parent = level[lefts.len() + i];
                    (level[2 * i], level[2 * i + 1]) = (left, parent.xor(left));
                }
                width *= 2;
            }
        }
        Ok(sketch)
    }
}
