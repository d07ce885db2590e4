//! Building in the cache: each further thread fills a copy of the sketch, and the copies are merged.

use super::Sketch;
use super::merge::xor_arrays;
use crate::feed::Feeder;
use crate::key::Key;

/// Toggles all that is left in `feeder`, which is at most `keys` keys, on up to `threads` threads.
pub(super) fn toggle<K: Key>(
    sketch: &mut Sketch<K>,
    feeder: &mut Feeder<'_, K>,
    threads: usize,
    keys: usize,
) {
    // Where memory is short, fewer threads share the work.
    let blank = || Sketch::with_checks(sketch.backend, sketch.params, sketch.checks.blank()).ok();
    let mut copies: Vec<Sketch<K>> = std::iter::from_fn(blank).take(threads - 1).collect();

    let prefetch = sketch.workload(keys, threads).prefetch();
    let mut workers = Vec::from_iter(std::iter::once(&mut *sketch).chain(&mut copies));
    feeder.feed(&mut workers, |sketch, piece| {
        sketch.toggle_directly(piece, prefetch);
        piece.len()
    });

    if !copies.is_empty() {
        let arrays = Vec::from_iter(copies.iter().map(|copy| bytemuck::cast_slice(copy.buckets())));
        xor_arrays(sketch.backend, bytemuck::cast_slice_mut(&mut sketch.buckets), &arrays, threads);
        copies.iter().for_each(|copy| sketch.checks.merge(&copy.checks));
    }
}
