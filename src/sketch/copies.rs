//! Building in the cache: each further thread fills a copy of the sketch, and the copies are merged.

use std::sync::{Mutex, PoisonError};

use super::Sketch;
use super::merge::xor_arrays;
use crate::feed::Feeder;
use crate::key::Key;
use crate::memory::Buckets;

/// Where one thread's keys go.
enum Target<K: Key> {
    Original,
    /// A thread makes its copy with its first keys, while the others work.
    Undecided,
    Copy(Box<Sketch<K>>),
}

/// Toggles all that is left in `feeder`, which is at most `keys` keys, on up to `threads` threads.
pub(super) fn toggle<K: Key>(
    sketch: &mut Sketch<K>,
    feeder: &mut Feeder<'_, K>,
    threads: usize,
    keys: usize,
) {
    let (backend, params, checks) = (sketch.backend, sketch.params, sketch.checks.blank());
    let new_target = || match Buckets::at_hand(params.buckets()) {
        Ok(buckets) => Target::Copy(Box::new(Sketch::with_buckets(backend, params, buckets, checks.clone()))),
        // Where memory is short, threads take turns.
        Err(_) => Target::Original,
    };
    let mut targets = vec![Target::Original];
    targets.resize_with(threads, || Target::Undecided);

    let prefetch = sketch.workload(keys, threads).prefetch();
    let original = Mutex::new(&mut *sketch);
    feeder.feed(&mut targets, |target, piece| {
        if matches!(target, Target::Undecided) {
            *target = new_target();
        }
        match target {
            Target::Copy(copy) => copy.toggle_directly(piece, prefetch),
            _ => original.lock().unwrap_or_else(PoisonError::into_inner).toggle_directly(piece, prefetch),
        }
        piece.len()
    });

    let mut arrays = Vec::new();
    for target in &targets {
        if let Target::Copy(copy) = target {
            arrays.push(bytemuck::cast_slice(copy.buckets()));
            sketch.checks.merge(&copy.checks);
        }
    }
    if !arrays.is_empty() {
        xor_arrays(backend, bytemuck::cast_slice_mut(&mut sketch.buckets), &arrays, threads);
    }
}
