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
use crate::key::{self, Key, precompiled};
use crate::layout::{Params, SubTable};
use crate::memory;
use crate::sketch::Sketch;

/// A tile has so many bytes of unsplit buckets, and takes so many levels (`cargo bench -- serialize/`).
const TILE_BYTES: usize = 8 << 10;
const TILE_LEVELS: u32 = 6;

/// Where, in some bytes, the words from a number on are, as far as they lie together.
pub(crate) type Place<'a> = &'a dyn Fn(usize) -> Range<usize>;

impl<K: Key> Sketch<K> {
    pub(crate) fn words(&self) -> Vec<K> {
        let mut words = memory::zeroed_vec(self.buckets.len());
        self.fill_words(&mut words);
        words
    }

    /// The sketch of as many buckets as there are words, in the layout of `params`.
    pub(crate) fn from_words(params: Params, words: &[K], checks: Checks) -> Result<Self, Error> {
        Self::from_word_bytes(params, &key::keys_to_bytes(words), checks)
    }

    /// The same for little-endian words that lie end to end. A partial one at the end is left out.
    pub(crate) fn from_word_bytes(params: Params, bytes: &[u8], checks: Checks) -> Result<Self, Error> {
        let mut sketch = Self::to_overwrite(params.resized(bytes.len() / K::BYTES)?, checks)?;
        sketch.gather_words(bytes, &|first| first * K::BYTES..bytes.len());
        Ok(sketch)
    }

