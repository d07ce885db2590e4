//! Records that are their own keys: integers, hex, UUIDs and packed binary.
//!
//! Keys of up to 16 bytes are numbers, which hex, UUIDs and `bin128` spell from
//! the most significant byte down. Keys of 32 bytes are bytes in that same order.

use std::sync::Arc;

use arrow_buffer::Buffer;

use super::batch::{Batch, Passed};
use super::blocks::{Block, BlockParser, Opened};
use super::picks::keep;
use crate::input::bytes::Reader;
use crate::input::keys::{Recipe, Signs};
use crate::input::reading::Format;
use crate::input::values::identifier::uuid_text;
use crate::support::job::{Error, Result};
use crate::support::record::{Record, Records};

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
    records: Buffer,
    fingerprints: Option<Vec<u64>>,
    passed: Passed,
    format: Format,
    width: usize,
    digits: usize,
}

impl KeyBatch {
    pub(crate) fn new(records: impl Into<Buffer>, passed: Passed, recipe: &Recipe) -> Self {
        let records = records.into();
        let hashes =
            records.chunks_exact(recipe.record_bytes).map(|record| recipe.fingerprint(record).to_le());
        let fingerprints = recipe.fingerprints.then(|| hashes.collect());
        Self { fingerprints, ..Self::of_keys(records, passed, recipe) }
    }

    pub(crate) fn of_keys(records: impl Into<Buffer>, passed: Passed, recipe: &Recipe) -> Self {
        let format = recipe.format;
        let width = recipe.record_bytes;
        let digits = recipe.digits;
        Self { records: records.into(), fingerprints: None, passed, format, width, digits }
    }
}

impl Batch for KeyBatch {
    fn keys(&self) -> &[u8] {
        self.fingerprints.as_deref().map_or(self.records.as_slice(), bytemuck::cast_slice)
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
        let has_huge = width == 8
            && records.as_chunks().0.iter().fold(0, |all, &key| all | u64::from_le_bytes(key)) >> 63 == 1;
        let passed = Passed { signs: Signs { has_negative: false, has_huge }, ..Passed::default() };
        Ok(Box::new(KeyBatch::new(records, passed, &self.0)))
    }
}
