//! XORing one array of cells into another, for every kind of peeled sketch.
//!
//! If the second is the larger it is folded on the way: each cell of the smaller takes a run of its cells.

use crate::kernels::{self, Backend};
use crate::key::Key;
use crate::layout::Params;
use crate::threads;

/// The bytes that a thread merges at a time (`cargo bench -- small/`).
const CHUNK_BYTES: usize = 256 << 10;

/// XORs the cells `from` into the cells `into`, whose layout is the same or a prefix of it.
/// Only arrays of one size are worth several threads.
pub(crate) fn merge_cells(
    backend: Backend,
    (small, into): (Params, &mut [u8]),
    (large, from): (Params, &[u8]),
    threads: usize,
) {
    if small.buckets() == large.buckets() {
        return xor_arrays(backend, into, &[from], threads);
    }
    let cell_bytes = into.len() / small.buckets();
    for (cells, sources) in small.even_runs(large) {
        let into = &mut into[cells.start * cell_bytes..cells.end * cell_bytes];
        let from = &from[sources.start * cell_bytes..sources.end * cell_bytes];
        fold_runs(backend, cell_bytes, into, from);
    }
}

/// Each cell of `into` takes an equally long run of the cells of `from`.
pub(crate) fn fold_runs(backend: Backend, cell_bytes: usize, into: &mut [u8], from: &[u8]) {
    match cell_bytes {
        _ if into.len() == from.len() => kernels::xor(backend, into, from),
        4 => xor_runs::<u32>(into, from),
        8 => xor_runs::<u64>(into, from),
        16 => xor_runs::<u128>(into, from),
        32 => xor_runs::<[u8; 32]>(into, from),
        _ => {
            let runs = from.chunks_exact(from.len() / into.len() * cell_bytes);
            for (cell, run) in into.chunks_exact_mut(cell_bytes).zip(runs) {
                run.chunks_exact(cell_bytes).for_each(|part| kernels::xor(backend, cell, part));
            }
        }
    }
}

/// XORs each of `others` into `into`. All have one length.
pub(super) fn xor_arrays(backend: Backend, into: &mut [u8], others: &[&[u8]], threads: usize) {
    threads::for_each(into.chunks_mut(CHUNK_BYTES).enumerate(), threads, |(number, into)| {
        for other in others {
            kernels::xor(backend, into, &other[number * CHUNK_BYTES..][..into.len()]);
        }
    });
}

fn xor_runs<K: Key>(into: &mut [u8], from: &[u8]) {
    let into: &mut [K] = bytemuck::cast_slice_mut(into);
    let from: &[K] = bytemuck::cast_slice(from);
    // With a constant length, short runs need no loop.
    match from.len() / into.len() {
        2 => xor_runs_of(2, into, from),
        4 => xor_runs_of(4, into, from),
        8 => xor_runs_of(8, into, from),
        len => xor_runs_of(len, into, from),
    }
}

#[inline(always)]
fn xor_runs_of<K: Key>(len: usize, into: &mut [K], from: &[K]) {
    for (bucket, run) in into.iter_mut().zip(from.chunks_exact(len)) {
        *bucket = run.iter().fold(*bucket, |sum, &part| sum.xor(part));
    }
}
