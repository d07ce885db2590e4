//! The AVX-512 back end.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::{Pod, Zeroable, cast};

use super::{Kernel, LANES, Lanes};
use crate::hash::Word;

/// Proof that the CPU has AVX-512.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Avx512(());

impl Avx512 {
    pub(super) fn detect() -> Option<Self> {
        let found = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vl")
            && super::avx2::Avx2::detect().is_some();
        found.then_some(Self(()))
    }

    #[inline]
    pub(super) fn run<T: Kernel>(self, kernel: T) -> T::Output {
        #[target_feature(enable = "avx512f,avx512bw,avx512vl,avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn enabled<T: Kernel>(kernel: T) -> T::Output {
            kernel.run::<Avx512Lanes>()
        }
        // SAFETY: `self` comes from `detect`, which found all of these features.
        unsafe { enabled(kernel) }
    }
}

/// Private, and handed only to the kernel in [`Avx512::run`].
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Avx512Lanes(__m512i);

// SAFETY: a transparent wrapper of 64 bytes, for which any bits are valid.
unsafe impl Zeroable for Avx512Lanes {}
// SAFETY: as above.
unsafe impl Pod for Avx512Lanes {}

/// Runs intrinsics that work on registers alone.
macro_rules! avx512 {
    ($intrinsics:expr) => {
        // SAFETY: code that names `Avx512Lanes` runs only under `Avx512::run`.
        unsafe { $intrinsics }
    };
}

const EVEN: [u32; LANES] = [0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30];

impl Word for Avx512Lanes {
    #[inline(always)]
    fn splat(value: u32) -> Self {
        Self(avx512!(_mm512_set1_epi32(value as i32)))
    }
    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self(avx512!(_mm512_xor_si512(self.0, other.0)))
    }
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(avx512!(_mm512_add_epi32(self.0, other.0)))
    }
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self(avx512!(_mm512_mullo_epi32(self.0, other.0)))
    }
    #[inline(always)]
    fn mul_high(self, other: u32) -> Self {
        let other = Self::splat(other).0;
        let even = avx512!(_mm512_mul_epu32(self.0, other));
        let odd = avx512!(_mm512_mul_epu32(_mm512_srli_epi64::<32>(self.0), other));
        Self(avx512!(_mm512_mask_shuffle_epi32::<0b11_11_01_01>(odd, 0x5555, even)))
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(avx512!(_mm512_min_epu32(self.0, other.0)))
    }
    #[inline(always)]
    fn if_above(self, bound: u32, value: u32) -> Self {
        let above = avx512!(_mm512_cmpgt_epu32_mask(self.0, Self::splat(bound).0));
        Self(avx512!(_mm512_maskz_mov_epi32(above, Self::splat(value).0)))
    }
    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        Self(avx512!(_mm512_srlv_epi32(self.0, Self::splat(bits).0)))
    }
}

impl Lanes for Avx512Lanes {
    #[inline(always)]
    fn unzip(self, other: Self) -> (Self, Self) {
        let even: Self = cast(EVEN);
        let odd = even.add(Self::splat(1));
        (
            Self(avx512!(_mm512_permutex2var_epi32(self.0, even.0, other.0))),
            Self(avx512!(_mm512_permutex2var_epi32(self.0, odd.0, other.0))),
        )
    }
    #[inline(always)]
    fn unzip_quarters(self, other: Self) -> (Self, Self) {
        let (ours, theirs) = (cast(self), cast(other));
        (
            cast(avx512!(_mm512_shuffle_ps::<0b10_00_10_00>(ours, theirs))),
            cast(avx512!(_mm512_shuffle_ps::<0b11_01_11_01>(ours, theirs))),
        )
    }
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(avx512!(_mm512_and_si512(self.0, other.0)))
    }
    #[inline(always)]
    fn or(self, other: Self) -> Self {
        Self(avx512!(_mm512_or_si512(self.0, other.0)))
    }
    #[inline(always)]
    fn add_wide(self, other: Self) -> Self {
        Self(avx512!(_mm512_add_epi64(self.0, other.0)))
    }
    #[inline(always)]
    fn shl_wide(self, bits: u32) -> Self {
        Self(avx512!(_mm512_sllv_epi64(self.0, _mm512_set1_epi64(bits.into()))))
    }
    #[inline(always)]
    fn shr_wide(self, bits: u32) -> Self {
        Self(avx512!(_mm512_srlv_epi64(self.0, _mm512_set1_epi64(bits.into()))))
    }
    #[inline(always)]
    fn equal(self, other: Self) -> u16 {
        avx512!(_mm512_cmpeq_epi32_mask(self.0, other.0))
    }
    #[inline(always)]
    fn at_most(self, other: Self) -> u16 {
        avx512!(_mm512_cmple_epu32_mask(self.0, other.0))
    }

    #[inline(always)]
    fn compress(self, mask: u16, out: &mut [u32; LANES]) {
        *out = Self(avx512!(_mm512_maskz_compress_epi32(mask, self.0))).to_array();
    }
}
