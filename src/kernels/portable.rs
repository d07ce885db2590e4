//! The back end for any CPU. `wide` picks its instructions at compile time:
//! SSE2 on x86-64, NEON on AArch64, and scalar code elsewhere.

use bytemuck::cast;
use wide::{i32x16, u32x4, u32x16, u64x8};

use super::{Kernel, LANES, Lanes};
use crate::hash::Word;

#[inline(never)]
pub(super) fn run<T: Kernel>(kernel: T) -> T::Output {
    kernel.run::<u32x16>()
}

impl Word for u32x16 {
    #[inline(always)]
    fn splat(value: u32) -> Self {
        cast([value; LANES])
    }
    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        self ^ other
    }
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self + other
    }
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        self * other
    }
    #[inline(always)]
    fn mul_high(self, other: u32) -> Self {
        self.mul_keep_high(<Self as Word>::splat(other))
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self::min(self, other)
    }
    #[inline(always)]
    fn if_above(self, bound: u32, value: u32) -> Self {
        let above: Self = cast(cast::<_, i32x16>(self).simd_gt(cast::<_, i32x16>([bound; LANES])));
        above & <Self as Word>::splat(value)
    }
    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        self >> bits
    }
}

impl Lanes for u32x16 {
    #[inline(always)]
    fn unzip(self, other: Self) -> (Self, Self) {
        let [a, b, c, d, e, f, g, h]: [u32x4; 8] = cast([self, other]);
        cast::<_, Self>([a, c, e, g]).unzip_quarters(cast([b, d, f, h]))
    }
    #[inline(always)]
    fn unzip_quarters(self, other: Self) -> (Self, Self) {
        let quads: [u32x4; 8] = cast([self, other]);
        let (mut even, mut odd) = ([u32x4::ZERO; LANES / 4], [u32x4::ZERO; LANES / 4]);
        for i in 0..LANES / 4 {
            let (a, b) = (quads[i], quads[LANES / 4 + i]);
            let low = a.interleave_low(b);
            let high = a.interleave_high(b);
            even[i] = low.interleave_low(high);
            odd[i] = low.interleave_high(high);
        }
        (cast(even), cast(odd))
    }
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        self & other
    }
    #[inline(always)]
    fn or(self, other: Self) -> Self {
        self | other
    }
    #[inline(always)]
    fn add_wide(self, other: Self) -> Self {
        cast(cast::<_, u64x8>(self) + cast::<_, u64x8>(other))
    }
    #[inline(always)]
    fn shl_wide(self, bits: u32) -> Self {
        cast(cast::<_, u64x8>(self) << bits)
    }
    #[inline(always)]
    fn shr_wide(self, bits: u32) -> Self {
        cast(cast::<_, u64x8>(self) >> bits)
    }
    #[inline(always)]
    fn equal(self, other: Self) -> u16 {
        self.simd_eq(other).to_bitmask() as u16
    }
}
