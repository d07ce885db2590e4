//! Adding the odd powers of keys to their sums.
//!
//! With `n` baby steps *x*, *x*³, … *x*²ⁿ⁻¹ and the giant steps *x*²ⁿ, *x*⁴ⁿ, …, each power is one baby step times
//! one giant step. So a sum over many keys is a dot product, which needs no reduction until its end. Winograd's
//! identity, as in [`Matrix`](super::Matrix), then takes two keys with one product.

use super::quad::{LANES, Modulus, Quad, Reducer, Routine, Width};
use super::{Field, MODULI, planes};
use crate::key::IS_FOR_THE_WEB;

/// The vectors of keys that are stepped together, which hides the latency of a multiplication.
const VECTORS: usize = 8;
const BATCH: usize = VECTORS * LANES;
/// Fewer keys than this are faster one by one (`cargo bench -- exact`).
const BATCHED_FROM: usize = 12;

type Batch<Q> = [Q; VECTORS];

impl Field {
    pub(in crate::exact) fn add_powers(self, key: u64, sums: &mut [u64]) {
        self.run(Powers { key, sums });
    }

    pub(in crate::exact) fn add_power_sums(self, keys: &[u64], sums: &mut [u64]) {
        if keys.len() >= planes::FROM_KEYS && self.backend.is_portable() {
            return self.add_by_planes(keys, sums);
        }
        let rest = keys.len() % BATCH;
        let (batched, single) = keys.split_at(keys.len() - if rest < BATCHED_FROM { rest } else { 0 });
        if !batched.is_empty() {
            self.run(PowerSums { bits: self.bits(), keys: batched, sums });
        }
        single.iter().for_each(|&key| self.add_powers(key, sums));
    }
}

struct Powers<'a> {
    key: u64,
    sums: &'a mut [u64],
}

impl Routine for Powers<'_> {
    type Output = ();

    #[inline(always)]
    fn run<Q: Quad>(self, reducer: &Reducer<Q>) {
        let Self { key, sums } = self;
        // The lanes are the exponents 1, 3, 5 and 7 of the key, and `step` takes them on by 8.
        let square = reducer.multiply_one(key, key);
        let [cube, fourth, ..] = reducer.multiply(Q::new([key, square, 0, 0]), Q::splat(square)).lanes();
        let [fifth, seventh, eighth, _] =
            reducer.multiply(Q::new([key, cube, fourth, 0]), Q::splat(fourth)).lanes();
        let mut powers = [Q::new([key, cube, fifth, seventh]); 4];
        let mut step = Q::splat(eighth);

        // Up to four vectors go on side by side.
        let vectors = sums.len().div_ceil(LANES);
        if vectors > 1 {
            powers[1] = reducer.multiply(powers[0], step);
        }
        if vectors > 2 {
            step = Q::splat(reducer.multiply_one(eighth, eighth));
            powers[2] = reducer.multiply(powers[0], step);
            powers[3] = reducer.multiply(powers[1], step);
            step = reducer.multiply(step, step);
        }
        for vector in 0..vectors {
            let power = &mut powers[vector % 4];
            if vector >= 4 {
                *power = reducer.multiply(*power, step);
            }
            power.xor(Q::load(sums, vector * LANES)).store(sums, vector * LANES);
        }
    }
}

struct PowerSums<'a> {
    bits: u32,
    keys: &'a [u64],
    sums: &'a mut [u64],
}

impl Routine for PowerSums<'_> {
    type Output = ();

    #[inline(always)]
    fn run<Q: Quad>(self, reducer: &Reducer<Q>) {
        // The two usual widths get a loop of their own, whose shifts are constants.
        match self.bits {
            _ if IS_FOR_THE_WEB => self.add(reducer),
            32 => {
                self.add::<Q>(&Reducer::specialised(&const { Modulus::new(32, MODULI[30]) }, Width::Narrow))
            }
            64 => self.add::<Q>(&Reducer::specialised(&const { Modulus::new(64, MODULI[62]) }, Width::Full)),
            _ => self.add(reducer),
        }
    }
}

impl PowerSums<'_> {
    #[inline(always)]
    fn add<Q: Quad>(self, reducer: &Reducer<Q>) {
        let Self { keys, sums, .. } = self;
        let zero = Q::splat(0);
        let baby_steps = (sums.len() - 1).isqrt() + 1;
        // The first sums are those of the baby steps alone.
        let (first_sums, later_sums) = sums.split_at_mut(baby_steps);
        let mut babies = vec![Step { powers: [zero; VECTORS], plain: zero, paired: zero }; baby_steps];
        let mut giant_pairs = vec![zero; later_sums.len().div_ceil(baby_steps)];
        let mut dots = vec![zero; later_sums.len()];

        for batch in keys.chunks(BATCH) {
            let mut keys = [zero; VECTORS];
            let mut padded = [0; BATCH];
            let batch = batch.first_chunk::<BATCH>().unwrap_or_else(|| {
                padded[..batch.len()].copy_from_slice(batch);
                &padded
            });
            for (slot, &lanes) in keys.iter_mut().zip(batch.as_chunks().0) {
                *slot = Q::new(lanes);
            }
            let squares = multiply(reducer, &keys, &keys);
            let mut power = keys;
            for (at, baby) in babies.iter_mut().enumerate() {
                if at > 0 {
                    power = multiply(reducer, &power, &squares);
                }
                baby.set(&power);
            }

            let stride = multiply(reducer, &power, &keys);
            let mut giant = stride;
            for (at, (dots, paired)) in dots.chunks_mut(baby_steps).zip(&mut giant_pairs).enumerate() {
                if at > 0 {
                    giant = multiply(reducer, &giant, &stride);
                }
                let mut swapped = giant;
                for vector in &mut swapped {
                    *paired = paired.xor(vector.multiply_pairs());
                    *vector = vector.seconds(*vector).firsts(*vector);
                }
                for (dot, baby) in dots.iter_mut().zip(&babies) {
                    for (baby, giant) in baby.powers.iter().zip(&swapped) {
                        *dot = dot.xor(baby.xor(*giant).multiply_pairs());
                    }
                }
            }
        }

        for (sum, baby) in first_sums.iter_mut().zip(&babies) {
            let [a, b, c, d] = baby.plain.lanes();
            *sum ^= a ^ b ^ c ^ d;
        }
        for ((sums, dots), giant) in
            later_sums.chunks_mut(baby_steps).zip(dots.chunks(baby_steps)).zip(giant_pairs)
        {
            for ((sum, dot), baby) in sums.iter_mut().zip(dots).zip(&babies) {
                *sum ^= reducer.total(dot.xor(baby.paired).xor(giant));
            }
        }
    }
}

/// One baby step.
#[derive(Clone)]
struct Step<Q> {
    /// Of the present batch.
    powers: Batch<Q>,
    /// The sum of all powers so far, and of the products within their pairs.
    plain: Q,
    paired: Q,
}

impl<Q: Quad> Step<Q> {
    #[inline(always)]
    fn set(&mut self, powers: &Batch<Q>) {
        self.powers = *powers;
        for &power in powers {
            self.plain = self.plain.xor(power);
            self.paired = self.paired.xor(power.multiply_pairs());
        }
    }
}

#[inline(always)]
fn multiply<Q: Quad>(reducer: &Reducer<Q>, a: &Batch<Q>, b: &Batch<Q>) -> Batch<Q> {
    let mut product = *a;
    for (product, &b) in product.iter_mut().zip(b) {
        *product = reducer.multiply(*product, b);
    }
    product
}
