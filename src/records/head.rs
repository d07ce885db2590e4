//! From a record to its *head* and back, as `docs/format.md` specifies it.
//!
//! The head takes the place of the first 8 bytes, and depends on all of them. Given the rest, it is a bijection of
//! those 8, so a cell is no wider than a record.

use siphasher::sip::SipHasher24;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::kernels::{Kernel, Lanes, SIP_LANES, Sip, prefetch, splat_wide};

pub(super) const HEAD_BYTES: usize = 8;
/// The head and the next 8 bytes are the key that picks a record's cells.
pub(super) const KEY_BYTES: usize = 16;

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
    pub(super) fn secret(rounds: SipHasher24) -> Self {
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

/// How far ahead of the hashing the next records are loaded (`cargo bench -- records`).
const LEAD_BYTES: usize = 4096;

#[derive(Clone, Copy)]
pub(super) enum Direction<'a> {
    /// The records were copied from `source`, and what follows that is prefetched.
    ToHeads { source: &'a [u8] },
    ToRecords,
}

/// Turns the first 8 bytes of records into their heads, or back. It returns the XOR of the records' checksums.
pub(super) struct MixAll<'a> {
    pub(super) mixer: &'a Mixer,
    pub(super) direction: Direction<'a>,
    /// A record of `width` bytes starts every `stride` bytes.
    pub(super) cells: &'a mut [u8],
    pub(super) width: usize,
    pub(super) stride: usize,
}

impl Kernel for MixAll<'_> {
    type Output = u64;

    #[inline(always)]
    fn run<L: Lanes>(self) -> u64 {
        match *self.mixer {
            // XXH3 has a way for each range of lengths, and each of these arms compiles to one.
            Mixer::Seeded(seed) if self.width <= 24 => self.seeded(seed),
            Mixer::Seeded(seed) if self.width <= 40 => self.seeded(seed),
            Mixer::Seeded(seed) => self.seeded(seed),
            Mixer::Secret { rounds, tweaks } => self.under_secret::<L>(rounds.keys(), tweaks.keys()),
        }
    }
}

impl MixAll<'_> {
    #[inline(always)]
    fn seeded(self, seed: u64) -> u64 {
        let mut checksum = 0;
        for (at, cell) in self.cells.chunks_exact_mut(self.stride).enumerate() {
            let (before, rest) = split(&cell[..self.width]);
            let tweak = xxh3_64_with_seed(rest, seed);
            let start = match self.direction {
                Direction::ToHeads { source } => {
                    prefetch::item(source.as_ptr(), at * self.width + LEAD_BYTES);
                    before
                }
                Direction::ToRecords => before ^ tweak,
            };
            checksum ^= seeded_checksum(start, tweak);
            cell[..HEAD_BYTES].copy_from_slice(&(before ^ tweak).to_le_bytes());
        }
        checksum
    }

    #[inline(always)]
    fn under_secret<L: Lanes>(self, round_keys: (u64, u64), tweak_keys: (u64, u64)) -> u64 {
        let is_to_heads = matches!(self.direction, Direction::ToHeads { .. });
        let mut checksum = 0;
        for cells in self.cells.chunks_mut(SIP_LANES * self.stride) {
            let (mut words, mut rests) = ([0; SIP_LANES], [&[][..]; SIP_LANES]);
            for (lane, cell) in cells.chunks_exact(self.stride).enumerate() {
                (words[lane], rests[lane]) = split(&cell[..self.width]);
            }
            let mut sip = Sip::<L>::new(tweak_keys);
            sip.absorb_all(&rests);
            let tweaks = sip.finish();

            let before: L = bytemuck::cast(words);
            let mut after = before;
            // Each round changes one half by a hash of the other, and so undoes itself.
            for step in 0..FEISTEL_ROUNDS {
                let round = if is_to_heads { step } else { FEISTEL_ROUNDS - 1 - step };
                let hashes = keyed(round_keys, round, tweaks, after.and(splat_wide(!changed_by(round))));
                after = after.xor(hashes.and(splat_wide(changed_by(round))));
            }
            let starts = if is_to_heads { before } else { after };
            let checksums: [u64; SIP_LANES] = bytemuck::cast(keyed(round_keys, CHECKSUM, tweaks, starts));
            let after: [u64; SIP_LANES] = bytemuck::cast(after);
            for (lane, cell) in cells.chunks_exact_mut(self.stride).enumerate() {
                cell[..HEAD_BYTES].copy_from_slice(&after[lane].to_le_bytes());
                checksum ^= checksums[lane];
            }
        }
        checksum
    }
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
