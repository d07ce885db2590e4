//! Division and greatest common divisors.

use crate::exact::field::Field;

pub(super) fn monic(field: Field, mut polynomial: Vec<u64>) -> Vec<u64> {
    field.mix(field.inverse(polynomial[0]), &mut polynomial, 0, &[]);
    polynomial
}

/// A greatest common divisor, of which `a` has no leading zero and the higher degree.
pub(super) fn common_divisor(field: Field, mut a: Vec<u64>, mut b: Vec<u64>) -> Vec<u64> {
    let mut larger = &mut a[..];
    let mut smaller = without_leading_zeros(&mut b);
    while let Some((&mut lead, rest)) = smaller.split_first_mut() {
        // Scaling both by the other's leading coefficient cancels it without an inverse.
        let (&mut other_lead, other_rest) = larger.split_first_mut().expect("it is no shorter");
        field.mix(lead, other_rest, other_lead, rest);
        larger = without_leading_zeros(other_rest);
        if larger.len() < smaller.len() {
            std::mem::swap(&mut larger, &mut smaller);
        }
    }
    larger.to_vec()
}

/// The quotient by a monic `divisor` that leaves no remainder.
pub(super) fn quotient(field: Field, dividend: &[u64], divisor: &[u64]) -> Vec<u64> {
    let mut quotient = dividend[..dividend.len() + 1 - divisor.len()].to_vec();
    for done in 1..quotient.len() {
        let (known, rest) = quotient.split_at_mut(done);
        field.mix(1, rest, known[done - 1], &divisor[1..divisor.len().min(rest.len() + 1)]);
    }
    quotient
}

/// Shows `visit` the remainder of each power of *x* by a monic `divisor`, from its degree on, `count` of them.
pub(super) fn for_each_power(
    field: Field,
    divisor: &[u64],
    count: usize,
    mut visit: impl FnMut(usize, &[u64]),
) {
    let lower_terms = &divisor[1..];
    // Multiplying by x moves the window on by one.
    let mut window = vec![0; lower_terms.len() + count];
    window[..lower_terms.len()].copy_from_slice(lower_terms);
    for at in 0..count {
        let remainder = at..at + lower_terms.len();
        if at > 0 {
            let overflow = window[at - 1];
            field.mix(1, &mut window[remainder.clone()], overflow, lower_terms);
        }
        visit(lower_terms.len() + at, &window[remainder]);
    }
}

fn without_leading_zeros(polynomial: &mut [u64]) -> &mut [u64] {
    let zeros = polynomial.iter().take_while(|&&term| term == 0).count();
    &mut polynomial[zeros..]
}
