//! Loading things ahead of their use.
#![allow(unsafe_code)]

/// Arrays from this size up miss the cache often enough for prefetching to
/// pay (`cargo bench -- build/`).
pub(super) const WORTH_FROM_BYTES: usize = 2 << 20;

/// Starts loading item `index` from `items` on. An index out of bounds does nothing.
#[inline(always)]
pub(super) fn prefetch<T>(items: *const T, index: usize) {
    let address = items.wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch neither faults nor changes memory, and x86-64 always has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch neither faults nor changes memory, and AArch64 always has it.
    unsafe {
        std::arch::asm!("prfm pstl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}

/// Loads all of some indices before any is used.
///
/// Where speculative store bypass is off, as on many virtual machines, a load waits until every
/// earlier store has its address. Loading each index just before its store chains them all.
#[inline(always)]
pub(super) fn preload<const N: usize>(indices: &[u32; N]) -> [usize; N] {
    // SAFETY: a reference is valid to read. Only a volatile read stays where it is written.
    std::array::from_fn(|at| unsafe { std::ptr::read_volatile(&indices[at]) } as usize)
}
