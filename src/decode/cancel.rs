//! Undoing anomalies: a key that was detected twice is not in the set.

use ahash::AHashMap;
use rayon::prelude::*;

use crate::filter::Filter;
use crate::key::Key;

const CHUNK_KEYS: usize = 1 << 16;

/// Removes equal keys in pairs, and returns the number of pairs. Only keys
/// among `suspects` may repeat. The new order depends on the old alone.
pub(crate) fn cancel_repeats<K: Key>(keys: &mut Vec<K>, suspects: &[K], threads: usize) -> usize {
    if suspects.is_empty() {
        return 0;
    }
    let filter = Filter::new(suspects);
    let sift = |(chunk, keys): (usize, &[K])| {
        let candidates = filter.candidates(keys);
        candidates.into_iter().map(move |at| chunk * CHUNK_KEYS + at)
    };
    let candidates: Vec<usize> = match threads {
        1 => keys.chunks(CHUNK_KEYS).enumerate().flat_map(sift).collect(),
        _ => keys.par_chunks(CHUNK_KEYS).enumerate().flat_map_iter(sift).collect(),
    };

    let mut unpaired = AHashMap::with_capacity(candidates.len());
    let mut paired = Vec::new();
    for at in candidates {
        if let Some(earlier) = unpaired.insert(keys[at], at) {
            unpaired.remove(&keys[at]);
            paired.extend([earlier, at]);
        }
    }
    paired.sort_unstable();
    for &at in paired.iter().rev() {
        keys.swap_remove(at);
    }
    paired.len() / 2
}
