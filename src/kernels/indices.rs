//! Reading indices back from the vectors that hashed them.
//!
//! Where speculative store bypass is off, as on many virtual machines, a load waits until every
//! earlier store has its address. Loading each index just before its store would chain them all.
//! Only a volatile read stays where it is written, and in one piece.
#![allow(unsafe_code)]

use super::lanes::{LANES, Lanes};

/// Loads all of some indices before any is used.
#[inline(always)]
pub(crate) fn preload<const N: usize>(indices: &[u32; N]) -> [usize; N] {
    let mut loaded = [0; N];
    for (slot, index) in loaded.iter_mut().zip(indices) {
        // SAFETY: a reference is valid to read.
        *slot = unsafe { std::ptr::read_volatile(index) } as usize;
    }
    loaded
}

/// The indices in lanes `2 * pair` and `2 * pair + 1`, with one load.
#[inline(always)]
pub(super) fn two<L: Lanes>(indices: &L, pair: usize) -> [usize; 2] {
    let pairs: &[u64; LANES / 2] = bytemuck::cast_ref(indices);
    // SAFETY: a reference is valid to read.
    let both = unsafe { std::ptr::read_volatile(&pairs[pair]) };
    let low = both as u32 as usize;
    let high = (both >> 32) as usize;
    if cfg!(target_endian = "little") { [low, high] } else { [high, low] }
}

/// The indices in the four lanes from `4 * quarter` on.
#[inline(always)]
pub(super) fn four<L: Lanes>(indices: &L, quarter: usize) -> [usize; 4] {
    let ([a, b], [c, d]) = (two(indices, 2 * quarter), two(indices, 2 * quarter + 1));
    [a, b, c, d]
}
