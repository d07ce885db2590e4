//! Records that are their own keys: integers, hex, UUIDs and packed binary.
//!
//! Keys of up to 16 bytes are numbers, which hex, UUIDs and `bin128` spell from
//! the most significant byte down. Keys of 32 bytes are bytes in that same order.

use std::sync::Arc;

use super::batch::{Batch, Passed};
use super::blocks::{Block, BlockParser, Opened};
use super::picks::keep;
use crate::input::bytes::Reader;
use crate::input::keys::Recipe;
use crate::input::reading::Format;
use crate::input::values::identifier::{hex, hex_digits, integer, uuid, uuid_text};
use crate::support::job::{Error, Result};
use crate::support::record::{Record, Records};

/// Appends the little-endian bytes of the key that `text` spells.
#[inline]
pub(crate) fn parse(text: &[u8], format: Format, recipe: &Recipe, out: &mut Vec<u8>) -> Result<()> {
    let width = recipe.record_bytes;
    let parsed = match format {
        Format::Int if width == 4 => integer(text)
            .and_then(|value| u32::try_from(value).ok())
            .map(|value| out.extend(value.to_le_bytes())),
        Format::Int => integer(text).map(|value| out.extend(value.to_le_bytes())),
        Format::Uuid => uuid(text).map(|value| out.extend(value.to_le_bytes())),
        // Short keys are numbers. Longer ones are digests, where another length is a fault.
        _ => Some(hex_digits(text))
            .filter(|digits| width <= 8 || digits.len() == recipe.digits)
            .and_then(|digits| hex(digits, width))
            .map(|key| out.extend_from_slice(&key[..width])),
    };
    parsed.ok_or_else(|| malformed(text, format, recipe))
}

#[cold]
fn malformed(text: &[u8], format: Format, recipe: &Recipe) -> Error {
    let expected = match format {
        Format::Int => format!("an integer from 0 to {}", u64::MAX >> (64 - 8 * recipe.record_bytes)),
        Format::Uuid => "a UUID".to_owned(),
        _ if recipe.record_bytes <= 8 => {
            format!("a key of up to {} hexadecimal digits", 2 * recipe.record_bytes)
        }
        _ => format!("a key of {} hexadecimal digits", recipe.digits),
    };
    let shown = String::from_utf8_lossy(&text[..text.len().min(80)]);
    Error::input(format!(
        "{shown:?} is not {expected}; correct it, skip a heading with --skip-rows, or use --format lines"
    ))
}

/// How a key prints.
fn spell(key: &[u8], format: Format, digits: usize) -> Record {
    let number =
        |bytes: &[u8]| bytes.iter().rev().fold(0_u128, |number, &byte| number << 8 | u128::from(byte));
    let digits = if format == Format::Hex { digits } else { 2 * key.len() };
    let text = match (format, key.len()) {
        (Format::Int | Format::U32Le | Format::U64Le, _) => return Record::Integer(number(key) as u64),
        (Format::Uuid, _) => uuid_text(number(key)),
        (_, 32) => const_hex::encode(key).split_off(64 - digits.min(64)),
        _ => format!("{:0digits$x}", number(key)),
    };
    Record::Text(text.into_bytes())
}

impl Recipe {
    /// What a key alone says of its record.
    pub(crate) fn record_of(&self, key: &[u8]) -> Record {
        match key.first_chunk() {
            Some(&hash) if self.fingerprints => Record::Fingerprint(u64::from_le_bytes(hash)),
            _ => spell(key, self.format, self.digits),
        }
    }
}

pub(crate) struct KeyBatch {
    records: Vec<u8>,
    fingerprints: Option<Vec<u64>>,
    passed: Passed,
    format: Format,
    width: usize,
    digits: usize,
}

impl KeyBatch {
    pub(crate) fn new(records: Vec<u8>, passed: Passed, recipe: &Recipe) -> Self {
        let hashes =
            records.chunks_exact(recipe.record_bytes).map(|record| recipe.fingerprint(record).to_le());
        let fingerprints = recipe.fingerprints.then(|| hashes.collect());
        Self { fingerprints, ..Self::of_keys(records, passed, recipe) }
    }

    pub(crate) fn of_keys(records: Vec<u8>, passed: Passed, recipe: &Recipe) -> Self {
        let format = recipe.format;
        let width = recipe.record_bytes;
        let digits = recipe.digits;
        Self { records, fingerprints: None, passed, format, width, digits }
    }
}

impl Batch for KeyBatch {
    fn keys(&self) -> &[u8] {
        self.fingerprints.as_deref().map_or(&self.records, bytemuck::cast_slice)
    }

    fn passed(&self) -> Passed {
        self.passed
    }

    fn spell(&self, picks: &[u32], out: &mut Records) {
        for key in picks.iter().map(|&pick| &self.records[pick as usize * self.width..][..self.width]) {
            out.push(&spell(key, self.format, self.digits));
        }
    }
}

struct Packed(Recipe);

pub(crate) fn open(reader: Reader, recipe: &Recipe) -> Opened {
    Opened::binary(reader, Packed(recipe.clone()))
}

impl BlockParser for Packed {
    fn cut(&self, bytes: &[u8]) -> usize {
        bytes.len() - bytes.len() % self.0.record_bytes
    }

    fn parse(self: Arc<Self>, block: Block, picks: Option<&[u32]>) -> Result<Box<dyn Batch>> {
        let width = self.0.record_bytes;
        let extra = block.len() % self.0.record_bytes;
        if extra != 0 {
            return Err(Error::input(format!(
                "the file ends mid-key, {extra} bytes into a key of {width}; check --format, or copy it again"
            )));
        }
        let mut records = match picks {
            None => block.to_vec(),
            Some(_) => {
                let mut keys = Vec::from_iter(block.chunks_exact(width));
                keep(&mut keys, picks).map(|()| keys.concat())?
            }
        };
        if width == 16 {
            records.as_chunks_mut::<16>().0.iter_mut().for_each(|key| key.reverse());
        }
        Ok(Box::new(KeyBatch::new(records, Passed::default(), &self.0)))
    }
}
