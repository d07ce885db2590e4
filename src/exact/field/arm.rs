//! Carry-less multiplication on AArch64.
#![allow(unsafe_code)]

use std::arch::aarch64::*;
use std::arch::is_aarch64_feature_detected;

use super::quad::{LANES, Modulus, Quad, Reducer, Routine};
use crate::kernels::halves::by_halves;

/// Proof that this CPU has PMULL, which comes with AES.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Pmull(());

impl Pmull {
    pub(super) fn detect() -> Option<Self> {
        (cfg!(target_endian = "little") && is_aarch64_feature_detected!("aes")).then_some(Self(()))
    }

    #[inline]
    pub(super) fn run<R: Routine>(self, routine: R, modulus: &Modulus) -> R::Output {
        #[target_feature(enable = "neon,aes")]
        fn run<R: Routine>(routine: R, modulus: &Modulus) -> R::Output {
            routine.run::<TwoNeon>(&Reducer::new(modulus))
        }
        // SAFETY: `self` exists only where the features have been detected.
        unsafe { run(routine, modulus) }
    }
}

#[derive(Clone, Copy)]
struct TwoNeon([uint64x2_t; 2]);

impl Quad for TwoNeon {
    #[inline(always)]
    fn new(lanes: [u64; LANES]) -> Self {
        Self(bytemuck::cast(lanes))
    }

    #[inline(always)]
    fn lanes(self) -> [u64; LANES] {
        bytemuck::cast(self.0)
    }

    by_halves! {
        xor(a, b) = veorq_u64(a, b);
        and(a, b) = vandq_u64(a, b);
        shl(a, b) = vshlq_u64(a, vreinterpretq_s64_u64(b));
        shr(a, b) = vshlq_u64(a, vnegq_s64(vreinterpretq_s64_u64(b)));
        multiply_firsts(a, b) = vreinterpretq_u64_p128(vmull_p64(vgetq_lane_u64::<0>(a), vgetq_lane_u64::<0>(b)));
        multiply_seconds(a, b) = vreinterpretq_u64_p128(vmull_high_p64(vreinterpretq_p64_u64(a), vreinterpretq_p64_u64(b)));
        multiply_pairs(a) = vreinterpretq_u64_p128(vmull_p64(vgetq_lane_u64::<0>(a), vgetq_lane_u64::<1>(a)));
        firsts(a, b) = vzip1q_u64(a, b);
        seconds(a, b) = vzip2q_u64(a, b);
    }
}
