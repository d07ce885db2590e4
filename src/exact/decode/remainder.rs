//! Remainders by one monic polynomial, as sums of the remainders of powers of *x*.

use super::polynomial::for_each_power;
use crate::exact::field::{Field, Matrix};

/// The most terms that a [`Divisor`] takes off at a time. Its table then stays linear in the degree.
const BLOCK_TERMS: usize = 32;

/// Up to this degree a [`Squarer`] has a table of half its square in words, which halves its work.
pub(super) const MAX_TABLED_DEGREE: usize = 2048;

pub(super) struct Divisor {
    degree: usize,
    /// How many terms it takes off at a time.
    block: usize,
    /// The remainders of the first `block` powers from the degree on, the highest first.
    overflow: Matrix,
}

impl Divisor {
    /// For dividends that have `excess` more terms than a remainder, which is at least one more.
    pub(super) fn new(field: Field, divisor: &[u64], excess: usize) -> Self {
        let degree = divisor.len() - 1;
        // Blocks of even size waste the least on zeros.
        let block = excess.div_ceil(excess.div_ceil(BLOCK_TERMS));
        let overflow = Matrix::new(field, block, degree, |set_row| {
            for_each_power(field, divisor, block, |power, row| set_row(degree + block - 1 - power, row));
        });
        Self { degree, block, overflow }
    }

    /// Replaces `dividend` by its remainder.
    pub(super) fn reduce(&self, field: Field, dividend: &mut Vec<u64>) {
        let excess = dividend.len() - self.degree;
        let padded = excess.next_multiple_of(self.block);
        dividend.splice(..0, std::iter::repeat_n(0, padded - excess));
        for start in (0..padded).step_by(self.block) {
            let (leading, rest) = dividend[start..].split_at_mut(self.block);
            self.overflow.add_rows(field, leading, &mut rest[..self.degree]);
        }
        dividend.drain(..padded);
    }
}

/// Squares remainders. A square has the squares of the coefficients, at twice their degrees.
pub(super) struct Squarer {
    way: Way,
    square: Vec<u64>,
}

enum Way {
    /// The remainders of all even powers that a square has past the degree, the highest first.
    Table(Matrix),
    Division(Divisor),
}

impl Squarer {
    pub(super) fn new(field: Field, divisor: &[u64]) -> Self {
        let degree = divisor.len() - 1;
        if degree > MAX_TABLED_DEGREE {
            return Self { way: Way::Division(Divisor::new(field, divisor, degree - 1)), square: Vec::new() };
        }
        let table = Matrix::new(field, degree / 2, degree, |set_row| {
            for_each_power(field, divisor, degree - 1, |power, row| {
                if power % 2 == 0 {
                    set_row(degree - 1 - power / 2, row);
                }
            });
        });
        Self { way: Way::Table(table), square: Vec::new() }
    }

    /// Replaces a remainder by that of its square.
    pub(super) fn square(&mut self, field: Field, remainder: &mut Vec<u64>) {
        let Self { way, square } = self;
        let degree = remainder.len();
        field.square_each(remainder);
        match way {
            Way::Table(table) => {
                spread(remainder, degree, square);
                table.add_rows(field, &remainder[..degree / 2], square);
            }
            Way::Division(divisor) => {
                spread(remainder, 2 * degree - 1, square);
                divisor.reduce(field, square);
            }
        }
        std::mem::swap(remainder, square);
    }
}

/// Sets `spread` to the lowest `len` terms of the polynomial that has `terms` at twice their degrees.
fn spread(terms: &[u64], len: usize, spread: &mut Vec<u64>) {
    spread.clear();
    spread.resize(len, 0);
    for (slot, &term) in spread.iter_mut().rev().step_by(2).zip(terms.iter().rev()) {
        *slot = term;
    }
}
