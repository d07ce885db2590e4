//! Cells as they lie in memory, where zeros fill each up to a size that vectors and cache lines suit.

use super::head::KEY_BYTES;

/// The bytes from the start of one cell to that of the next.
pub(super) fn stride_for(width: usize) -> usize {
    if width <= KEY_BYTES { width.next_power_of_two() } else { width.next_multiple_of(32) }
}

/// Copies the first `width` bytes of each item, between arrays whose items lie so many bytes apart.
pub(super) fn copy_items(width: usize, (into, into_stride): (&mut [u8], usize), (from, from_stride): (&[u8], usize)) {
    if into_stride == from_stride {
        return into[..from.len()].copy_from_slice(from);
    }
    let pairs = into.chunks_exact_mut(into_stride).zip(from.chunks_exact(from_stride));
    match width {
        ..=16 => pairs.for_each(|(into, from)| copy_ends::<8>(&mut into[..width], &from[..width])),
        17..=32 => pairs.for_each(|(into, from)| copy_ends::<16>(&mut into[..width], &from[..width])),
        33..=64 => pairs.for_each(|(into, from)| copy_ends::<32>(&mut into[..width], &from[..width])),
        _ => pairs.for_each(|(into, from)| into[..width].copy_from_slice(&from[..width])),
    }
}

/// Copies from `N` to twice as many bytes in two moves, which may overlap.
#[inline(always)]
fn copy_ends<const N: usize>(into: &mut [u8], from: &[u8]) {
    let last = from.len() - N;
    into[..N].copy_from_slice(&from[..N]);
    into[last..][..N].copy_from_slice(&from[last..]);
}

/// Sets `keys` to those of the cells, which are given as words.
pub(super) fn read_keys(cells: &[u64], stride: usize, keys: &mut [u128]) {
    if stride < KEY_BYTES {
        return keys.iter_mut().zip(cells).for_each(|(key, &head)| *key = u64::from_le(head).into());
    }
    for (key, cell) in keys.iter_mut().zip(cells.chunks_exact(stride / 8)) {
        *key = u128::from_le(bytemuck::cast([cell[0], cell[1]]));
    }
}
