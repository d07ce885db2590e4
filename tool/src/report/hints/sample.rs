//! Drawing records from a difference, so that both sides give the same ones.
//!
//! A record and what it has become have different hashes, so those cannot choose them. But most of a row's fields stay
//! as they were. So there is a *draw* by the hash of each of the first columns, and afterwards the one serves in which
//! the sides meet most often. A line is drawn by what no hint would change in it.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use ahash::AHashSet;
use unicode_normalization::UnicodeNormalization;
use xxhash_rust::xxh3::xxh3_64;

use super::Counted;
use crate::note::{Among, Count};
use crate::support::job::lock;
use crate::support::record::{Encoded, Origin};

/// A draw is to have about so many records. A difference of no more is looked at whole.
const RECORDS: u64 = 4000;
const DRAWN_COLUMNS: usize = 12;

/// The bytes of all draws together.
const MAX_BYTES: usize = 16 << 20;
/// The bytes that a drawn record takes beside its own.
const ENTRY_BYTES: usize = 64;
const MAX_FIELDS: usize = 400_000;

pub(crate) struct Sample {
    /// The first goes by whole records, and the others by a column each.
    draws: Vec<Draw>,
}

struct Draw {
    /// A record is drawn if its hash is no more than this, which halves whenever the draw outgrows its bytes.
    threshold: AtomicU64,
    held: Mutex<Held>,
}

#[derive(Default)]
struct Held {
    records: Vec<(u64, Origin, Vec<u8>)>,
    bytes: usize,
    /// A record was too long to hold.
    has_gaps: bool,
}

/// Some records of A and of B.
pub(super) struct Drawn<'a> {
    pub(super) ours: Vec<Encoded<'a>>,
    pub(super) theirs: Vec<Encoded<'a>>,
    among: Among,
}

impl Drawn<'_> {
    pub(super) fn count(&self, some: usize, all: usize) -> Count {
        Count { some: some as u64, all: all as u64, among: self.among }
    }

    pub(super) fn of_ours(&self) -> Counted {
        Counted { all: self.ours.len() as u64, among: self.among }
    }
}

impl Sample {
    /// For about `expected` records. If a key pairs them, draws have to pair only those whose keys are respelt.
    pub(crate) fn new(expected: u64, is_keyed: bool) -> Self {
        let is_whole = expected <= RECORDS;
        let threshold = if is_whole { u64::MAX } else { u64::MAX / expected * RECORDS };
        let draw = |_| Draw { threshold: threshold.into(), held: Mutex::default() };
        let by_columns = match (is_whole, is_keyed) {
            (true, _) => 0,
            (_, true) => DRAWN_COLUMNS / 4,
            _ => DRAWN_COLUMNS,
        };
        Self { draws: (0..=by_columns).map(draw).collect() }
    }

    #[inline]
    pub(crate) fn offer(&self, record: Encoded<'_>, side: Origin) {
        if record.is_text() {
            return self.draws[0].offer(skeleton_hash(record.content()), record, side, MAX_BYTES);
        }
        if !record.is_row() {
            return;
        }
        let most_bytes = MAX_BYTES / self.draws.len();
        // The one column of a narrow table is drawn as a line is.
        let is_narrow = record.fields().nth(1).is_none();
        self.draws[0].offer(xxh3_64(record.0), record, side, most_bytes);
        for (draw, field) in self.draws[1..].iter().zip(record.fields()) {
            let field = field.unwrap_or_default();
            let hash = if is_narrow { skeleton_hash(field) } else { xxh3_64(unpadded(field)) };
            draw.offer(hash, record, side, most_bytes);
        }
    }

