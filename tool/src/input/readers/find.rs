//! Finding the separators in text, 64 bytes at a time.

use crate::support::vectors::{Scan, Vectors};

/// Room is made for so many chunks at once, so that the loops over them call nothing and keep their registers.
const GROUP: usize = 16;

/// The positions of `byte`, which is not 0, in under 4 GiB of `bytes`.
pub(crate) struct FindByte<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) byte: u8,
}

impl Scan for FindByte<'_> {
    type Output = Vec<u32>;

    #[inline(always)]
    fn run<V: Vectors>(self) -> Vec<u32> {
        let mut found = Positions::new(self.bytes);
        let text = Padded::new(self.bytes, 0);
        for group in text.groups() {
            let mut room = found.room();
            for (at, chunk) in group {
                room.push_few::<V>(V::equal(chunk, self.byte), at);
            }
            found.len += room.used;
        }
        found.finish()
    }
}

/// The delimiters and line ends that lie outside quotes.
pub(crate) struct Separators {
    pub(crate) positions: Vec<u32>,
    /// How many of them are delimiters.
    pub(crate) delimiters: usize,
    /// Whether a quote may be doubled.
    pub(crate) doubled: bool,
}

/// The separators of CSV.
///
/// Quotes are taken to open and close in turn. If one is out of place for that,
/// the answer is `None`, and the text needs a parser that knows its state.
pub(crate) struct FindFields<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) delimiter: u8,
}

impl Scan for FindFields<'_> {
    type Output = Option<Separators>;

    #[inline(always)]
    fn run<V: Vectors>(self) -> Self::Output {
        let mut found = Positions::new(self.bytes);
        // Carried from one chunk's last byte: all ones inside quotes; 1 after a separator; 1 after a closing quote.
        let mut inside = 0_u64;
        let mut after_separator = 1;
        let mut after_close = 0;
        let (mut misplaced, mut doubled, mut delimiter_count) = (0, 0, 0);
        let text = Padded::new(self.bytes, b'\n');
        for (number, group) in text.groups().enumerate() {
            let mut masks = [0; GROUP];
            for (mask, (_, chunk)) in masks.iter_mut().zip(group) {
                let quotes = V::equal(chunk, b'"');
                let delimiters = V::equal(chunk, self.delimiter);
                let separators = delimiters | V::equal(chunk, b'\n') | V::equal(chunk, b'\r');
                let quoted =
                    [1, 2, 4, 8, 16, 32].into_iter().fold(quotes, |parity, shift| parity ^ parity << shift)
                        ^ inside;
                let (opens, closes) = (quotes & quoted, quotes & !quoted);
                let field_starts = separators << 1 | after_separator;
                let past_close = closes << 1 | after_close;

                misplaced |= opens & !(field_starts | past_close) | past_close & !(separators | quotes);
                doubled |= opens & past_close;
                *mask = separators & !quoted;
                delimiter_count += (delimiters & !quoted).count_ones() as usize;
                inside = (quoted >> 63).wrapping_neg();
                after_separator = separators >> 63;
                after_close = closes >> 63;
            }
            let mut room = found.room();
            for (at, mask) in masks.into_iter().enumerate() {
                room.push::<V>(mask, 64 * (GROUP * number + at));
            }
            found.len += room.used;
        }
        let mut positions = found.finish();
        positions.truncate(positions.partition_point(|&at| (at as usize) < self.bytes.len()));
        let separators = Separators { positions, delimiters: delimiter_count, doubled: doubled != 0 };
        (misplaced | inside == 0).then_some(separators)
    }
}

/// Text in whole chunks, of which the last may be filled up.
struct Padded<'a> {
    whole: &'a [[u8; 64]],
    last: [u8; 64],
    len: usize,
}

impl<'a> Padded<'a> {
    #[inline(always)]
    fn new(bytes: &'a [u8], padding: u8) -> Self {
        let ((whole, rest), mut last) = (bytes.as_chunks(), [padding; 64]);
        last[..rest.len()].copy_from_slice(rest);
        Self { whole, last, len: bytes.len().div_ceil(64) }
    }

    /// The chunks, each with its offset, up to [`GROUP`] at a time.
    #[inline(always)]
    fn groups(&self) -> impl Iterator<Item = impl Iterator<Item = (usize, &[u8; 64])>> {
        let chunk = |at: usize| (64 * at, self.whole.get(at).unwrap_or(&self.last));
        (0..self.len).step_by(GROUP).map(move |first| (first..self.len.min(first + GROUP)).map(chunk))
    }
}

/// The first `len` slots have been found.
struct Positions {
    slots: Vec<u32>,
    len: usize,
}

impl Positions {
    #[inline(always)]
    fn new(bytes: &[u8]) -> Self {
        Self { slots: Vec::with_capacity(bytes.len() / 8), len: 0 }
    }

    #[inline(always)]
    fn room(&mut self) -> Room<'_> {
        if self.slots.len() < self.len + 64 * GROUP {
            self.slots.resize(self.len + 2 * 64 * GROUP, 0);
        }
        Room { slots: self.slots[self.len..].first_chunk_mut().expect("room was just made"), used: 0 }
    }

    #[inline(always)]
    fn finish(mut self) -> Vec<u32> {
        self.slots.truncate(self.len);
        self.slots
    }
}

/// A slot for each byte of a group, so that a whole chunk's positions can be written at once.
struct Room<'a> {
    slots: &'a mut [u32; 64 * GROUP],
    used: usize,
}

impl Room<'_> {
    #[inline(always)]
    fn free(&mut self) -> &mut [u32; 64] {
        self.slots[self.used..].first_chunk_mut().expect("a chunk takes at most 64 slots")
    }

    #[inline(always)]
    fn push<V: Vectors>(&mut self, bits: u64, base: usize) {
        V::positions(bits, base as u32, self.free());
        self.used += bits.count_ones() as usize;
    }

    /// The same, and quicker where lines have over 32 bytes.
    #[inline(always)]
    fn push_few<V: Vectors>(&mut self, bits: u64, base: usize) {
        if bits.count_ones() > 2 {
            return self.push::<V>(bits, base);
        }
        let first_two = [bits, bits & bits.wrapping_sub(1)].map(|bits| base as u32 + bits.trailing_zeros());
        self.free()[..2].copy_from_slice(&first_two);
        self.used += bits.count_ones() as usize;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use xorsketch::Backend;

    #[test]
    fn every_back_end_finds_the_same_bytes() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in (0..200).chain([5000]) {
            let spread = rng.u8(1..80);
            let bytes: Vec<u8> = (0..len).map(|_| rng.u8(1..=spread)).collect();
            let expected: Vec<u32> = (0..len).filter(|&at| bytes[at as usize] == 1).collect();
            for backend in Backend::available() {
                assert_eq!(FindByte { bytes: &bytes, byte: 1 }.run_on(backend), expected, "{backend}");
            }
        }
    }
}
