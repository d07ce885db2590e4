//! The AVX2 back end.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::{Pod, Zeroable};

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

/// Runs intrinsics that work on registers alone, once for each of two halves.
macro_rules! halves {
    ($a:ident in $first:expr, $b:ident in $second:expr => $intrinsics:expr) => {{
        let ([a0, a1], [b0, b1]) = ($first, $second);
        // SAFETY: code that names `Avx2Lanes` runs only under `Avx2::run`.
        unsafe {
            [
                {
                    let ($a, $b) = (a0, b0);
                    $intrinsics
                },
                {
                    let ($a, $b) = (a1, b1);
                    $intrinsics
                },
            ]
        }
    }};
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
    // SAFETY: only `Avx2Lanes` calls this, and code that names it runs only under `Avx2::run`.
    unsafe { _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(POSITIONS[usize::from(bits)] as i64)) }
}

impl Word for Avx2Lanes {
    #[inline(always)]
    fn splat(value: u32) -> Self {
        bytemuck::cast([value; LANES])
    }
    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self(halves!(a in self.0, b in other.0 => _mm256_xor_si256(a, b)))
    }
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(halves!(a in self.0, b in other.0 => _mm256_add_epi32(a, b)))
    }
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self(halves!(a in self.0, b in other.0 => _mm256_mullo_epi32(a, b)))
    }
    #[inline(always)]
    fn mul_high(self, other: u32) -> Self {
        Self(halves!(a in self.0, b in Self::splat(other).0 => {
            let even = _mm256_srli_epi64::<32>(_mm256_mul_epu32(a, b));
            let odd = _mm256_mul_epu32(_mm256_srli_epi64::<32>(a), b);
            _mm256_blend_epi32::<0b1010_1010>(even, odd)
        }))
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(halves!(a in self.0, b in other.0 => _mm256_min_epu32(a, b)))
    }
    #[inline(always)]
    fn if_above(self, bound: u32, value: u32) -> Self {
        let above = halves!(a in self.0, b in Self::splat(bound).0 => _mm256_cmpgt_epi32(a, b));
        Self(halves!(a in above, b in Self::splat(value).0 => _mm256_and_si256(a, b)))
    }
    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        Self(halves!(a in self.0, b in Self::splat(bits).0 => _mm256_srlv_epi32(a, b)))
    }
}

impl Lanes for Avx2Lanes {
    #[inline(always)]
    fn unzip(self, other: Self) -> (Self, Self) {
        let [(even0, odd0), (even1, odd1)] = halves!(a in [self.0[0], other.0[0]], b in [self.0[1], other.0[1]] => {
            let a = _mm256_castsi256_ps(a);
            let b = _mm256_castsi256_ps(b);
            let even = _mm256_castps_si256(_mm256_shuffle_ps::<0b10_00_10_00>(a, b));
            let odd = _mm256_castps_si256(_mm256_shuffle_ps::<0b11_01_11_01>(a, b));
            (_mm256_permute4x64_epi64::<0b11_01_10_00>(even), _mm256_permute4x64_epi64::<0b11_01_10_00>(odd))
        });
        (Self([even0, even1]), Self([odd0, odd1]))
    }
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(halves!(a in self.0, b in other.0 => _mm256_and_si256(a, b)))
    }
    #[inline(always)]
    fn or(self, other: Self) -> Self {
        Self(halves!(a in self.0, b in other.0 => _mm256_or_si256(a, b)))
    }
    #[inline(always)]
    fn equal(self, other: Self) -> u16 {
        let [low, high] = halves!(a in self.0, b in other.0 => {
            _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(a, b)))
        });
        (low | high << 8) as u16
    }

    #[inline(always)]
    fn compress(self, mask: u16, out: &mut [u32; LANES]) {
        let masks = mask.to_le_bytes();
        let orders = [positions_of(masks[0]), positions_of(masks[1])];
        let [low, high]: [[u32; 8]; 2] =
            bytemuck::cast(halves!(a in self.0, b in orders => _mm256_permutevar8x32_epi32(a, b)));
        out[..8].copy_from_slice(&low);
        out[masks[0].count_ones() as usize..][..8].copy_from_slice(&high);
    }

    #[inline(always)]
    fn positions(bits: u64, base: u32, out: &mut [u32; 64]) {
        let mut kept = 0;
        for (byte, bits) in (0..).zip(bits.to_le_bytes()) {
            // SAFETY: code that names `Avx2Lanes` runs only under `Avx2::run`.
            let positions =
                unsafe { _mm256_add_epi32(positions_of(bits), _mm256_set1_epi32((base + 8 * byte) as i32)) };
            out[kept..kept + 8].copy_from_slice(&bytemuck::cast::<_, [u32; 8]>(positions));
            kept += bits.count_ones() as usize;
        }
    }

    #[inline(always)]
    fn bytes_equal(self, byte: u8) -> u64 {
        let bytes = Self::splat(u32::from_ne_bytes([byte; 4]));
        bytemuck::cast(halves!(a in self.0, b in bytes.0 => _mm256_movemask_epi8(_mm256_cmpeq_epi8(a, b))))
    }
}
