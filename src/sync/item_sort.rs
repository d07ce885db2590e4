//! Sorting many items by their bytes, with few visits to the bytes themselves.
//!
//! Entries are sorted by a number that holds seven bytes of their item. Those that tie are sorted by the next seven,
//! and so on. So a prefix that all share, such as a table's name, costs one quick pass for each seven bytes of it.

use super::arena::{Arena, Entry};

const DIGIT_BYTES: usize = 7;

/// Puts `entries` in the order of their items. Of equal items it keeps one, and vacates the others.
pub(super) fn sort_and_dedup(entries: Vec<Entry>, arena: &mut Arena) -> Vec<Entry> {
    let mut keyed = Vec::from_iter(entries.into_iter().map(|entry| (0, entry)));
    let mut repeats = Vec::new();
    // Stretches whose items agree in so many bytes.
    let mut unsorted = vec![(0..keyed.len(), 0)];
    while let Some((range, depth)) = unsorted.pop() {
        let mut start = range.start;
        let stretch = &mut keyed[range];
        for (key, entry) in stretch.iter_mut() {
            *key = digit(&arena.item(entry.place)[depth..]);
        }
        stretch.sort_unstable_by_key(|&(key, _)| key);
        for tied in stretch.chunk_by(|a, b| a.0 == b.0) {
            let end = start + tied.len();
            if tied.len() > 1 && goes_on(tied[0].0) {
                unsorted.push((start..end, depth + DIGIT_BYTES));
            } else if tied.len() > 1 {
                repeats.extend(start + 1..end);
            }
            start = end;
        }
    }

    const GONE: usize = usize::MAX;
    for at in repeats {
        arena.vacate(std::mem::replace(&mut keyed[at].1.place, GONE));
    }
    keyed.into_iter().map(|(_, entry)| entry).filter(|entry| entry.place != GONE).collect()
}

/// The first seven bytes, filled up with zeros, above the number of bytes up to eight.
#[inline]
fn digit(bytes: &[u8]) -> u64 {
    if let Some(&word) = bytes.first_chunk() {
        return u64::from_be_bytes(word) & !0xff | 8;
    }
    let mut word = [0; 8];
    word[..bytes.len()].copy_from_slice(bytes);
    u64::from_be_bytes(word) | bytes.len() as u64
}

fn goes_on(digit: u64) -> bool {
    digit & 0xff > DIGIT_BYTES as u64
}
