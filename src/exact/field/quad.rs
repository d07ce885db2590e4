//! Four elements in a vector, and their products.
//!
//! A back end runs a [`Routine`] inside a function compiled for its instructions. So all that a routine calls is
//! `#[inline(always)]`, and keeps vector code out of closures.

pub(super) const LANES: usize = 4;

/// Four 64-bit lanes, which are also two pairs that can each hold one product of 128 bits.
pub(super) trait Quad: Copy {
    fn new(lanes: [u64; LANES]) -> Self;
    fn lanes(self) -> [u64; LANES];
    fn xor(self, other: Self) -> Self;
    fn and(self, other: Self) -> Self;
    /// All lanes of `bits` hold one count. It is under 64, or to the right also 64 itself.
    fn shl(self, bits: Self) -> Self;
    fn shr(self, bits: Self) -> Self;
    /// The carry-less products of the first lanes of each pair, and of the second ones.
    fn multiply_firsts(self, other: Self) -> Self;
    fn multiply_seconds(self, other: Self) -> Self;
    /// The carry-less product of the two lanes of each pair.
    fn multiply_pairs(self) -> Self;
    /// Pairs of the first lanes of `self` and `other`, and of the second ones.
    fn firsts(self, other: Self) -> Self;
    fn seconds(self, other: Self) -> Self;

    #[inline(always)]
    fn splat(element: u64) -> Self {
        Self::new([element; LANES])
    }

    /// The elements from `at` on, with zeros past the end.
    #[inline(always)]
    fn load(elements: &[u64], at: usize) -> Self {
        Self::new(match *elements.get(at..).unwrap_or_default() {
            [a, b, c, d, ..] => [a, b, c, d],
            [a, b, c] => [a, b, c, 0],
            [a, b] => [a, b, 0, 0],
            [a] => [a, 0, 0, 0],
            [] => [0; LANES],
        })
    }

    /// Stores as many lanes from `at` on as fit.
    #[inline(always)]
    fn store(self, elements: &mut [u64], at: usize) {
        let lanes = self.lanes();
        match &mut elements[at..] {
            [a, b, c, d, ..] => [*a, *b, *c, *d] = lanes,
            [a, b, c] => [*a, *b, *c] = [lanes[0], lanes[1], lanes[2]],
            [a, b] => [*a, *b] = [lanes[0], lanes[1]],
            [a] => *a = lanes[0],
            [] => {}
        }
    }
}

pub(super) trait Routine {
    type Output;

    fn run<Q: Quad>(self, reducer: &Reducer<Q>) -> Self::Output;
}

/// Four products, or sums of products, that have not been reduced.
#[derive(Clone, Copy)]
pub(super) struct Products<Q> {
    firsts: Q,
    seconds: Q,
}

impl<Q: Quad> Products<Q> {
    #[inline(always)]
    pub(super) fn of(a: Q, b: Q) -> Self {
        Self { firsts: a.multiply_firsts(b), seconds: a.multiply_seconds(b) }
    }

    #[inline(always)]
    pub(super) fn zero() -> Self {
        Self { firsts: Q::splat(0), seconds: Q::splat(0) }
    }

    #[inline(always)]
    pub(super) fn plus(self, other: Self) -> Self {
        Self { firsts: self.firsts.xor(other.firsts), seconds: self.seconds.xor(other.seconds) }
    }

    /// Two products whose sum is that of all four.
    #[inline(always)]
    pub(super) fn folded(self) -> Q {
        self.firsts.xor(self.seconds)
    }
}

/// A modulus *x*ᵇ + *x*ⁱ + *x*ʲ + *x*ᵏ + 1, with no tap past b / 2. A trinomial has one tap three times.
#[derive(Clone, Copy, Debug)]
pub(super) struct Modulus {
    pub(super) bits: u64,
    pub(super) mask: u64,
    spare_bits: u64,
    taps: [u64; 3],
    /// The width less each tap.
    overflows: [u64; 3],
}

impl Modulus {
    pub(super) const fn new(bits: u32, lower_terms: u32) -> Self {
        let taps = lower_terms - 1;
        let lowest = taps.trailing_zeros() as u64;
        let highest = taps.ilog2() as u64;
        let middle = if lowest == highest { lowest } else { (taps & (taps - 1)).trailing_zeros() as u64 };
        let bits = bits as u64;
        Self {
            bits,
            mask: u64::MAX >> (64 - bits),
            spare_bits: 64 - bits,
            taps: [lowest, middle, highest],
            overflows: [bits - lowest, bits - middle, bits - highest],
        }
    }
}

/// Where the upper half of a product lies.
#[derive(Clone, Copy)]
pub(super) enum Width {
    /// Up to 32 bits: in its first lane.
    Narrow,
    /// Across both lanes, which serves any width.
    Wide,
    /// 64 bits: in its second lane.
    Full,
}

/// A [`Modulus`] in every lane.
pub(super) struct Reducer<Q> {
    width: Width,
    bits: Q,
    mask: Q,
    spare_bits: Q,
    taps: [Q; 3],
    overflows: [Q; 3],
}

impl<Q: Quad> Reducer<Q> {
    #[inline(always)]
    pub(super) fn new(&Modulus { bits, mask, spare_bits, taps, overflows }: &Modulus) -> Self {
        Self {
            width: Width::Wide,
            bits: Q::splat(bits),
            mask: Q::splat(mask),
            spare_bits: Q::splat(spare_bits),
            taps: [Q::splat(taps[0]), Q::splat(taps[1]), Q::splat(taps[2])],
            overflows: [Q::splat(overflows[0]), Q::splat(overflows[1]), Q::splat(overflows[2])],
        }
    }

    /// A copy for a hot loop, which the compiler specialises for constant arguments.
    #[inline(always)]
    pub(super) fn specialised(modulus: &Modulus, width: Width) -> Self {
        Self { width, ..Self::new(modulus) }
    }

    #[cfg_attr(target_family = "wasm", inline(never))]
    #[cfg_attr(not(target_family = "wasm"), inline(always))]
    pub(super) fn reduce(&self, Products { firsts, seconds }: Products<Q>) -> Q {
        let low = firsts.firsts(seconds);
        let high = match self.width {
            Width::Narrow => low.shr(self.bits),
            Width::Wide => firsts.seconds(seconds).shl(self.spare_bits).xor(low.shr(self.bits)),
            Width::Full => firsts.seconds(seconds),
        };
        // The upper half comes back times the modulus' lower terms, and so does what that pushes past the width.
        let [a, b, c] = self.overflows;
        let folded = high.xor(high.shr(a)).xor(high.shr(b).xor(high.shr(c)));
        let [a, b, c] = self.taps;
        low.xor(folded).xor(folded.shl(a)).xor(folded.shl(b).xor(folded.shl(c))).and(self.mask)
    }

    #[inline(always)]
    pub(super) fn multiply(&self, a: Q, b: Q) -> Q {
        self.reduce(Products::of(a, b))
    }

    /// The sum of the two products that `pairs` holds.
    #[inline(always)]
    pub(super) fn total(&self, pairs: Q) -> u64 {
        let [first, _, second, _] = self.reduce(Products { firsts: pairs, seconds: pairs }).lanes();
        first ^ second
    }

    /// The product of two single elements.
    #[inline(always)]
    pub(super) fn multiply_one(&self, a: u64, b: u64) -> u64 {
        let product = Q::splat(a).multiply_firsts(Q::splat(b));
        self.reduce(Products { firsts: product, seconds: product }).lanes()[0]
    }
}
