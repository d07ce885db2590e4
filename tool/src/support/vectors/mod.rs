//! Loops over text that are compiled once for each of the engine's back ends.

#[cfg(target_arch = "x86_64")]
mod x86;

use xorsketch::Backend;

/// What a loop can ask of 64 bytes at once.
pub(crate) trait Vectors {
    /// The mask of the bytes that equal `byte`.
    fn equal(chunk: &[u8; 64], byte: u8) -> u64;

    /// Writes `base` plus the position of each set bit to the front of `out`. The rest of `out` is spoilt.
    fn positions(bits: u64, base: u32, out: &mut [u32; 64]);
}

/// A loop. Its `run` is to be inlined, so that it is compiled with the back end's instructions.
pub(crate) trait Scan: Sized {
    type Output;

    fn run<V: Vectors>(self) -> Self::Output;

    fn run_on(self, backend: Backend) -> Self::Output {
        match backend.name() {
            #[cfg(target_arch = "x86_64")]
            "avx512" => x86::run_avx512(self),
            #[cfg(target_arch = "x86_64")]
            "avx2" => x86::run_avx2(self),
            _ => self.run::<Portable>(),
        }
    }
}

struct Portable;

impl Vectors for Portable {
    #[inline(always)]
    fn equal(chunk: &[u8; 64], byte: u8) -> u64 {
        wide::u8x64::from(*chunk).simd_eq(wide::u8x64::splat(byte)).to_bitmask()
    }

    #[inline(always)]
    fn positions(mut bits: u64, base: u32, out: &mut [u32; 64]) {
        // Eight at a time: a loop that ends on the last bit would mispredict.
        for group in out.as_chunks_mut::<8>().0 {
            for slot in group {
                *slot = base.wrapping_add(bits.trailing_zeros());
                bits &= bits.wrapping_sub(1);
            }
            if bits == 0 {
                break;
            }
        }
    }
}
