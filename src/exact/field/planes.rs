//! The sums of [`powers`](super::powers) for many keys, where a product is dear.
//!
//! With a power of two of baby steps, each giant step is a baby step that has been squared some times. Squaring is
//! linear. So a dot product with a giant step follows from the *planes* of its baby step: for each bit of that, the sum
//! of the other factors where the bit is set. Planes take no product, only an XOR into a bucket for each digit.

use super::quad::{LANES, Quad, Reducer, Routine};
use super::{Field, portable};

/// Fewer keys do not repay the work on the planes. More at once would leave the cache.
pub(super) const FROM_KEYS: usize = 512;
const CHUNK_KEYS: usize = 4096;

/// Four baby steps of one key, or their sums.
type Row = [u64; LANES];

impl Field {
    pub(super) fn add_by_planes(self, keys: &[u64], sums: &mut [u64]) {
        let even_length = keys.len().div_ceil(keys.len().div_ceil(CHUNK_KEYS));
        for keys in keys.chunks(even_length) {
            portable::run(ByPlanes { bits: self.bits() as usize, keys, sums }, self.modulus);
        }
    }
}

struct ByPlanes<'a> {
    bits: usize,
    keys: &'a [u64],
    sums: &'a mut [u64],
}

impl Routine for ByPlanes<'_> {
    type Output = ();

    fn run<Q: Quad>(self, reducer: &Reducer<Q>) {
        let Self { bits, keys, sums } = self;
        // So many baby steps give the giant steps up to twice their number.
        let steps = (((sums.len() - 1) / 2).isqrt() + 1).next_power_of_two().max(LANES);
        let babies = baby_steps(reducer, keys, steps.min(sums.len()));
        for (sum, powers) in sums.iter_mut().zip(&babies) {
            *sum = powers.iter().fold(*sum, |sum, power| sum ^ power);
        }

        let square = |element: u64| reducer.multiply_one(element, element);
        // What the element x, which is 2, becomes on the way from a baby step to its first giant step.
        let first_base = (0..=steps.ilog2()).fold(2, |base, _| square(base));
        for (block, babies_in_row) in babies.as_chunks::<LANES>().0.iter().enumerate() {
            let rows =
                Vec::from_iter((0..keys.len()).map(|key| babies_in_row.each_ref().map(|powers| powers[key])));
            let first_sum = |giant: usize| giant * steps + block * LANES;
            let len = sums.len();
            for (odd, weights) in (1..).step_by(2).zip(&babies).take_while(|&(odd, _)| first_sum(odd) < len) {
                let planes = planes(&rows, weights, bits);
                let (mut giant, mut base) = (odd, first_base);
                while first_sum(giant) < len {
                    let horner =
                        |sum: Q, &plane: &Row| reducer.multiply(sum, Q::splat(base)).xor(Q::new(plane));
                    let dots = planes[..bits].iter().rfold(Q::splat(0), horner);
                    dots.xor(Q::load(sums, first_sum(giant))).store(sums, first_sum(giant));
                    (giant, base) = (2 * giant, square(base));
                }
            }
        }
    }
}

/// For each of the first so many odd exponents, that power of each key.
fn baby_steps<Q: Quad>(reducer: &Reducer<Q>, keys: &[u64], count: usize) -> Vec<Vec<u64>> {
    let product = |a: &[u64], b: &[u64]| {
        let mut products = vec![0; a.len()];
        for at in (0..a.len()).step_by(LANES) {
            reducer.multiply(Q::load(a, at), Q::load(b, at)).store(&mut products, at);
        }
        products
    };
    let (mut babies, squares) = (vec![keys.to_vec()], product(keys, keys));
    for step in 1..count {
        babies.push(product(&babies[step - 1], &squares));
    }
    babies
}

/// For each bit, the sum of the rows whose weights have it.
fn planes(rows: &[Row], weights: &[u64], bits: usize) -> [Row; 64] {
    let add = |sum: &mut Row, row: &Row| sum.iter_mut().zip(row).for_each(|(sum, element)| *sum ^= element);
    let mut planes = [[0; LANES]; 64];
    for shift in (0..bits).step_by(8) {
        let mut buckets = [[0; LANES]; 256];
        for (row, weight) in rows.iter().zip(weights) {
            add(&mut buckets[usize::from((weight >> shift) as u8)], row);
        }
        // The upper half of the buckets has the digit's top bit, and is then folded away.
        for bit in (0..8).rev() {
            let (lower, upper) = buckets[..2 << bit].split_at_mut(1 << bit);
            for (lower, upper) in lower.iter_mut().zip(upper) {
                add(&mut planes[shift + bit], upper);
                add(lower, upper);
            }
        }
    }
    planes
}
