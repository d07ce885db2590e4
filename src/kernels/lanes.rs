//! The vector that every kernel is written over.

use crate::hash::Word;

/// Keys hashed at a time, on every back end.
pub(crate) const LANES: usize = 16;

/// Work that can run on any back end.
pub(crate) trait Kernel {
    type Output;

    fn run<L: Lanes>(self) -> Self::Output;
}

/// [`LANES`] 32-bit words. Masks have bit `i` set for lane `i`.
pub(crate) trait Lanes: Word + bytemuck::Pod {
    /// The even and the odd words of `self` followed by `other`.
    fn unzip(self, other: Self) -> (Self, Self);

    /// The same within each quarter of 16 bytes, which takes fewer steps.
    fn unzip_quarters(self, other: Self) -> (Self, Self);

    fn and(self, other: Self) -> Self;

    fn or(self, other: Self) -> Self;

    /// The `wide` operations take the vector as eight words of 64 bits. Shifts are by fewer bits than that.
    fn add_wide(self, other: Self) -> Self;

    fn shl_wide(self, bits: u32) -> Self;

    fn shr_wide(self, bits: u32) -> Self;

    fn equal(self, other: Self) -> u16;

    #[inline(always)]
    fn at_most(self, other: Self) -> u16 {
        self.min(other).equal(self)
    }

    #[inline(always)]
    fn to_array(self) -> [u32; LANES] {
        bytemuck::cast(self)
    }

    /// Writes the lanes that `mask` picks to the front of `out`, and may overwrite the rest.
    #[inline(always)]
    fn compress(self, mask: u16, out: &mut [u32; LANES]) {
        let mut kept = 0;
        for (lane, word) in self.to_array().into_iter().enumerate() {
            out[kept % LANES] = word;
            kept += usize::from(mask >> lane & 1);
        }
    }
}

/// The `N` items from `at` on.
#[inline(always)]
pub(super) fn window<T, const N: usize>(items: &mut [T], at: usize) -> &mut [T; N] {
    items[at..].first_chunk_mut().expect("buffers have a batch to spare")
}

/// Two vectors in step. Each step of the hash waits for the last, so a loop
/// that does little else needs this many lanes to keep the multipliers busy.
impl<L: Lanes> Word for [L; 2] {
    #[inline(always)]
    fn splat(value: u32) -> Self {
        [L::splat(value); 2]
    }
    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        [self[0].xor(other[0]), self[1].xor(other[1])]
    }
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        [self[0].add(other[0]), self[1].add(other[1])]
    }
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        [self[0].mul(other[0]), self[1].mul(other[1])]
    }
    #[inline(always)]
    fn mul_high(self, other: u32) -> Self {
        [self[0].mul_high(other), self[1].mul_high(other)]
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        [self[0].min(other[0]), self[1].min(other[1])]
    }
    #[inline(always)]
    fn if_above(self, bound: u32, value: u32) -> Self {
        [self[0].if_above(bound, value), self[1].if_above(bound, value)]
    }
    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        [self[0].shr(bits), self[1].shr(bits)]
    }
}
