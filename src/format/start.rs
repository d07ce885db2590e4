//! What both versions of the format share.

/// Not text in any encoding, and spoilt by a transfer that changes line ends.
pub(crate) const MAGIC: [u8; 8] = *b"\x89XORSKT\n";

pub(super) fn number(little_endian: &[u8]) -> u64 {
    little_endian.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}
