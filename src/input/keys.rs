//! Records that are their own keys: integers, hex, UUIDs and packed binary.
//!
//! Keys of up to 16 bytes are numbers, which hex, UUIDs and `bin128` spell from
//! the most significant byte down. Keys of 32 bytes are bytes in that same order.

use std::sync::Arc;

use super::blocks::{Block, Opened, Parser};
use super::part::Reader;
use super::{Batch, Format, Recipe, Record};
use crate::job::{Error, Result};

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

#[inline]
fn integer(text: &[u8]) -> Option<u64> {
    let digits = text.strip_prefix(b"+").unwrap_or(text);
    let (eights, rest) = digits.as_chunks::<8>();
    let mut value = 0_u64;
    for &eight in eights {
        // Neighbouring digits, then pairs, then fours are joined, each by one multiplication.
        let digits = u64::from_le_bytes(eight) ^ 0x3030_3030_3030_3030;
        if (digits | digits.wrapping_add(0x0606_0606_0606_0606)) & 0xf0f0_f0f0_f0f0_f0f0 != 0 {
            return None;
        }
        let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
        value =
            value.checked_mul(100_000_000)?.checked_add((fours * 10_000 + (fours >> 32)) & 0xffff_ffff)?;
    }
    for &digit in rest {
        value = value.checked_mul(10)?.checked_add(char::from(digit).to_digit(10)?.into())?;
    }
    (!digits.is_empty()).then_some(value)
}

pub(crate) fn hex_digits(text: &[u8]) -> &[u8] {
    text.strip_prefix(b"0x").or(text.strip_prefix(b"0X")).unwrap_or(text)
}

/// The value of each hexadecimal digit, and 255 for other bytes.
const NIBBLES: [u8; 256] = {
    let (mut table, mut value) = ([u8::MAX; 256], 0);
    while value < 16 {
        table[b"0123456789abcdef"[value] as usize] = value as u8;
        table[b"0123456789ABCDEF"[value] as usize] = value as u8;
        value += 1;
    }
    table
};

/// The key in the first `width` bytes.
fn hex(digits: &[u8], width: usize) -> Option<[u8; 32]> {
    if digits.is_empty() || digits.len() > 2 * width {
        return None;
    }
    let (mut key, mut seen) = ([0; 32], 0);
    for (byte, pair) in key.iter_mut().zip(digits.rchunks(2)) {
        for &digit in pair {
            let nibble = NIBBLES[usize::from(digit)];
            (*byte, seen) = (*byte << 4 | nibble, seen | nibble);
        }
    }
    if width == 32 {
        key.reverse();
    }
    (seen < 16).then_some(key)
}

/// A UUID with or without its hyphens, braces or `urn:uuid:`.
pub(crate) fn uuid(text: &[u8]) -> Option<u128> {
    let braced = text.strip_prefix(b"{").and_then(|text| text.strip_suffix(b"}"));
    let text = braced.or(text.strip_prefix(b"urn:uuid:")).unwrap_or(text);
    let mut digits = [0; 32];
    if text.len() == 36 && [8, 13, 18, 23].iter().all(|&at| text[at] == b'-') {
        for (hyphens, group) in [0..8, 8..12, 12..16, 16..20, 20..32].into_iter().enumerate() {
            digits[group.clone()].copy_from_slice(&text[group.start + hyphens..group.end + hyphens]);
        }
    } else {
        digits = text.try_into().ok()?;
    }
    hex(&digits, 16)?.first_chunk().copied().map(u128::from_le_bytes)
}

pub(crate) fn uuid_text(value: u128) -> String {
    let digits = format!("{value:032x}");
    [&digits[..8], &digits[8..12], &digits[12..16], &digits[16..20], &digits[20..]].join("-")
}

/// How a key prints.
fn spell(key: &[u8], format: Format, digits: usize) -> Record {
    let number =
        |bytes: &[u8]| bytes.iter().rev().fold(0_u128, |number, &byte| number << 8 | u128::from(byte));
    let digits = if format == Format::Hex { digits } else { 2 * key.len() };
    let text = match (format, key.len()) {
        (Format::Int | Format::U32Le | Format::U64Le, _) => return Record::Integer(number(key) as u64),
        (Format::Uuid, _) => uuid_text(number(key)),
        (_, 32) => {
            key.iter().map(|byte| format!("{byte:02x}")).collect::<String>().split_off(64 - digits.min(64))
        }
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
    blank: u64,
    format: Format,
    width: usize,
    digits: usize,
}

impl KeyBatch {
    pub(crate) fn new(records: Vec<u8>, blank: u64, recipe: &Recipe) -> Self {
        let hashes =
            records.chunks_exact(recipe.record_bytes).map(|record| recipe.fingerprint(record).to_le());
        let fingerprints = recipe.fingerprints.then(|| hashes.collect());
        Self {
            records,
            fingerprints,
            blank,
            format: recipe.format,
            width: recipe.record_bytes,
            digits: recipe.digits,
        }
    }
}

impl Batch for KeyBatch {
    fn keys(&self) -> &[u8] {
        self.fingerprints.as_deref().map_or(&self.records, bytemuck::cast_slice)
    }

    fn blank(&self) -> u64 {
        self.blank
    }

    fn records(&self, picks: &[usize]) -> Result<Vec<Record>> {
        let record =
            |&pick: &usize| spell(&self.records[pick * self.width..][..self.width], self.format, self.digits);
        Ok(picks.iter().map(record).collect())
    }
}

struct Packed(Recipe);

pub(crate) fn open_packed(reader: Reader, recipe: &Recipe) -> Opened {
    Opened { reader, line: 0, parser: Arc::new(Packed(recipe.clone())) }
}

impl Parser for Packed {
    fn cut(&self, bytes: &[u8]) -> usize {
        bytes.len() - bytes.len() % self.0.record_bytes
    }

    fn newline(&self) -> Option<u8> {
        None
    }

    fn parse(self: Arc<Self>, block: Block) -> Result<Box<dyn Batch>> {
        let (width, extra) = (self.0.record_bytes, block.len() % self.0.record_bytes);
        if extra != 0 {
            return Err(Error::input(format!(
                "the file ends mid-key, {extra} bytes into a key of {width}; check --format, or copy it again"
            )));
        }
        let mut records = block.to_vec();
        if width == 16 {
            records.as_chunks_mut::<16>().0.iter_mut().for_each(|key| key.reverse());
        }
        Ok(Box::new(KeyBatch::new(records, 0, &self.0)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_parse_as_the_standard_library_has_them() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200_000 {
            let mut text: Vec<u8> = (0..rng.usize(..23)).map(|_| rng.u8(b'0'..=b'9')).collect();
            if !text.is_empty() && rng.bool() {
                let at = rng.usize(..text.len());
                text[at] = rng.u8(..);
            }
            assert_eq!(
                integer(&text),
                str::from_utf8(&text).ok().and_then(|text| text.parse().ok()),
                "{text:?}"
            );
        }
    }
}
