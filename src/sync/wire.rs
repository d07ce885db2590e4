//! Numbers and strings, as messages and stored pages have them. Each reader takes from the front of its input.

pub(super) fn put_number(out: &mut Vec<u8>, number: u64) {
    leb128::write::unsigned(out, number).expect("a vector takes every write");
}

/// The bytes that [`put_number`] writes.
#[inline]
pub(super) fn number_bytes(number: usize) -> usize {
    (number | 1).ilog2() as usize / 7 + 1
}

pub(super) fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put_number(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

#[inline]
pub(super) fn take_number(input: &mut &[u8]) -> Option<u64> {
    leb128::read::unsigned(input).ok()
}

#[inline]
pub(super) fn take_size(input: &mut &[u8]) -> Option<usize> {
    take_number(input)?.try_into().ok()
}

#[inline]
pub(super) fn take_bytes<'a>(input: &mut &'a [u8]) -> Option<&'a [u8]> {
    let len = take_size(input)?;
    input.split_off(..len)
}

pub(super) fn take_array<const N: usize>(input: &mut &[u8]) -> Option<[u8; N]> {
    input.split_off(..N)?.first_chunk().copied()
}
