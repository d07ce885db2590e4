//! A copy of another host's records, for when that is cheaper than a sketch.
//!
//! Keys are worked out again from the records, and travel only where that would give another.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::batch::{Batch, Feed, Passed, SPELT_BYTES, Spelt, spell_each};
use super::picks::{Picks, Place, keep};
use crate::input::keys::{FieldHasher, Recipe, fingerprint};
use crate::input::reading::Format;
use crate::input::values::identifier;
use crate::support::job::{Error, ErrorKind, Monitor, Result};
use crate::support::record::{Encoded, Records};
use crate::support::spill::Extent;
use crate::support::wire::{Wire, get_bytes};

/// The most that one piece may hold, packed or not.
pub(crate) const MAX_PIECE_BYTES: usize = 1 << 30;

/// Writes and reads the pieces of a copy.
pub(crate) struct Copier {
    recipe: Recipe,
    hashers: Vec<FieldHasher>,
}

impl Copier {
    pub(crate) fn new(recipe: &Recipe) -> Self {
        Self { recipe: recipe.clone(), hashers: FieldHasher::all(recipe) }
    }

    /// Gives a batch to `sink` in pieces. Each is a byte that is 1 if the rest is packed with zstd; then each
    /// record, and its key if need be.
    pub(crate) fn send(&self, batch: &dyn Batch, sink: impl Fn(Vec<u8>) -> Result<()>) -> Result<()> {
        let keys = Vec::from_iter(batch.keys().chunks_exact(self.recipe.key_bytes()));
        let mut piece = vec![0];
        spell_each(batch, &Vec::from_iter(0..keys.len() as u32), |at, record| {
            let is_implied =
                self.key_of(record).is_some_and(|implied| implied.to_le_bytes().starts_with(keys[at]));
            u8::put_list(record.0, &mut piece);
            u8::put_list(if is_implied { &[] } else { keys[at] }, &mut piece);
            if piece.len() < SPELT_BYTES && at + 1 < keys.len() {
                return Ok(());
            }
            let plain = std::mem::replace(&mut piece, vec![0]);
            sink(packed(&plain[1..]).unwrap_or(plain))
        })
    }

    fn key_of(&self, record: Encoded<'_>) -> Option<u64> {
        let recipe = &self.recipe;
        match recipe.format {
            Format::Files => None,
            Format::Lines => Some(recipe.fingerprint_line(record.content())),
            Format::Int | Format::U32Le | Format::U64Le => Some(record.number()),
            format if format.is_table() => {
                let hash = |(hasher, field): (&FieldHasher, Option<&[u8]>)| match field {
                    Some(text) if hasher.takes_bytes() => Some(hasher.of_text(text)),
                    _ => hasher.of_field(field.and_then(|text| str::from_utf8(text).ok())).ok(),
                };
                let mut hashes = self.hashers.iter().zip(record.fields()).map(hash);
                hashes.try_fold(0_u64, |sum, hash| Some(sum.wrapping_add(hash?))).map(fingerprint)
            }
            _ => {
                let digits: Vec<u8> =
                    record.content().iter().copied().filter(|&digit| digit != b'-').collect();
                let key = identifier::hex(&digits, recipe.record_bytes)?;
                let number = key.first_chunk().copied().map(u64::from_le_bytes);
                if recipe.fingerprints {
                    Some(recipe.fingerprint(&key[..recipe.record_bytes]))
                } else {
                    number
                }
            }
        }
    }

    fn read(&self, piece: &[u8], picks: Option<&[u32]>) -> Result<Box<dyn Batch>> {
        let broken = || Error::new(ErrorKind::Remote, "the records that came are malformed; try again");
        let unpacked =
            if piece.first() == Some(&1) { Some(unpacked(&piece[1..]).ok_or_else(broken)?) } else { None };
        let mut rest = unpacked.as_deref().or(piece.get(1..)).unwrap_or_default();
        let mut entries = Vec::new();
        while !rest.is_empty() {
            entries.push(get_bytes(&mut rest).map(Encoded).zip(get_bytes(&mut rest)).ok_or_else(broken)?);
        }
        keep(&mut entries, picks)?;
        let mut keys = Vec::new();
        let mut records = Records::default();
        let width = self.recipe.key_bytes();
        for (record, key) in entries {
            let columns = self.recipe.format.is_table().then_some(self.hashers.len());
            if !record.is_sound(columns) {
                return Err(broken());
            }
            match key {
                [] => keys.extend_from_slice(
                    self.key_of(record).ok_or_else(broken)?.to_le_bytes().get(..width).ok_or_else(broken)?,
                ),
                _ if key.len() == width => keys.extend_from_slice(key),
                _ => return Err(broken()),
            }
            records.push_encoded(record);
        }
        Ok(Box::new(Spelt { keys, records, passed: Passed::default() }))
    }

    pub(crate) fn feed(
        self,
        pieces: Arc<[Extent]>,
        picks: Option<Picks>,
        monitor: &Monitor,
    ) -> impl Feed + use<> {
        PieceFeed { copier: self, pieces, picks, next: AtomicUsize::new(0), monitor: monitor.clone() }
    }
}

fn packed(bytes: &[u8]) -> Option<Vec<u8>> {
    Some([vec![1], zstd::bulk::compress(bytes, 1).ok()?].concat())
}

fn unpacked(bytes: &[u8]) -> Option<Vec<u8>> {
    use std::io::Read;
    let mut out = Vec::new();
    zstd::Decoder::with_buffer(bytes).ok()?.take(MAX_PIECE_BYTES as u64).read_to_end(&mut out).ok()?;
    Some(out)
}

struct PieceFeed {
    copier: Copier,
    pieces: Arc<[Extent]>,
    picks: Option<Picks>,
    next: AtomicUsize,
    monitor: Monitor,
}

impl Feed for PieceFeed {
    fn next(&self) -> Option<(Place, Result<Box<dyn Batch>>)> {
        let at = self.next.fetch_add(1, Ordering::Relaxed);
        let (place, picks) = match &self.picks {
            Some(picks) => picks.batches.get(at).map(|(place, picks)| (*place, Some(picks)))?,
            None => (Place { start: at as u64, len: self.pieces.get(at)?.len(), ..Place::default() }, None),
        };
        let read = || {
            self.monitor.check()?;
            self.monitor.advance(place.len as u64);
            let picks = picks.map(Extent::items).transpose()?;
            self.copier.read(&self.pieces[place.start as usize].read()?, picks.as_deref())
        };
        Some((place, read()))
    }
}
