//! Loading things ahead of their use.
#![allow(unsafe_code)]

const LINE_BYTES: usize = 64;

/// How far ahead of the hashing the keys are loaded.
const KEY_LEAD_BYTES: usize = 2048;

/// What a loop over keys loads ahead, beside the keys.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Prefetch {
    /// The buckets are in cache.
    Nothing,
    /// Each key's buckets, shortly before it is toggled.
    Buckets,
    /// The buckets are in cache, and those of the next region are on their way.
    Region(RangePrefetch),
}

/// Brings a range of memory into the second-level cache, a few lines at a time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RangePrefetch {
    address: usize,
    end: usize,
    lines_per_step: usize,
}

impl RangePrefetch {
    /// A prefetch that has covered `items` after about `steps` steps.
    pub(crate) fn new<T>(items: &[T], steps: usize) -> Self {
        let lines_per_step = (size_of_val(items) / LINE_BYTES).div_ceil(steps.max(1));
        Self { address: items.as_ptr().addr(), end: items.as_ptr_range().end.addr(), lines_per_step }
    }

    #[inline(always)]
    pub(crate) fn step(&mut self) {
        let stop = self.end.min(self.address + self.lines_per_step * LINE_BYTES);
        while self.address < stop {
            load(std::ptr::without_provenance(self.address), Level::Second);
            self.address += LINE_BYTES;
        }
    }
}

/// Starts loading item `index` from `items` on. An index out of bounds does no harm.
#[inline(always)]
pub(crate) fn item<T>(items: *const T, index: usize) {
    load(items.wrapping_add(index).cast(), Level::First);
}

/// Starts loading each cache line of a short slice.
#[inline(always)]
pub(crate) fn all<T>(items: &[T]) {
    for offset in (0..size_of_val(items)).step_by(LINE_BYTES) {
        load(items.as_ptr().cast::<u8>().wrapping_add(offset), Level::First);
    }
}

#[inline(always)]
pub(super) fn items<T, const N: usize>(items: *const T, indices: &[u32; N]) {
    for &index in indices {
        item(items, index as usize);
    }
}

/// Starts loading the keys that come some time after these.
#[inline(always)]
pub(super) fn keys_after<K, const N: usize>(keys: &[K; N]) {
    for line in 0..size_of_val(keys) / LINE_BYTES {
        load(keys.as_ptr().cast::<u8>().wrapping_add(KEY_LEAD_BYTES + line * LINE_BYTES), Level::First);
    }
}

/// Like [`keys_after`], for keys that are read once, and should not push buckets out of the cache.
#[inline(always)]
pub(super) fn passing_keys_after<K, const N: usize>(keys: &[K; N]) {
    for line in 0..size_of_val(keys) / LINE_BYTES {
        load(keys.as_ptr().cast::<u8>().wrapping_add(KEY_LEAD_BYTES + line * LINE_BYTES), Level::Passing);
    }
}

/// The cache that a line is wanted in.
#[derive(Clone, Copy)]
enum Level {
    First,
    Second,
    Passing,
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn load(address: *const u8, level: Level) {
    use std::arch::x86_64::{_MM_HINT_NTA, _MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
    // SAFETY: a prefetch neither faults nor changes memory, and x86-64 always has it.
    unsafe {
        match level {
            Level::First => _mm_prefetch::<_MM_HINT_T0>(address.cast()),
            Level::Second => _mm_prefetch::<_MM_HINT_T1>(address.cast()),
            Level::Passing => _mm_prefetch::<_MM_HINT_NTA>(address.cast()),
        }
    }
}

#[cfg(target_arch = "aarch64")]
#[inline(always)]
fn load(address: *const u8, level: Level) {
    use std::arch::asm;
    // SAFETY: a prefetch neither faults nor changes memory, and AArch64 always has it.
    unsafe {
        match level {
            Level::First => asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly)),
            Level::Second => asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly)),
            Level::Passing => asm!("prfm pldl1strm, [{}]", in(reg) address, options(nostack, readonly)),
        }
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
#[inline(always)]
fn load(_: *const u8, _: Level) {}
