//! Asking for a cache line ahead of its use.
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
