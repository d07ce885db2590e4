//! Carry-less multiplication on x86-64, in 256 bits and in 128.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::quad::{LANES, Modulus, Quad, Reducer, Routine};
use crate::kernels::halves::by_halves;

/// Proof that this CPU has VPCLMULQDQ and AVX2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Vpclmul(());

impl Vpclmul {
    pub(super) fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("vpclmulqdq")).then_some(Self(()))
    }

    #[inline]
    pub(super) fn run<R: Routine>(self, routine: R, modulus: &Modulus) -> R::Output {
        #[target_feature(enable = "avx2,vpclmulqdq")]
        fn run<R: Routine>(routine: R, modulus: &Modulus) -> R::Output {
            routine.run::<Ymm>(&Reducer::new(modulus))
        }
        // SAFETY: `self` exists only where the features have been detected.
        unsafe { run(routine, modulus) }
    }
}

/// Proof that this CPU has PCLMULQDQ and SSE4.1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Pclmul(());

impl Pclmul {
    pub(super) fn detect() -> Option<Self> {
        (is_x86_feature_detected!("sse4.1") && is_x86_feature_detected!("pclmulqdq")).then_some(Self(()))
    }

    #[inline]
    pub(super) fn run<R: Routine>(self, routine: R, modulus: &Modulus) -> R::Output {
        #[target_feature(enable = "sse4.1,pclmulqdq")]
        fn run<R: Routine>(routine: R, modulus: &Modulus) -> R::Output {
            routine.run::<TwoXmm>(&Reducer::new(modulus))
        }
        // SAFETY: `self` exists only where the features have been detected.
        unsafe { run(routine, modulus) }
    }
}

/// Defines operations of a [`Quad`] that is one vector.
macro_rules! whole {
    ($($name:ident($a:ident $(, $b:ident)?) = $result:expr;)*) => {$(
        #[inline(always)]
        fn $name(self $(, $b: Self)?) -> Self {
            let $a = self.0;
            $(let $b = $b.0;)?
            // SAFETY: this type is private, and only the proof's `run` names it, with the features detected.
            Self(unsafe { $result })
        }
    )*};
}

#[derive(Clone, Copy)]
struct Ymm(__m256i);

impl Quad for Ymm {
    #[inline(always)]
    fn new(lanes: [u64; LANES]) -> Self {
        Self(bytemuck::cast(lanes))
    }

    #[inline(always)]
    fn lanes(self) -> [u64; LANES] {
        bytemuck::cast(self.0)
    }

    whole! {
        xor(a, b) = _mm256_xor_si256(a, b);
        and(a, b) = _mm256_and_si256(a, b);
        shl(a, b) = _mm256_sllv_epi64(a, b);
        shr(a, b) = _mm256_srlv_epi64(a, b);
        multiply_firsts(a, b) = _mm256_clmulepi64_epi128::<0x00>(a, b);
        multiply_seconds(a, b) = _mm256_clmulepi64_epi128::<0x11>(a, b);
        multiply_pairs(a) = _mm256_clmulepi64_epi128::<0x01>(a, a);
        firsts(a, b) = _mm256_unpacklo_epi64(a, b);
        seconds(a, b) = _mm256_unpackhi_epi64(a, b);
    }
}

#[derive(Clone, Copy)]
struct TwoXmm([__m128i; 2]);

impl Quad for TwoXmm {
    #[inline(always)]
    fn new(lanes: [u64; LANES]) -> Self {
        Self(bytemuck::cast(lanes))
    }

    #[inline(always)]
    fn lanes(self) -> [u64; LANES] {
        bytemuck::cast(self.0)
    }

    by_halves! {
        xor(a, b) = _mm_xor_si128(a, b);
        and(a, b) = _mm_and_si128(a, b);
        shl(a, b) = _mm_sll_epi64(a, b);
        shr(a, b) = _mm_srl_epi64(a, b);
        multiply_firsts(a, b) = _mm_clmulepi64_si128::<0x00>(a, b);
        multiply_seconds(a, b) = _mm_clmulepi64_si128::<0x11>(a, b);
        multiply_pairs(a) = _mm_clmulepi64_si128::<0x01>(a, a);
        firsts(a, b) = _mm_unpacklo_epi64(a, b);
        seconds(a, b) = _mm_unpackhi_epi64(a, b);
    }
}
