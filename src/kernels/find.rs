//! Finding the separators in text, 64 bytes at a time.

use super::{Kernel, Lanes};

/// The positions of `byte`, which is not 0, in under 4 GiB of `bytes`.
pub(crate) struct FindByte<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) byte: u8,
}

impl Kernel for FindByte<'_> {
    type Output = Vec<u32>;

    #[inline(always)]
    fn run<L: Lanes>(self) -> Vec<u32> {
        let mut found = Positions::new(self.bytes);
        for at in (0..self.bytes.len()).step_by(64) {
            found.push::<L>(load::<L>(self.bytes, at, 0).bytes_equal(self.byte), at);
        }
        found.finish()
    }
}

/// The positions of the delimiters and line ends of CSV that lie outside
/// quotes, and whether any quote is doubled.
///
/// Quotes are taken to open and close in turn. If one is out of place for that,
/// the answer is `None`, and the text needs a parser that knows its state.
#[cfg(feature = "csv")]
pub(crate) struct FindFields<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) delimiter: u8,
}

#[cfg(feature = "csv")]
impl Kernel for FindFields<'_> {
    type Output = Option<(Vec<u32>, bool)>;

    #[inline(always)]
    fn run<L: Lanes>(self) -> Self::Output {
        let mut found = Positions::new(self.bytes);
        // Carried from one chunk's last byte: all ones inside quotes; 1 after a separator; 1 after a closing quote.
        let (mut inside, mut after_separator, mut after_close) = (0_u64, 1, 0);
        let (mut misplaced, mut doubled) = (0, 0);
        for at in (0..self.bytes.len()).step_by(64) {
            let chunk = load::<L>(self.bytes, at, b'\n');
            let quotes = chunk.bytes_equal(b'"');
            let separators =
                chunk.bytes_equal(self.delimiter) | chunk.bytes_equal(b'\n') | chunk.bytes_equal(b'\r');
            let quoted =
                [1, 2, 4, 8, 16, 32].into_iter().fold(quotes, |parity, shift| parity ^ parity << shift)
                    ^ inside;
            let (opens, closes) = (quotes & quoted, quotes & !quoted);
            let (field_starts, past_close) = (separators << 1 | after_separator, closes << 1 | after_close);

            misplaced |= opens & !(field_starts | past_close) | past_close & !(separators | quotes);
            doubled |= opens & past_close;
            found.push::<L>(separators & !quoted, at);
            (inside, after_separator, after_close) =
                ((quoted >> 63).wrapping_neg(), separators >> 63, closes >> 63);
        }
        let mut found = found.finish();
        found.truncate(found.partition_point(|&at| (at as usize) < self.bytes.len()));
        (misplaced | inside == 0).then_some((found, doubled != 0))
    }
}

/// The 64 bytes from `at`, with `padding` past the end.
#[inline(always)]
fn load<L: Lanes>(bytes: &[u8], at: usize, padding: u8) -> L {
    match bytes[at..].first_chunk::<64>() {
        Some(chunk) => bytemuck::cast(*chunk),
        None => {
            let mut chunk = [padding; 64];
            chunk[..bytes.len() - at].copy_from_slice(&bytes[at..]);
            bytemuck::cast(chunk)
        }
    }
}

/// A list with room to write a whole chunk's positions at once.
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
    fn push<L: Lanes>(&mut self, bits: u64, base: usize) {
        if self.slots.len() < self.len + 64 {
            self.slots.resize(self.len + 1024, 0);
        }
        let out = self.slots[self.len..].first_chunk_mut().expect("room was just made");
        L::positions(bits, base as u32, out);
        self.len += bits.count_ones() as usize;
    }

    #[inline(always)]
    fn finish(mut self) -> Vec<u32> {
        self.slots.truncate(self.len);
        self.slots
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::Backend;

    #[test]
    fn every_back_end_finds_the_same_bytes() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in (0..200).chain([5000]) {
            let spread = rng.u8(1..20);
            let bytes: Vec<u8> = (0..len).map(|_| rng.u8(1..=spread)).collect();
            let expected: Vec<u32> = (0..len).filter(|&at| bytes[at as usize] == 1).collect();
            for backend in Backend::available() {
                assert_eq!(backend.run(FindByte { bytes: &bytes, byte: 1 }), expected, "{backend}");
            }
        }
    }
}
