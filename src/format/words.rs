//! Prefix order: the order of words in which every prefix is a sketch.
//!
//! First come the `base` buckets of each sub-table. Then, level by level and
//! sub-table by sub-table, each bucket is split and its left half stored. With
//! `k` sub-tables of `width` buckets, sub-table `j`'s halves start at word
//! `(k + j) * width`. A compact sketch has no splits, and stores its buckets as they are.
//!
//! A *tile* is a stretch of a sub-table that goes through its finest levels within the
//! first-level cache. So buckets and words each pass through memory once.

use std::ops::Range;

use crate::error::Error;
use crate::kernels::Checks;
use crate::key::{Key, precompiled};
use crate::layout::{Params, SubTable};
use crate::memory;
use crate::sketch::Sketch;

/// A tile has so many bytes of unsplit buckets, and takes so many levels (`cargo bench -- serialize/`).
const TILE_BYTES: usize = 8 << 10;
const TILE_LEVELS: u32 = 6;

/// Takes some words, and the number of the first.
type Put<'a, K> = &'a mut dyn FnMut(usize, &[K]);
/// Fills a slice with the words from a number on.
type Get<'a, K> = &'a dyn Fn(usize, &mut [K]);

impl<K: Key> Sketch<K> {
    pub(crate) fn words(&self) -> Vec<K> {
        let mut words = memory::zeroed_vec(self.buckets.len());
        self.scatter_words(&mut |first, some| words[first..][..some.len()].copy_from_slice(some));
        words
    }

    /// The sketch of as many buckets as there are words, in the layout of `params`.
    pub(crate) fn from_words(params: Params, words: &[K], checks: Checks) -> Result<Self, Error> {
        let mut sketch = Self::with_checks(params.resized(words.len())?, checks)?;
        sketch.gather_words(&|first, some| some.copy_from_slice(&words[first..][..some.len()]));
        Ok(sketch)
    }

