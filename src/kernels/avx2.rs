//! The AVX2 back end.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::{Pod, Zeroable, cast};

use super::halves::by_halves;
use super::{Kernel, LANES, Lanes};
use crate::hash::Word;

/// Proof that the CPU has AVX2 and the bit instructions that came with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        let found = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        found.then_some(Self(()))
    }

    #[inline]
    pub(super) fn run<T: Kernel>(self, kernel: T) -> T::Output {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn enabled<T: Kernel>(kernel: T) -> T::Output {
            kernel.run::<Avx2Lanes>()
        }
        // SAFETY: `self` comes from `detect`, which found all of these features.
        unsafe { enabled(kernel) }
    }
}

/// Private, and handed only to the kernel in [`Avx2::run`].
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Avx2Lanes([__m256i; 2]);

// SAFETY: a transparent wrapper of 64 bytes, for which any bits are valid.
unsafe impl Zeroable for Avx2Lanes {}
// SAFETY: as above.
unsafe impl Pod for Avx2Lanes {}

/// Runs intrinsics that work on registers alone.
macro_rules! avx2 {
    ($intrinsics:expr) => {
        // SAFETY: only `Avx2Lanes` comes here, and code that names it runs only under `Avx2::run`.
        unsafe { $intrinsics }
    };
}

/// For each byte, the positions of its set bits, a byte each.
static POSITIONS: [u64; 256] = {
    let (mut table, mut bits) = ([0; 256], 1_usize);
    while bits < 256 {
        table[bits] = table[bits & (bits - 1)] << 8 | bits.trailing_zeros() as u64;
        bits += 1;
    }
    table
};

#[inline(always)]
fn positions_of(bits: u8) -> __m256i {
    avx2!(_mm256_cvtepu8_epi32(_mm_cvtsi64_si128(POSITIONS[usize::from(bits)] as i64)))
}

impl Avx2Lanes {
    by_halves! {
        greater(a, b) = _mm256_cmpgt_epi32(a, b);
        same_words(a, b) = _mm256_cmpeq_epi32(a, b);
        even_in_quarters(a, b) = cast(_mm256_shuffle_ps::<0b10_00_10_00>(cast(a), cast(b)));
        odd_in_quarters(a, b) = cast(_mm256_shuffle_ps::<0b11_01_11_01>(cast(a), cast(b)));
        middles_swapped(a) = _mm256_permute4x64_epi64::<0b11_01_10_00>(a);
        permuted(a, order) = _mm256_permutevar8x32_epi32(a, order);
    }
}

impl Word for Avx2Lanes {
    #[inline(always)]
    fn splat(value: u32) -> Self {
        cast([value; LANES])
    }

    by_halves! {
        xor(a, b) = _mm256_xor_si256(a, b);
        add(a, b) = _mm256_add_epi32(a, b);
        mul(a, b) = _mm256_mullo_epi32(a, b);
        min(a, b) = _mm256_min_epu32(a, b);
        shr(a; bits: u32) = _mm256_srlv_epi32(a, _mm256_set1_epi32(bits as i32));
        mul_high(a; factor: u32) = {
            let factor = _mm256_set1_epi32(factor as i32);
            let even = _mm256_srli_epi64::<32>(_mm256_mul_epu32(a, factor));
            let odd = _mm256_mul_epu32(_mm256_srli_epi64::<32>(a), factor);
            _mm256_blend_epi32::<0b1010_1010>(even, odd)
        };
    }

    #[inline(always)]
    fn if_above(self, bound: u32, value: u32) -> Self {
        self.greater(Self::splat(bound)).and(Self::splat(value))
    }
}

impl Lanes for Avx2Lanes {
    by_halves! {
        and(a, b) = _mm256_and_si256(a, b);
        or(a, b) = _mm256_or_si256(a, b);
        add_wide(a, b) = _mm256_add_epi64(a, b);
        shl_wide(a; bits: u32) = _mm256_sllv_epi64(a, _mm256_set1_epi64x(bits.into()));
        shr_wide(a; bits: u32) = _mm256_srlv_epi64(a, _mm256_set1_epi64x(bits.into()));
    }

    #[inline(always)]
    fn unzip(self, other: Self) -> (Self, Self) {
        let (even, odd) = Self([self.0[0], other.0[0]]).unzip_quarters(Self([self.0[1], other.0[1]]));
        (even.middles_swapped(), odd.middles_swapped())
    }

    #[inline(always)]
    fn unzip_quarters(self, other: Self) -> (Self, Self) {
        (self.even_in_quarters(other), self.odd_in_quarters(other))
    }

    #[inline(always)]
    fn equal(self, other: Self) -> u16 {
        let [low, high]: [__m256; 2] = cast(self.same_words(other));
        avx2!(_mm256_movemask_ps(low) | _mm256_movemask_ps(high) << 8) as u16
    }

    #[inline(always)]
    fn compress(self, mask: u16, out: &mut [u32; LANES]) {
        let masks = mask.to_le_bytes();
        let orders = Self([positions_of(masks[0]), positions_of(masks[1])]);
        let [low, high]: [[u32; 8]; 2] = cast(self.permuted(orders));
        out[..8].copy_from_slice(&low);
        out[masks[0].count_ones() as usize..][..8].copy_from_slice(&high);
    }
}
