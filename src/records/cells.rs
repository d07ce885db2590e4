//! Cells as they lie in memory, where zeros fill each up to a size that vectors and cache lines suit.

/// The head and the next 8 bytes are the key that picks a record's cells.
pub(super) const KEY_BYTES: usize = 16;

/// The bytes from the start of one cell to that of the next.
#[inline(always)]
pub(super) fn stride_for(width: usize) -> usize {
    if width <= KEY_BYTES { width.next_power_of_two() } else { width.next_multiple_of(32) }
}

/// Copies the first `width` bytes of each item, between arrays whose items lie so many bytes apart.
pub(super) fn copy_items(
    width: usize,
    (into, into_stride): (&mut [u8], usize),
    (from, from_stride): (&[u8], usize),
) {
    if into_stride == from_stride {
        return into[..from.len()].copy_from_slice(from);
    }
    let pairs = into.chunks_exact_mut(into_stride).zip(from.chunks_exact(from_stride));
    pairs.for_each(|(into, from)| copy_item(&mut into[..width], &from[..width]));
}

/// `copy_from_slice` for at least 8 bytes, with no call for a short item.
#[inline(always)]
pub(super) fn copy_item(into: &mut [u8], from: &[u8]) {
    match from.len() {
        ..=16 => copy_ends::<8>(into, from),
        17..=32 => copy_ends::<16>(into, from),
        33..=64 => copy_ends::<32>(into, from),
        _ => into.copy_from_slice(from),
    }
}

/// Copies from `N` to twice as many bytes in two moves, which may overlap.
#[inline(always)]
fn copy_ends<const N: usize>(into: &mut [u8], from: &[u8]) {
    let last = from.len() - N;
    into[..N].copy_from_slice(&from[..N]);
    into[last..][..N].copy_from_slice(&from[last..]);
}

/// The first 16 bytes of a cell or a record, filled up with zeros.
#[inline(always)]
pub(super) fn first_bytes(item: &[u8]) -> u128 {
    if let Some(&start) = item.first_chunk() {
        return u128::from_le_bytes(start);
    }
    // The first and the last 8 bytes overlap.
    let word = |bytes: Option<&[u8; 8]>| u64::from_le_bytes(*bytes.expect("an item has 8 bytes"));
    let second = word(item.last_chunk()) >> 8 >> (8 * (KEY_BYTES - 1 - item.len()));
    u128::from(second) << 64 | u128::from(word(item.first_chunk()))
}