    /// Writes every word to its place in `bytes`.
    pub(crate) fn scatter_words(&self, bytes: &mut [u8], place: Place<'_>) {
        type Scatter<K> = fn(&Sketch<K>, &mut [u8], Place<'_>);
        precompiled!(scatter as Scatter<K>)(self, bytes, place);
    }

    /// Sets the buckets to those that have the words in `bytes`.
    pub(super) fn gather_words(&mut self, bytes: &[u8], place: Place<'_>) {
        type Gather<K> = fn(&mut Sketch<K>, &[u8], Place<'_>);
        precompiled!(gather as Gather<K>)(self, bytes, place);
    }

    fn fill_words(&self, words: &mut [K]) {
        let end = size_of_val(words);
        self.scatter_words(bytemuck::cast_slice_mut(words), &|first| first * K::BYTES..end);
        words.iter_mut().for_each(|word| *word = word.little_endian());
    }

    /// Fills `words` with those from number `first` on. Each level that they span reads half of the buckets.
    pub(super) fn copy_words(&self, first: usize, words: &mut [K]) -> Result<(), Error> {
        let params = self.params();
        if params.buckets() == params.min_buckets() {
            words.copy_from_slice(&self.buckets[first..][..words.len()]);
        } else if first == 0 && words.len() >= params.min_buckets() {
            // The first words span the most levels, and one fold serves them all.
            self.fold(words.len())?.fill_words(words);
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

/// The pieces in which so many words from number `first` on lie: which of them each has, and its place.
fn pieces<K>(
    place: Place<'_>,
    first: usize,
    count: usize,
) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
    let mut done = 0;
    std::iter::from_fn(move || {
        let room = (done < count).then(|| place(first + done))?;
        let start = done;
        done += (room.len() / size_of::<K>()).min(count - done);
        Some((start..done, room.start..room.start + (done - start) * size_of::<K>()))
    })
}

fn write_words<K: Key>(words: &[K], first: usize, bytes: &mut [u8], place: Place<'_>) {
    for (some, room) in pieces::<K>(place, first, words.len()) {
        bytes[room].copy_from_slice(&key::keys_to_bytes(&words[some]));
    }
}

fn read_words<K: Key>(words: &mut [K], first: usize, bytes: &[u8], place: Place<'_>) {
    for (some, room) in pieces::<K>(place, first, words.len()) {
        bytemuck::cast_slice_mut(&mut words[some]).copy_from_slice(&bytes[room]);
    }
    words.iter_mut().for_each(|word| *word = word.little_endian());
}

/// Sets `sums` to the XORs of pairs of `halves`, and writes the left halves as the words from `first` on.
fn join<K: Key>(halves: &[K], sums: &mut [K], first: usize, bytes: &mut [u8], place: Place<'_>) {
    let pairs = halves.as_chunks::<2>().0;
    for (some, room) in pieces::<K>(place, first, pairs.len()) {
        let words = bytes[room].chunks_exact_mut(K::BYTES);
        for ((word, sum), &[left, right]) in words.zip(&mut sums[some.clone()]).zip(&pairs[some]) {
            word.copy_from_slice(bytemuck::bytes_of(&left.little_endian()));
            *sum = left.xor(right);
        }
    }
}

/// The reverse of [`join`].
fn split<K: Key>(sums: &[K], halves: &mut [K], first: usize, bytes: &[u8], place: Place<'_>) {
    let pairs = halves.as_chunks_mut::<2>().0;
    for (some, room) in pieces::<K>(place, first, sums.len()) {
        let words = bytes[room].chunks_exact(K::BYTES);
        for ((word, &sum), pair) in words.zip(&sums[some.clone()]).zip(&mut pairs[some]) {
            let left = bytemuck::pod_read_unaligned::<K>(word).little_endian();
            *pair = [left, sum.xor(left)];
        }
    }
}

/// Two buffers between which the levels of a tile, or of a sub-table's coarse buckets, go back and forth.
fn two_buffers<K: Key>(len: usize) -> [Vec<K>; 2] {
    [vec![K::ZERO; len], vec![K::ZERO; len]]
}

fn scatter<K: Key>(sketch: &Sketch<K>, bytes: &mut [u8], place: Place<'_>) {
    let params = sketch.params();
    if params.buckets() == params.min_buckets() {
        return write_words(&sketch.buckets, 0, bytes, place);
    }
    let [mut tile, mut next] = two_buffers((TILE_BYTES / K::BYTES).min(params.buckets()));
    for levels in Levels::all(params) {
        let full_width = levels.table.width as usize;
        let mut width = full_width >> levels.tiled;
        let [mut coarse, mut coarser] = two_buffers(width);
        for (first, halved, whole) in levels.tiles::<K>() {
            let len = halved.len() / 2 + whole.len();
            tile[halved.len() / 2..len].copy_from_slice(&sketch.buckets[whole]);
            join(&sketch.buckets[halved], &mut tile, levels.word(full_width, first), bytes, place);
            for level in 1..=levels.tiled {
                let word = levels.word(full_width >> level, first >> level);
                join(&tile[..2 * (len >> level)], &mut next, word, bytes, place);
                std::mem::swap(&mut tile, &mut next);
            }
            coarse[first >> levels.tiled..][..len >> levels.tiled]
                .copy_from_slice(&tile[..len >> levels.tiled]);
        }
        while width > levels.base {
            join(&coarse[..width], &mut coarser, levels.word(width / 2, 0), bytes, place);
            std::mem::swap(&mut coarse, &mut coarser);
            width /= 2;
        }
        write_words(&coarse[..width], levels.j * levels.base, bytes, place);
    }
}

fn gather<K: Key>(sketch: &mut Sketch<K>, bytes: &[u8], place: Place<'_>) {
    let params = sketch.params();
    if params.buckets() == params.min_buckets() {
        return read_words(&mut sketch.buckets, 0, bytes, place);
    }
    let [mut tile, mut next] = two_buffers((TILE_BYTES / K::BYTES).min(params.buckets()));
    for levels in Levels::all(params) {
        let full_width = levels.table.width as usize;
        let mut width = levels.base;
        let [mut coarse, mut finer] = two_buffers(full_width >> levels.tiled);
        read_words(&mut coarse[..width], levels.j * levels.base, bytes, place);
        while width < coarse.len() {
            split(&coarse[..width], &mut finer, levels.word(width, 0), bytes, place);
            std::mem::swap(&mut coarse, &mut finer);
            width *= 2;
        }
        for (first, halved, whole) in levels.tiles::<K>() {
            let len = halved.len() / 2 + whole.len();
            tile[..len >> levels.tiled]
                .copy_from_slice(&coarse[first >> levels.tiled..][..len >> levels.tiled]);
            for level in (1..=levels.tiled).rev() {
                let word = levels.word(full_width >> level, first >> level);
                split(&tile[..len >> level], &mut next, word, bytes, place);
                std::mem::swap(&mut tile, &mut next);
            }
            let (to_halve, to_keep) = tile[..len].split_at(halved.len() / 2);
            split(to_halve, &mut sketch.buckets[halved], levels.word(full_width, first), bytes, place);
            sketch.buckets[whole].copy_from_slice(to_keep);
        }
    }
}
