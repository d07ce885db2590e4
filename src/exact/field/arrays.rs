//! Element by element, along arrays. The shorter of two counts as filled up with zeros.

use super::Field;
use super::quad::{LANES, Products, Quad, Reducer, Routine};

impl Field {
    pub(in crate::exact) fn multiply(self, a: u64, b: u64) -> u64 {
        self.run(Multiply(a, b))
    }

    pub(in crate::exact) fn square_each(self, elements: &mut [u64]) {
        self.run(SquareEach(elements));
    }

    pub(in crate::exact) fn dot(self, a: &[u64], b: &[u64]) -> u64 {
        self.run(Dot(a, b))
    }

    /// `into = own * into + factor * other`, where `other` is no longer than `into`.
    pub(in crate::exact) fn mix(self, own: u64, into: &mut [u64], factor: u64, other: &[u64]) {
        self.run(Mix { own, into, factor, other });
    }

    /// Whether each is an element other than 0.
    pub(in crate::exact) fn holds_all(self, keys: &[u64]) -> bool {
        self.run(HoldsAll { keys, largest: self.largest() })
    }
}

struct Multiply(u64, u64);

impl Routine for Multiply {
    type Output = u64;

    #[inline(always)]
    fn run<Q: Quad>(self, reducer: &Reducer<Q>) -> u64 {
        reducer.multiply_one(self.0, self.1)
    }
}

struct SquareEach<'a>(&'a mut [u64]);

impl Routine for SquareEach<'_> {
    type Output = ();

    #[inline(always)]
    fn run<Q: Quad>(self, reducer: &Reducer<Q>) {
        for at in (0..self.0.len()).step_by(LANES) {
            let elements = Q::load(self.0, at);
            reducer.multiply(elements, elements).store(self.0, at);
        }
    }
}

struct Dot<'a>(&'a [u64], &'a [u64]);

impl Routine for Dot<'_> {
    type Output = u64;

    #[inline(always)]
    fn run<Q: Quad>(self, reducer: &Reducer<Q>) -> u64 {
        let mut sum = Products::zero();
        for at in (0..self.0.len().min(self.1.len())).step_by(LANES) {
            sum = sum.plus(Products::of(Q::load(self.0, at), Q::load(self.1, at)));
        }
        reducer.total(sum.folded())
    }
}

struct Mix<'a> {
    own: u64,
    into: &'a mut [u64],
    factor: u64,
    other: &'a [u64],
}

impl Routine for Mix<'_> {
    type Output = ();

    #[inline(always)]
    fn run<Q: Quad>(self, reducer: &Reducer<Q>) {
        let Self { own, into, factor, other } = self;
        let factor = Q::splat(factor);
        if own == 1 {
            for at in (0..other.len()).step_by(LANES) {
                reducer.multiply(factor, Q::load(other, at)).xor(Q::load(into, at)).store(into, at);
            }
            return;
        }
        let own = Q::splat(own);
        for at in (0..into.len()).step_by(LANES) {
            let sum = Products::of(own, Q::load(into, at)).plus(Products::of(factor, Q::load(other, at)));
            reducer.reduce(sum).store(into, at);
        }
    }
}

struct HoldsAll<'a> {
    keys: &'a [u64],
    largest: u64,
}

impl Routine for HoldsAll<'_> {
    type Output = bool;

    /// The compiler vectorizes this for each back end.
    #[inline(always)]
    fn run<Q: Quad>(self, _: &Reducer<Q>) -> bool {
        let mut faults = 0;
        for &key in self.keys {
            // Only for 0 does subtracting 1 set a top bit that was clear.
            faults |= key & !self.largest | (key.wrapping_sub(1) & !key) >> 63;
        }
        faults == 0
    }
}
