//! Byte strings in their order, packed end to end.

use std::cmp::Ordering;

use crate::kernels::prefetch;

/// Up to so many bytes are loaded at once for a search, which would otherwise wait for memory at each step.
const PREFETCHED_BYTES: usize = 3 << 10;

/// A block for more elements is not kept for the appends after a split.
const KEPT_CAPACITY: usize = 16 << 10;

#[derive(Clone, Default)]
pub(in crate::sync) struct Strings {
    ends: Vec<u32>,
    bytes: Vec<u8>,
}

impl Strings {
    /// `None` unless the ends rise to the length of the bytes.
    pub(in crate::sync) fn from_parts(ends: Vec<u32>, bytes: Vec<u8>) -> Option<Self> {
        let is_sound = ends.is_sorted() && ends.last().map_or(0, |&end| end as usize) == bytes.len();
        is_sound.then_some(Self { ends, bytes })
    }

    /// Where each string ends, and all their bytes.
    pub(in crate::sync) fn parts(&self) -> (&[u32], &[u8]) {
        (&self.ends, &self.bytes)
    }

    #[inline]
    pub(in crate::sync) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(super) fn total_bytes(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    fn start(&self, at: usize) -> usize {
        self.ends.get(at.wrapping_sub(1)).map_or(0, |&end| end as usize)
    }

    #[inline]
    pub(in crate::sync) fn get(&self, at: usize) -> &[u8] {
        &self.bytes[self.start(at)..self.ends[at] as usize]
    }

    #[inline]
    pub(in crate::sync) fn expect_search(&self) {
        if self.bytes.len() <= PREFETCHED_BYTES {
            prefetch::all(&self.ends);
            prefetch::all(&self.bytes);
        }
    }

    /// As [`slice::binary_search`].
    pub(super) fn search(&self, wanted: &[u8]) -> Result<usize, usize> {
        let (mut low, mut high) = (0, self.len());
        self.expect_search();
        // Most writes and most differences are at the newest end.
        if high == 0 || compare(self.get(high - 1), wanted).is_lt() {
            return Err(high);
        }
        while low < high {
            let middle = low.midpoint(high);
            match compare(self.get(middle), wanted) {
                Ordering::Less => low = middle + 1,
                Ordering::Greater => high = middle,
                Ordering::Equal => return Ok(middle),
            }
        }
        Err(low)
    }

    pub(super) fn insert(&mut self, at: usize, string: &[u8]) {
        let (start, old_len) = (self.start(at), self.bytes.len());
        assert!(u32::try_from(old_len + string.len()).is_ok(), "an item of 4 GiB is too long for a set");
        grow(&mut self.bytes, string.len());
        self.bytes.extend_from_slice(string);
        if start < old_len {
            self.bytes.copy_within(start..old_len, start + string.len());
            self.bytes[start..][..string.len()].copy_from_slice(string);
        }
        grow(&mut self.ends, 1);
        self.ends.insert(at, start as u32);
        self.ends[at..].iter_mut().for_each(|end| *end += string.len() as u32);
    }

    pub(super) fn remove(&mut self, at: usize) {
        let (start, end) = (self.start(at), self.ends.remove(at));
        self.bytes.drain(start..end as usize);
        self.ends[at..].iter_mut().for_each(|later| *later -= end - start as u32);
        shrink(&mut self.bytes);
        shrink(&mut self.ends);
    }

    pub(super) fn split_off(&mut self, at: usize) -> Self {
        let start = self.start(at);
        let mut rest = Self { ends: split_off(&mut self.ends, at), bytes: split_off(&mut self.bytes, start) };
        rest.ends.iter_mut().for_each(|end| *end -= start as u32);
        rest
    }

    pub(super) fn append(&mut self, later: &Self) {
        (0..later.len()).for_each(|at| self.insert(self.len(), later.get(at)));
    }
}

/// Most strings differ in their first eight bytes, which spares a call.
#[inline(always)]
fn compare(a: &[u8], b: &[u8]) -> Ordering {
    match a.first_chunk().zip(b.first_chunk()) {
        Some((&a, &b)) if a != b => u64::from_be_bytes(a).cmp(&u64::from_be_bytes(b)),
        _ => a.cmp(b),
    }
}

/// Makes room for so many more. These arrays are many and short, so doubling them would waste too much.
pub(super) fn grow<T>(array: &mut Vec<T>, more: usize) {
    if array.capacity() - array.len() < more {
        array.reserve_exact(more + array.len() / 4);
    }
}

/// The first part gets a block of its size. A short second part is where appends go on, and so keeps the old block.
pub(super) fn split_off<T: Copy>(array: &mut Vec<T>, at: usize) -> Vec<T> {
    if array.len() - at > at / 4 || at > KEPT_CAPACITY {
        let rest = array.split_off(at);
        array.shrink_to_fit();
        return rest;
    }
    let first = array.drain(..at).collect();
    std::mem::replace(array, first)
}

pub(super) fn shrink<T>(array: &mut Vec<T>) {
    if 2 * array.capacity() > 3 * array.len() + 8 {
        array.shrink_to_fit();
    }
}

/// The length of the start that two strings share.
pub(in crate::sync) fn shared_bytes(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

/// The shortest bound that is above `lower`, and not above `upper`.
pub(in crate::sync) fn separator<'a>(lower: &[u8], upper: &'a [u8]) -> &'a [u8] {
    &upper[..upper.len().min(shared_bytes(lower, upper) + 1)]
}
