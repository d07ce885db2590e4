//! From a record to its *head* and back, as `docs/format.md` specifies it.
//!
//! The head takes the place of the first 8 bytes, and depends on all of them. Given the rest, it is a bijection of
//! those 8, so a cell is no wider than a record.

use siphasher::sip::SipHasher24;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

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

/// What a record adds to a sketch, beside its own bytes.
pub(super) struct Mixed {
    pub(super) key: u128,
    pub(super) checksum: u64,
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

    #[inline(always)]
    pub(super) fn mix(&self, record: &[u8]) -> Mixed {
        let (start, rest) = split(record);
        let (head, checksum) = match self {
            Self::Seeded(seed) => {
                let tweak = xxh3_64_with_seed(rest, *seed);
                (start ^ tweak, xxh3_64(&(u128::from(tweak) << 64 | u128::from(start)).to_le_bytes()))
            }
            Self::Secret { rounds, tweaks } => {
                let tweak = tweaks.hash(rest);
                (feistel(rounds, tweak, start, 0..FEISTEL_ROUNDS), keyed(rounds, CHECKSUM, tweak, start))
            }
        };
        Mixed { key: u128::from(first_word(rest)) << 64 | u128::from(head), checksum }
    }

    /// Turns the content of a pure cell into its record.
    pub(super) fn unmix(&self, cell: &mut [u8]) {
        let (head, rest) = split(cell);
        let start = match self {
            Self::Seeded(seed) => head ^ xxh3_64_with_seed(rest, *seed),
            Self::Secret { rounds, tweaks } => {
                feistel(rounds, tweaks.hash(rest), head, (0..FEISTEL_ROUNDS).rev())
            }
        };
        cell[..HEAD_BYTES].copy_from_slice(&start.to_le_bytes());
    }
}

pub(super) fn key_of_cell(cell: &[u8]) -> u128 {
    let (head, rest) = split(cell);
    u128::from(first_word(rest)) << 64 | u128::from(head)
}

#[inline(always)]
fn split(record: &[u8]) -> (u64, &[u8]) {
    let (start, rest) = record.split_first_chunk().expect("a record has at least 8 bytes");
    (u64::from_le_bytes(*start), rest)
}

/// The first 8 bytes, or all of them and then zeros.
#[inline(always)]
fn first_word(bytes: &[u8]) -> u64 {
    match bytes.first_chunk() {
        Some(&word) => u64::from_le_bytes(word),
        None => bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

/// Each round changes one half by a hash of the other, and so undoes itself.
fn feistel(secret: &SipHasher24, tweak: u64, mut block: u64, rounds: impl Iterator<Item = u8>) -> u64 {
    for round in rounds {
        let changed = if round % 2 == 0 { 0xffff_ffff_0000_0000 } else { 0xffff_ffff };
        block ^= keyed(secret, round, tweak, block & !changed) & changed;
    }
    block
}

fn keyed(secret: &SipHasher24, label: u8, tweak: u64, word: u64) -> u64 {
    let mut message = [label; 17];
    message[1..9].copy_from_slice(&tweak.to_le_bytes());
    message[9..].copy_from_slice(&word.to_le_bytes());
    secret.hash(&message)
}
