//! From power sums to keys: first the polynomial whose roots they are, and then those roots.
//!
//! A polynomial is a list of its coefficients, from the highest down.

mod polynomial;
mod quadratic;
mod remainder;
mod roots;

use super::field::Field;

/// A bound on the memory that a decode of up to `capacity` keys takes.
pub(super) fn most_bytes(capacity: usize) -> usize {
    // Beside the table of squares there is a row for each bit, and a block of rows for each factor on a path.
    const OTHER_ROWS: usize = 256;
    let table = capacity.min(remainder::MAX_TABLED_DEGREE);
    (table * table / 2 + OTHER_ROWS * capacity) * size_of::<u64>()
}

/// The keys in rising order, unless there are more than `capacity`.
pub(super) fn decode(field: Field, odd_sums: &[u64], capacity: usize) -> Option<Vec<u64>> {
    let locator = locator(field, odd_sums, capacity)?;
    if locator.last() == Some(&0) {
        return None;
    }
    let mut keys = roots::roots(field, polynomial::monic(field, locator))?;
    keys.sort_unstable();
    Some(keys)
}

/// Berlekamp and Massey's shortest recurrence of all power sums, without a division.
///
/// An even power's sum is the square of another, so every second step would find nothing to correct.
fn locator(field: Field, odd_sums: &[u64], capacity: usize) -> Option<Vec<u64>> {
    // The sum of the n-th powers is n places from the end, so that a step reads forwards.
    let len = 2 * odd_sums.len();
    let mut sums = vec![0; len];
    for (at, &odd) in odd_sums.iter().enumerate() {
        sums[len - 1 - 2 * at] = odd;
        let half = sums[len - 1 - at];
        sums[len - 2 - 2 * at] = field.multiply(half, half);
    }

    let mut current = vec![1];
    // The recurrence before the last growth, moved on to the present step, and what it missed by.
    let mut earlier = vec![0, 1];
    let mut earlier_miss = 1;
    for step in (0..len).step_by(2) {
        let miss = field.dot(&current, &sums[len - 1 - step..]);
        if miss != 0 && earlier.len() > current.len() {
            if earlier.len() > capacity + 1 {
                return None;
            }
            field.mix(miss, &mut earlier, earlier_miss, &current);
            std::mem::swap(&mut current, &mut earlier);
            earlier_miss = miss;
        } else if miss != 0 {
            field.mix(earlier_miss, &mut current, miss, &earlier);
        }
        earlier.splice(..0, [0, 0]);
    }
    Some(current)
}
