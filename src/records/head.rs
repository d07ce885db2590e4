//! From a record to its *head* and back, as `docs/format.md` specifies it.
//!
//! The head takes the place of the first 8 bytes, and depends on all of them. Given the rest, it is a bijection of
//! those 8, so a cell is no wider than a record.

use siphasher::sip::SipHasher24;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::cells::{copy_item, first_bytes, stride_for};
use super::secret::Secret;
use crate::kernels::{Kernel, Lanes, SIP_LANES, Sip, prefetch, splat_wide};

pub(super) const HEAD_BYTES: usize = 8;

const FEISTEL_ROUNDS: u8 = 6;
/// The first byte of what the secret hashes: a round's number, or one of these.
const CHECKSUM: u8 = 6;
const IDENTITY: u8 = 7;
const TWEAK_KEY: [u8; 2] = [8, 9];

#[derive(Clone, Copy)]
pub(super) enum Mixer {
    Seeded(u64),
    Secret { rounds: SipHasher24, tweaks: SipHasher24 },
}

impl Mixer {
    pub(super) fn secret(secret: &Secret) -> Self {
        let rounds = SipHasher24::new_with_keys(secret.derive(0), secret.derive(1));
        let [first, second] = TWEAK_KEY.map(|label| rounds.hash(&[label]));
        Self::Secret { rounds, tweaks: SipHasher24::new_with_keys(first, second) }
    }

    /// What tells secrets apart without giving them away. It is 0 only where there is none.
    pub(super) fn identity(&self) -> u64 {
        match self {
            Self::Seeded(_) => 0,
            Self::Secret { rounds, .. } => rounds.hash(&[IDENTITY]) | 1,
        }
    }

    /// The head and the checksum of one record. [`MixAll`] gives the same for many.
    pub(super) fn mix(&self, record: &[u8]) -> (u64, u64) {
        let (start, rest) = split(record);
        match self {
            Self::Seeded(seed) => {
                let tweak = xxh3_64_with_seed(rest, *seed);
                (start ^ tweak, seeded_checksum(start, tweak))
            }
            Self::Secret { rounds, tweaks } => {
                let tweak = tweaks.hash(rest);
                let keyed = |label: u8, word: u64| {
                    let mut message = [label; 17];
                    message[1..9].copy_from_slice(&tweak.to_le_bytes());
                    message[9..].copy_from_slice(&word.to_le_bytes());
                    rounds.hash(&message)
                };
                let mut head = start;
                for round in 0..FEISTEL_ROUNDS {
                    head ^= keyed(round, head & !changed_by(round)) & changed_by(round);
                }
                (head, keyed(CHECKSUM, start))
            }
        }
    }
}

/// The key of a record that has this head.
#[inline(always)]
pub(super) fn key_of(head: u64, record: &[u8]) -> u128 {
    first_bytes(record) >> 64 << 64 | u128::from(head)
}

/// Makes the cell and the key of each record, and returns the XOR of their checksums. It prefetches as many
/// records again, from those that follow.
pub(super) struct MixAll<'a> {
    pub(super) mixer: &'a Mixer,
    pub(super) packed: &'a [u8],
    pub(super) width: usize,
    /// The cells lie as in a sketch. Those of a cell's bytes that are past the width stay as they are.
    pub(super) cells: &'a mut [u8],
    pub(super) keys: &'a mut [u128],
}

impl Kernel for MixAll<'_> {
    type Output = u64;

    #[inline(always)]
    fn run<L: Lanes>(self) -> u64 {
        match *self.mixer {
            Mixer::Seeded(seed) => self.seeded(seed),
            Mixer::Secret { rounds, tweaks } => self.under_secret::<L>(rounds.keys(), tweaks.keys()),
        }
    }
}

impl MixAll<'_> {
    /// XXH3 is inlined only for a constant length, which pays where records are short.
    #[inline(never)]
    fn seeded(self, seed: u64) -> u64 {
        macro_rules! with_constant_widths {
            ($($width:literal)*) => {
                match self.width {
                    $($width => self.seeded_at($width, seed),)*
                    width => self.seeded_at(width, seed),
                }
            };
        }
        with_constant_widths!(8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32)
    }

    #[inline(always)]
    fn seeded_at(self, width: usize, seed: u64) -> u64 {
        let mut checksum = 0;
        let cells = self.cells.chunks_exact_mut(stride_for(width)).zip(self.keys);
        for (record, (cell, key)) in self.packed.chunks_exact(width).zip(cells) {
            let (start, rest) = split(record);
            let tweak = xxh3_64_with_seed(rest, seed);
            checksum ^= seeded_checksum(start, tweak);
            *key = make_cell(cell, start ^ tweak, record, self.packed.len());
        }
        checksum
    }

    #[inline(always)]
    fn under_secret<L: Lanes>(self, round_keys: (u64, u64), tweak_keys: (u64, u64)) -> u64 {
        let mut checksum = 0;
        let mut cells = self.cells.chunks_exact_mut(stride_for(self.width)).zip(self.keys);
        for records in self.packed.chunks(SIP_LANES * self.width) {
            let (starts, tweaks) = first_words_and_tweaks::<L>(records, self.width, tweak_keys);
            let heads: [u64; SIP_LANES] =
                bytemuck::cast(feistel(round_keys, tweaks, starts, 0..FEISTEL_ROUNDS));
            let checksums: [u64; SIP_LANES] = bytemuck::cast(keyed(round_keys, CHECKSUM, tweaks, starts));
            for (lane, (record, (cell, key))) in records.chunks_exact(self.width).zip(&mut cells).enumerate()
            {
                *key = make_cell(cell, heads[lane], record, self.packed.len());
                checksum ^= checksums[lane];
            }
        }
        checksum
    }
}

