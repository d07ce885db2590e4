//! Sketches of the whole set in a few sizes, kept up to date on each write.
//!
//! A sketch of any size is a fold of the next larger *rung*, so its cost follows that size and not the set. Past the
//! top rung, a pass over the set costs no more than some dozens of items for each word.

use super::hashing::{SketchKey, fingerprint_of};
use super::parity_levels::ParityLevels;
use crate::error::Error;
use crate::kernels::Backend;
use crate::layout::Params;
use crate::sketch::Sketch;

/// The number of hash functions of every sketch in a message. With three, small sketches fail too often.
const HASHES: usize = 4;
pub(super) const MIN_WORDS: usize = HASHES;

// These were set with `cargo bench --bench sync`.

const LOWEST_RUNG_WORDS: usize = 128;
const RUNG_RATIO: usize = 8;

/// A set has at least so many items for each word of its top rung. Wide sketches are seldom needed.
const ITEMS_PER_NARROW_WORD: usize = 8;
const ITEMS_PER_WIDE_WORD: usize = 64;

/// Writes wait until there are so many, and then go to the rungs with SIMD.
const PENDING_WRITES: usize = 64;

/// Keys that go to a sketch at a time.
pub(super) const BUFFER_KEYS: usize = 4096;

pub(super) fn empty_sketch<K: SketchKey>(words: usize, backend: Backend) -> Result<Sketch<K>, Error> {
    Sketch::new_on(backend, Params::foldable(words, HASHES)?)
}

#[derive(Clone)]
pub(super) struct Ladder {
    /// The largest comes first.
    narrow: Vec<Sketch<u64>>,
    wide: Vec<Sketch<u128>>,
    pub(super) parities: ParityLevels,
    /// The hashes that have been toggled in the parities, but in no rung yet.
    pending: Vec<u128>,
}

/// A key type that has rungs.
pub(super) trait Runged: SketchKey {
    fn rungs(ladder: &Ladder) -> &[Sketch<Self>];
}

impl Runged for u64 {
    fn rungs(ladder: &Ladder) -> &[Sketch<Self>] {
        &ladder.narrow
    }
}

impl Runged for u128 {
    fn rungs(ladder: &Ladder) -> &[Sketch<Self>] {
        &ladder.wide
    }
}

impl Ladder {
    /// The number of items from which a set of `len` items is worth a taller ladder.
    pub(super) fn outgrown_at(len: usize) -> usize {
        let top = top_rung_words(len / ITEMS_PER_NARROW_WORD);
        top.map_or(LOWEST_RUNG_WORDS, |words| words * RUNG_RATIO).saturating_mul(ITEMS_PER_NARROW_WORD)
    }

    /// The ladder of these hashes, unless they are too few to need one, or memory is short.
    pub(super) fn new(mut hashes: impl ExactSizeIterator<Item = u128>, backend: Backend) -> Option<Self> {
        let narrow = empty_sketch(top_rung_words(hashes.len() / ITEMS_PER_NARROW_WORD)?, backend).ok()?;
        let wide_words = top_rung_words(hashes.len() / ITEMS_PER_WIDE_WORD);
        let wide = wide_words.and_then(|words| empty_sketch(words, backend).ok());
        let mut ladder = Self {
            narrow: vec![narrow],
            wide: Vec::from_iter(wide),
            parities: ParityLevels::full(),
            pending: Vec::new(),
        };
        while hashes.len() > 0 {
            hashes.by_ref().take(BUFFER_KEYS).for_each(|hash| ladder.note(hash));
            ladder.flush();
        }
        ladder.pending = Vec::new();
        add_lower_rungs(&mut ladder.narrow).and_then(|()| add_lower_rungs(&mut ladder.wide)).ok()?;
        Some(ladder)
    }

    pub(super) fn toggle(&mut self, hash: u128) {
        self.note(hash);
        if self.pending.len() >= PENDING_WRITES {
            self.flush();
        }
    }

    /// The set's sketch of so many words, if a rung has that many.
    pub(super) fn sketch<K: Runged>(&self, words: usize) -> Result<Option<Sketch<K>>, Error> {
        let Some(rung) = K::rungs(self).iter().rfind(|rung| rung.buckets().len() >= words) else {
            return Ok(None);
        };
        let mut sketch = rung.fold(words)?;
        sketch.toggle_all(&Vec::from_iter(self.pending.iter().map(|&hash| K::of_hash(hash))));
        Ok(Some(sketch))
    }

    #[inline]
    fn note(&mut self, hash: u128) {
        self.parities.toggle(fingerprint_of(hash));
        self.pending.push(hash);
    }

    fn flush(&mut self) {
        let fingerprints = Vec::from_iter(self.pending.iter().map(|&hash| fingerprint_of(hash)));
        self.narrow.iter_mut().for_each(|rung| rung.toggle_all(&fingerprints));
        self.wide.iter_mut().for_each(|rung| rung.toggle_all(&self.pending));
        self.pending.clear();
    }
}

/// The largest size of rung that has at most so many words.
fn top_rung_words(most: usize) -> Option<usize> {
    let steps = (most / LOWEST_RUNG_WORDS).checked_ilog(RUNG_RATIO)?;
    Some(LOWEST_RUNG_WORDS * RUNG_RATIO.pow(steps))
}

fn add_lower_rungs<K: SketchKey>(rungs: &mut Vec<Sketch<K>>) -> Result<(), Error> {
    while let Some(last) = rungs.last().filter(|last| last.buckets().len() > LOWEST_RUNG_WORDS) {
        rungs.push(last.fold(last.buckets().len() / RUNG_RATIO)?);
    }
    Ok(())
}
