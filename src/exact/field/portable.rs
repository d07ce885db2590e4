//! Carry-less multiplication from the ordinary kind.
//!
//! With only every fourth bit of both factors kept, the carries of a sum stay in the gaps between the bits.

use super::quad::{LANES, Modulus, Quad, Reducer, Routine};

const SPARSE: u64 = 0x1111_1111_1111_1111;

pub(super) fn run<R: Routine>(routine: R, modulus: &Modulus) -> R::Output {
    routine.run::<Scalars>(&Reducer::new(modulus))
}

#[derive(Clone, Copy)]
struct Scalars([u64; LANES]);

/// The carry-less product of two factors of up to 32 bits.
#[inline(always)]
fn narrow_product(a: u64, b: u64) -> u64 {
    let mut product = 0;
    for class in 0..4 {
        let mut sum = 0;
        for part in 0..4 {
            sum ^= (a & SPARSE << part) * (b & SPARSE << ((4 + class - part) % 4));
        }
        product |= sum & SPARSE << class;
    }
    product
}

#[inline(never)]
fn product(a: u64, b: u64) -> [u64; 2] {
    if (a | b) >> 32 == 0 {
        return [narrow_product(a, b), 0];
    }
    // Sixteen ones would overflow their gap, so the top four bits of one factor go apart.
    let lower = a & u64::MAX >> 4;
    let sparse = u128::from(SPARSE) << 64 | u128::from(SPARSE);
    let mut product = 0;
    for class in 0..4 {
        let mut sum = 0;
        for part in 0..4 {
            sum ^= u128::from(lower & SPARSE << part) * u128::from(b & SPARSE << ((4 + class - part) % 4));
        }
        product ^= sum & sparse << class;
        product ^= u128::from(a ^ lower) * u128::from(b & SPARSE << class);
    }
    [product as u64, (product >> 64) as u64]
}

impl Scalars {
    #[inline(always)]
    fn zip(self, other: Self, join: impl Fn(u64, u64) -> u64) -> Self {
        Self(std::array::from_fn(|lane| join(self.0[lane], other.0[lane])))
    }

    #[inline(always)]
    fn of_pairs([a, b]: [u64; 2], [c, d]: [u64; 2]) -> Self {
        Self([a, b, c, d])
    }
}

impl Quad for Scalars {
    #[inline(always)]
    fn new(lanes: [u64; LANES]) -> Self {
        Self(lanes)
    }

    #[inline(always)]
    fn lanes(self) -> [u64; LANES] {
        self.0
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        self.zip(other, |a, b| a ^ b)
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        self.zip(other, |a, b| a & b)
    }

    #[inline(always)]
    fn shl(self, bits: Self) -> Self {
        self.zip(bits, |lane, bits| lane << bits)
    }

    #[inline(always)]
    fn shr(self, bits: Self) -> Self {
        self.zip(bits, |lane, bits| lane.unbounded_shr(bits as u32))
    }

    #[cfg_attr(target_family = "wasm", inline(never))]
    #[cfg_attr(not(target_family = "wasm"), inline(always))]
    fn multiply_firsts(self, other: Self) -> Self {
        Self::of_pairs(product(self.0[0], other.0[0]), product(self.0[2], other.0[2]))
    }

    #[cfg_attr(target_family = "wasm", inline(never))]
    #[cfg_attr(not(target_family = "wasm"), inline(always))]
    fn multiply_seconds(self, other: Self) -> Self {
        Self::of_pairs(product(self.0[1], other.0[1]), product(self.0[3], other.0[3]))
    }

    #[cfg_attr(target_family = "wasm", inline(never))]
    #[cfg_attr(not(target_family = "wasm"), inline(always))]
    fn multiply_pairs(self) -> Self {
        Self::of_pairs(product(self.0[0], self.0[1]), product(self.0[2], self.0[3]))
    }

    #[inline(always)]
    fn firsts(self, other: Self) -> Self {
        Self([self.0[0], other.0[0], self.0[2], other.0[2]])
    }

    #[inline(always)]
    fn seconds(self, other: Self) -> Self {
        Self([self.0[1], other.0[1], self.0[3], other.0[3]])
    }
}