    /// Records that stand for their side, and then those among which both sides have the same ones.
    pub(super) fn drawn(&mut self, columns: usize) -> [Drawn<'_>; 2] {
        for draw in &self.draws {
            lock(&draw.held).records.sort_unstable();
        }
        let best = (0..self.draws.len()).rev().max_by_key(|&at| self.draws[at].meetings()).unwrap_or(0);
        let draws = self.draws.iter_mut().map(|draw| {
            let held = draw.held.get_mut().unwrap_or_else(|poisoned| poisoned.into_inner());
            (&*held, *draw.threshold.get_mut() == u64::MAX && !held.has_gaps)
        });
        let draws = Vec::from_iter(draws);
        [draws[0], draws[best]].map(|(held, is_whole)| {
            let most = (MAX_FIELDS / columns.max(1)).max(2);
            let among =
                if is_whole && held.records.len() <= most { Among::Differing } else { Among::Sampled };
            let [ours, theirs] = Origin::BOTH.map(|wanted| {
                let of_side = held.records.iter().filter(|&&(_, side, _)| side == wanted);
                of_side.map(|(_, _, record)| Encoded(record)).take(most).collect()
            });
            Drawn { ours, theirs, among }
        })
    }
}

impl Draw {
    #[inline]
    fn offer(&self, hash: u64, record: Encoded<'_>, side: Origin, most_bytes: usize) {
        if hash <= self.threshold.load(Ordering::Relaxed) {
            self.add(hash, record, side, most_bytes);
        }
    }

    fn add(&self, hash: u64, record: Encoded<'_>, side: Origin, most_bytes: usize) {
        let held = &mut *lock(&self.held);
        let mut threshold = self.threshold.load(Ordering::Relaxed);
        if hash > threshold {
            return;
        }
        if record.0.len() > most_bytes / 4 {
            held.has_gaps = true;
            return;
        }
        held.records.push((hash, side, record.0.to_vec()));
        held.bytes += record.0.len() + ENTRY_BYTES;
        while held.bytes > most_bytes {
            threshold /= 2;
            held.records.retain(|&(hash, ..)| hash < threshold);
            held.bytes = held.records.iter().map(|(_, _, record)| record.len() + ENTRY_BYTES).sum();
        }
        self.threshold.store(threshold, Ordering::Relaxed);
    }

    /// How many hashes both sides have.
    fn meetings(&self) -> usize {
        let held = lock(&self.held);
        let [ours, theirs] = Origin::BOTH.map(|wanted| {
            AHashSet::from_iter(
                held.records.iter().filter(|(_, side, _)| *side == wanted).map(|(hash, ..)| *hash),
            )
        });
        ours.intersection(&theirs).count()
    }
}

/// An id without the spaces and zeros that may pad it.
#[inline]
fn unpadded(field: &[u8]) -> &[u8] {
    let field = field.trim_ascii();
    &field[field.iter().take_while(|&&byte| byte == b'0').count()..]
}

/// A hash of a text that its padding, its Unicode form and a Western encoding do not change.
#[inline]
fn skeleton_hash(text: &[u8]) -> u64 {
    const ENOUGH_CHARACTERS: usize = 128;
    let mut visible = [0; ENOUGH_CHARACTERS];
    // A short line with nothing to leave out takes no branch for each byte.
    let is_visible = |byte: &u8| (b'!'..0x80).contains(byte);
    if text.len() <= ENOUGH_CHARACTERS && text.iter().fold(true, |all, byte| all & is_visible(byte)) {
        visible.iter_mut().zip(text).for_each(|(kept, byte)| *kept = byte | 0x20);
        return xxh3_64(&visible[..text.len()]);
    }
    // The length of the visible ASCII so far, and the same before the last character.
    let (mut kept, mut before_last) = (0, 0);
    let mut other_bytes = 0;
    for &byte in text {
        match byte {
            ..=b' ' => {}
            b'!'..0x80 if kept == ENOUGH_CHARACTERS => break,
            b'!'..0x80 => {
                visible[kept] = byte | 0x20;
                (before_last, kept) = (kept, kept + 1);
            }
            // A combining accent starts with these, and takes its letter out of ASCII.
            0xcc | 0xcd => kept = before_last,
            _ => (before_last, other_bytes) = (kept, other_bytes + 1),
        }
    }
    // Another script has too little ASCII to tell its lines apart.
    if other_bytes > 2 * kept
        && let Ok(text) = str::from_utf8(text)
    {
        let visible = text.nfd().filter(|character| !character.is_whitespace()).take(ENOUGH_CHARACTERS);
        return xxh3_64(String::from_iter(visible).as_bytes());
    }
    xxh3_64(&visible[..kept])
}
