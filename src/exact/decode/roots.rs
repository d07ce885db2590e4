//! Berlekamp's trace algorithm.
//!
//! The trace of β*x* is 0 for half of all *x*, and 1 for the others. So the greatest common divisor of that trace
//! and a polynomial holds about half of its roots. A trace is a weighted sum of the powers *x*, *x*², *x*⁴, …,
//! whose remainders are worked out once. It reaches each factor as a remainder of its parent's.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::remainder::{Divisor, Squarer};
use super::{polynomial, quadratic};
use crate::exact::field::{Field, Matrix};

/// The weights of so many traces are worked out side by side.
const TRACES_AT_ONCE: usize = 4;

/// The roots of a monic polynomial, if it has as many distinct ones as its degree.
pub(super) fn roots(field: Field, whole: Vec<u64>) -> Option<Vec<u64>> {
    let mut roots = Vec::with_capacity(whole.len() - 1);
    if whole.len() <= 3 {
        return add_roots_of_small(field, &whole, &mut roots).map(|()| roots);
    }
    let mut splitter = Splitter {
        field,
        powers: doubling_powers(field, &whole)?,
        // Whoever chooses the keys cannot also choose their hash, and so cannot aim at traces that split badly.
        seed: xxh3_64(bytemuck::cast_slice(&whole)),
        weights: Vec::new(),
        path: Vec::new(),
        roots,
    };
    splitter.split(whole, 0)?;
    Some(splitter.roots)
}

fn add_roots_of_small(field: Field, polynomial: &[u64], roots: &mut Vec<u64>) -> Option<()> {
    match *polynomial {
        [_, root] => roots.push(root),
        [_, linear, constant] => roots.extend(quadratic::roots(field, linear, constant)?),
        _ => {}
    }
    Some(())
}

/// The remainders of *x*, *x*², *x*⁴, …, a row for each bit. The next is *x* again only if all roots are distinct
/// elements of the field.
fn doubling_powers(field: Field, divisor: &[u64]) -> Option<Matrix> {
    let degree = divisor.len() - 1;
    let mut squarer = Squarer::new(field, divisor);
    let mut x = vec![0; degree];
    x[degree - 2] = 1;
    let mut power = x.clone();
    let powers = Matrix::new(field, field.bits() as usize, degree, |set_row| {
        for bit in 0..field.bits() as usize {
            set_row(bit, &power);
            squarer.square(field, &mut power);
        }
    });
    (power == x).then_some(powers)
}

struct Splitter {
    field: Field,
    powers: Matrix,
    seed: u64,
    /// For each trace, the doubling powers of its β.
    weights: Vec<Vec<u64>>,
    /// The factors from the whole polynomial down to the one that is being split.
    path: Vec<Factor>,
    roots: Vec<u64>,
}

struct Factor {
    degree: usize,
    /// What takes the parent's traces down to this degree. The whole polynomial has no parent.
    divisor: Option<Divisor>,
    /// The remainder of each trace that has been asked for, or else nothing.
    traces: Vec<Vec<u64>>,
}

impl Splitter {
    /// The traces before `first_trace` are known to be the same for all roots of `factor`.
    fn split(&mut self, factor: Vec<u64>, first_trace: usize) -> Option<()> {
        let field = self.field;
        if factor.len() <= 3 {
            return add_roots_of_small(field, &factor, &mut self.roots);
        }
        let degree = factor.len() - 1;
        let divisor = self.path.last().map(|parent| Divisor::new(field, &factor, parent.degree - degree));
        self.path.push(Factor { degree, divisor, traces: Vec::new() });

        for number in first_trace..2 * field.bits() as usize {
            let trace = self.trace(self.path.len() - 1, number).to_vec();
            if trace[..degree - 1].iter().all(|&term| term == 0) {
                continue;
            }
            let half = polynomial::monic(field, polynomial::common_divisor(field, factor.clone(), trace));
            let other_half = polynomial::quotient(field, &factor, &half);
            self.split(half, number + 1)?;
            self.split(other_half, number + 1)?;
            self.path.pop();
            return Some(());
        }
        None
    }

    /// The remainder of a trace by the factor at `depth` of the path.
    fn trace(&mut self, depth: usize, number: usize) -> &[u64] {
        let degree = self.path[depth].degree;
        if self.path[depth].traces.get(number).is_none_or(Vec::is_empty) {
            let remainder = if depth == 0 {
                self.prepare_weights(number);
                let mut sum = vec![0; degree];
                self.powers.add_rows(self.field, &self.weights[number], &mut sum);
                sum
            } else {
                let mut trace = self.trace(depth - 1, number).to_vec();
                let divisor = self.path[depth].divisor.as_ref().expect("only the whole has no parent");
                divisor.reduce(self.field, &mut trace);
                trace
            };
            let traces = &mut self.path[depth].traces;
            traces.resize(traces.len().max(number + 1), Vec::new());
            traces[number] = remainder;
        }
        &self.path[depth].traces[number]
    }

    fn prepare_weights(&mut self, number: usize) {
        let bits = self.field.bits() as usize;
        while self.weights.len() <= number {
            let first = self.weights.len();
            // Should random ones fail, a basis of the field follows, which tells any two roots apart.
            let mut betas: [u64; TRACES_AT_ONCE] = std::array::from_fn(|lane| match first + lane {
                number if number < bits => {
                    xxh3_64_with_seed(&[number as u8], self.seed) & self.field.largest()
                }
                number => 1 << (number % bits),
            });
            self.weights.resize_with(first + TRACES_AT_ONCE, || Vec::with_capacity(bits));
            for _ in 0..bits {
                self.weights[first..].iter_mut().zip(betas).for_each(|(weights, beta)| weights.push(beta));
                self.field.square_each(&mut betas);
            }
        }
    }
}