/// Returns the key. Meanwhile it prefetches the record that starts `lead` bytes after this one.
#[inline(always)]
fn make_cell(cell: &mut [u8], head: u64, record: &[u8], lead: usize) -> u128 {
    for line in 0..record.len().div_ceil(64) {
        prefetch::item(record.as_ptr(), lead + 64 * line);
    }
    copy_item(&mut cell[..record.len()], record);
    cell[..HEAD_BYTES].copy_from_slice(&head.to_le_bytes());
    key_of(head, record)
}

/// Turns cells that lie end to end into their records, and returns the XOR of their checksums.
pub(super) struct UnmixAll<'a> {
    pub(super) mixer: &'a Mixer,
    pub(super) cells: &'a mut [u8],
    pub(super) width: usize,
}

impl Kernel for UnmixAll<'_> {
    type Output = u64;

    #[inline(always)]
    fn run<L: Lanes>(self) -> u64 {
        let mut checksum = 0;
        match *self.mixer {
            Mixer::Seeded(seed) => {
                for cell in self.cells.chunks_exact_mut(self.width) {
                    let (head, rest) = split(cell);
                    let tweak = xxh3_64_with_seed(rest, seed);
                    checksum ^= seeded_checksum(head ^ tweak, tweak);
                    cell[..HEAD_BYTES].copy_from_slice(&(head ^ tweak).to_le_bytes());
                }
            }
            Mixer::Secret { rounds, tweaks } => {
                for cells in self.cells.chunks_mut(SIP_LANES * self.width) {
                    let (heads, tweaks) = first_words_and_tweaks::<L>(cells, self.width, tweaks.keys());
                    let starts = feistel(rounds.keys(), tweaks, heads, (0..FEISTEL_ROUNDS).rev());
                    let checksums = keyed(rounds.keys(), CHECKSUM, tweaks, starts);
                    let [starts, checksums]: [[u64; SIP_LANES]; 2] = bytemuck::cast([starts, checksums]);
                    for (lane, cell) in cells.chunks_exact_mut(self.width).enumerate() {
                        cell[..HEAD_BYTES].copy_from_slice(&starts[lane].to_le_bytes());
                        checksum ^= checksums[lane];
                    }
                }
            }
        }
        checksum
    }
}

/// For up to a vector of items, their first 8 bytes and the SipHash of their others.
#[inline(always)]
fn first_words_and_tweaks<L: Lanes>(items: &[u8], width: usize, keys: (u64, u64)) -> (L, L) {
    let (mut words, mut rests) = ([0; SIP_LANES], [&[][..]; SIP_LANES]);
    for (lane, item) in items.chunks_exact(width).enumerate() {
        (words[lane], rests[lane]) = split(item);
    }
    let mut sip = Sip::new(keys);
    sip.absorb_all(&rests);
    (bytemuck::cast(words), sip.finish())
}

/// Each round changes one half by a hash of the other, and so undoes itself.
#[inline(always)]
fn feistel<L: Lanes>(keys: (u64, u64), tweaks: L, mut blocks: L, rounds: impl Iterator<Item = u8>) -> L {
    for round in rounds {
        let hashes = keyed(keys, round, tweaks, blocks.and(splat_wide(!changed_by(round))));
        blocks = blocks.xor(hashes.and(splat_wide(changed_by(round))));
    }
    blocks
}

/// In each lane, the SipHash of 17 bytes: the label, the tweak and the word.
#[inline(always)]
fn keyed<L: Lanes>(keys: (u64, u64), label: u8, tweaks: L, words: L) -> L {
    let mut sip = Sip::new(keys);
    sip.absorb(tweaks.shl_wide(8).or(splat_wide(label.into())));
    sip.absorb(words.shl_wide(8).or(tweaks.shr_wide(56)));
    sip.absorb(words.shr_wide(56).or(splat_wide(17 << 56)));
    sip.finish()
}

/// The half of the head that a round changes.
#[inline(always)]
fn changed_by(round: u8) -> u64 {
    if round.is_multiple_of(2) { 0xffff_ffff_0000_0000 } else { 0xffff_ffff }
}

#[inline(always)]
fn seeded_checksum(start: u64, tweak: u64) -> u64 {
    xxh3_64(&(u128::from(tweak) << 64 | u128::from(start)).to_le_bytes())
}

#[inline(always)]
fn split(record: &[u8]) -> (u64, &[u8]) {
    let (start, rest) = record.split_first_chunk().expect("a record has at least 8 bytes");
    (u64::from_le_bytes(*start), rest)
}