    /// Gives `put` every word once, in no order.
    pub(crate) fn scatter_words(&self, put: Put<'_, K>) {
        type Scatter<K> = fn(&Sketch<K>, Put<'_, K>);
        precompiled!(scatter as Scatter<K>)(self, put);
    }

    /// Sets the buckets to those that have the words of `get`.
    pub(crate) fn gather_words(&mut self, get: Get<'_, K>) {
        type Gather<K> = fn(&mut Sketch<K>, Get<'_, K>);
        precompiled!(gather as Gather<K>)(self, get);
    }

    /// Fills `words` with those from number `first` on. Each level that they span reads half of the buckets.
    pub(super) fn copy_words(&self, first: usize, words: &mut [K]) -> Result<(), Error> {
        let params = self.params();
        if params.buckets() == params.min_buckets() {
            words.copy_from_slice(&self.buckets[first..][..words.len()]);
        } else if first == 0 && words.len() >= params.min_buckets() {
            // The first words span the most levels, and one fold serves them all.
            let folded = self.fold(words.len())?;
            folded.scatter_words(&mut |first, some| words[first..][..some.len()].copy_from_slice(some));
        } else {
            for (word, run) in words.iter_mut().zip(runs_from(params, first)) {
                *word = self.buckets[run].iter().fold(K::ZERO, |sum, &bucket| sum.xor(bucket));
            }
        }
        Ok(())
    }
}

/// The run of buckets whose XOR each word is, from word `first` on.
fn runs_from(params: Params, first: usize) -> impl Iterator<Item = Range<usize>> {
    let (k, base, tables) = (params.hashes(), params.base(), params.sub_tables());
    // A row is one sub-table's words of one level. The first level has whole buckets, and the others left halves.
    let widths = std::iter::successors(Some(base), |width| width.checked_mul(2));
    let levels = std::iter::once((0, base, 2)).chain(widths.map(move |width| (k * width, width, 1)));
    let rows = levels.flat_map(move |(start, width, halves)| {
        (0..k).map(move |j| (tables[j], start + j * width, width, halves))
    });
    rows.flat_map(move |(table, start, width, halves)| {
        let scale = table.width as usize / width;
        let bucket = move |half: usize| table.start + table.bucket_of_half((half * scale) as u32) as usize;
        (first.saturating_sub(start)..width).map(move |i| bucket(2 * i)..bucket(2 * i + halves))
    })
}

/// The levels of one sub-table.
struct Levels {
    table: SubTable,
    /// The sub-table's number, and the number of sub-tables.
    j: usize,
    k: usize,
    base: usize,
    /// How many levels a tile takes, short of the last one, which splits only some buckets.
    tiled: u32,
}

impl Levels {
    fn all(params: Params) -> impl Iterator<Item = Self> {
        let (k, base) = (params.hashes(), params.base());
        params.sub_tables().into_iter().take(k).enumerate().map(move |(j, table)| {
            let tiled = (table.width as usize / base).ilog2().min(TILE_LEVELS);
            Self { table, j, k, base, tiled }
        })
    }

    /// The word that holds the left half of bucket `i`, where the sub-table has `width` buckets.
    fn word(&self, width: usize, i: usize) -> usize {
        (self.k + self.j) * width + i
    }

    /// For each tile, its first unsplit bucket, and where its halved and its whole buckets are in the sketch.
    fn tiles<K>(&self) -> impl Iterator<Item = (usize, Range<usize>, Range<usize>)> {
        let (width, split, start) = (self.table.width as usize, self.table.split as usize, self.table.start);
        let len = TILE_BYTES / size_of::<K>();
        (0..width).step_by(len).map(move |first| {
            let end = width.min(first + len);
            let halved = start + 2 * first.min(split)..start + 2 * end.min(split);
            let whole = start + split + first.max(split)..start + split + end.max(split);
            (first, halved, whole)
        })
    }
}

fn scatter<K: Key>(sketch: &Sketch<K>, put: Put<'_, K>) {
    let params = sketch.params();
    if params.buckets() == params.min_buckets() {
        return put(0, &sketch.buckets);
    }
    let (mut tile, mut coarse, mut lefts, mut sums) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for levels in Levels::all(params) {
        let full_width = levels.table.width as usize;
        // Turns the `buckets` from number `first` on, of so many in all, into half as many.
        let mut halve = |buckets: &[K], first: usize, width: usize, sums: &mut Vec<K>| {
            let pairs = buckets.as_chunks::<2>().0;
            lefts.clear();
            lefts.extend(pairs.iter().map(|&[left, _]| left));
            sums.clear();
            sums.extend(pairs.iter().map(|&[left, right]| left.xor(right)));
            if !lefts.is_empty() {
                put(levels.word(width / 2, first / 2), &lefts);
            }
        };
        coarse.clear();
        for (first, halved, whole) in levels.tiles::<K>() {
            halve(&sketch.buckets[halved], 2 * first, 2 * full_width, &mut tile);
            tile.extend_from_slice(&sketch.buckets[whole]);
            for level in 0..levels.tiled {
                halve(&tile, first >> level, full_width >> level, &mut sums);
                std::mem::swap(&mut tile, &mut sums);
            }
            coarse.extend_from_slice(&tile);
        }
        while coarse.len() > levels.base {
            halve(&coarse, 0, coarse.len(), &mut sums);
            std::mem::swap(&mut coarse, &mut sums);
        }
        put(levels.j * levels.base, &coarse);
    }
}

fn gather<K: Key>(sketch: &mut Sketch<K>, get: Get<'_, K>) {
    let params = sketch.params();
    if params.buckets() == params.min_buckets() {
        return get(0, &mut sketch.buckets);
    }
    let (mut tile, mut coarse, mut lefts, mut halves) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for levels in Levels::all(params) {
        let full_width = levels.table.width as usize;
        // Turns the `buckets` from number `first` on, of so many in all, into twice as many.
        let mut split = |buckets: &[K], first: usize, width: usize, halves: &mut [K]| {
            lefts.resize(lefts.len().max(buckets.len()), K::ZERO);
            if !buckets.is_empty() {
                get(levels.word(width, first), &mut lefts[..buckets.len()]);
            }
            for ((pair, &bucket), &left) in halves.as_chunks_mut().0.iter_mut().zip(buckets).zip(&lefts) {
                *pair = [left, bucket.xor(left)];
            }
        };
        coarse.resize(levels.base, K::ZERO);
        get(levels.j * levels.base, &mut coarse);
        while coarse.len() < full_width >> levels.tiled {
            halves.resize(2 * coarse.len(), K::ZERO);
            split(&coarse, 0, coarse.len(), &mut halves);
            std::mem::swap(&mut coarse, &mut halves);
        }
        tile.resize(TILE_BYTES / K::BYTES, K::ZERO);
        halves.resize(TILE_BYTES / K::BYTES, K::ZERO);
        for (first, halved, whole) in levels.tiles::<K>() {
            let len = halved.len() / 2 + whole.len();
            tile[..len >> levels.tiled]
                .copy_from_slice(&coarse[first >> levels.tiled..][..len >> levels.tiled]);
            for level in (1..=levels.tiled).rev() {
                split(&tile[..len >> level], first >> level, full_width >> level, &mut halves);
                std::mem::swap(&mut tile, &mut halves);
            }
            let (to_halve, to_keep) = tile[..len].split_at(halved.len() / 2);
            split(to_halve, first, full_width, &mut sketch.buckets[halved]);
            sketch.buckets[whole].copy_from_slice(to_keep);
        }
    }
}
