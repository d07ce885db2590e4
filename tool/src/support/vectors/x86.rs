//! AVX2 and AVX-512. The two types are private, and are handed to a loop only once their features have been detected.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::cast;

use super::{Portable, Scan, Vectors};

pub(super) fn run_avx512<T: Scan>(scan: T) -> T::Output {
    #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,avx2,bmi1,popcnt")]
    fn enabled<T: Scan>(scan: T) -> T::Output {
        scan.run::<Avx512>()
    }
    let is_present = is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("avx512dq")
        && is_x86_feature_detected!("avx512vl");
    // SAFETY: the CPU has all of the features.
    if is_present && has_avx2() { unsafe { enabled(scan) } } else { run_avx2(scan) }
}

pub(super) fn run_avx2<T: Scan>(scan: T) -> T::Output {
    #[target_feature(enable = "avx2,bmi1,popcnt")]
    fn enabled<T: Scan>(scan: T) -> T::Output {
        scan.run::<Avx2>()
    }
    // SAFETY: the CPU has all of the features.
    if has_avx2() { unsafe { enabled(scan) } } else { scan.run::<Portable>() }
}

fn has_avx2() -> bool {
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("popcnt")
}

struct Avx512;

impl Vectors for Avx512 {
    #[inline(always)]
    fn equal(chunk: &[u8; 64], byte: u8) -> u64 {
        // SAFETY: this runs only under `run_avx512`.
        unsafe { _mm512_cmpeq_epi8_mask(cast(*chunk), cast([byte; 64])) }
    }

    #[inline(always)]
    fn positions(bits: u64, base: u32, out: &mut [u32; 64]) {
        let mut kept = 0;
        for quarter in 0..4 {
            let mask = (bits >> (16 * quarter)) as u16;
            let all: [u32; 16] = std::array::from_fn(|lane| base.wrapping_add(16 * quarter + lane as u32));
            // SAFETY: this runs only under `run_avx512`.
            let set = unsafe { _mm512_maskz_compress_epi32(mask, cast(all)) };
            out[kept..kept + 16].copy_from_slice(&cast::<_, [u32; 16]>(set));
            kept += mask.count_ones() as usize;
        }
    }
}

struct Avx2;

/// The positions of the set bits of each byte.
static POSITIONS: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut at = 0;
    while at < 256 * 8 {
        let (byte, bit) = (at / 8, at % 8);
        if byte >> bit & 1 == 1 {
            table[byte][(byte & ((1_usize << bit) - 1)).count_ones() as usize] = bit as u8;
        }
        at += 1;
    }
    table
};

impl Vectors for Avx2 {
    #[inline(always)]
    fn equal(chunk: &[u8; 64], byte: u8) -> u64 {
        let ([low, high], wanted): ([__m256i; 2], __m256i) = (cast(*chunk), cast([byte; 32]));
        // SAFETY: this runs only under `run_avx2`.
        cast(unsafe {
            [
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(low, wanted)),
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(high, wanted)),
            ]
        })
    }

    #[inline(always)]
    fn positions(bits: u64, base: u32, out: &mut [u32; 64]) {
        let mut kept = 0;
        for (byte, bits) in (0..).zip(bits.to_le_bytes()) {
            let offsets = cast([POSITIONS[usize::from(bits)], [0; 8]]);
            // SAFETY: this runs only under `run_avx2`.
            let set = unsafe {
                _mm256_add_epi32(_mm256_cvtepu8_epi32(offsets), cast([base.wrapping_add(8 * byte); 8]))
            };
            out[kept..kept + 8].copy_from_slice(&cast::<_, [u32; 8]>(set));
            kept += bits.count_ones() as usize;
        }
    }
}
