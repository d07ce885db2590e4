//! The sizing of unchecked exact sketches against its definition, at every width that minisketch tests.

use num_bigint::BigUint;

#[path = "../../src/exact/sizing.rs"]
mod sizing;

const MOST_KEYS: usize = 40;

/// For each capacity, the number of sets of up to so many keys, none of them 0.
fn sets_up_to(bits: u32) -> Vec<BigUint> {
    let keys = (BigUint::from(1_u8) << bits) - 1_u8;
    let mut of_this_size = BigUint::from(1_u8);
    let mut sums = vec![of_this_size.clone()];
    for size in 1..=MOST_KEYS {
        let choices = if keys >= size.into() { &keys - (size - 1) } else { BigUint::ZERO };
        of_this_size = of_this_size * choices / size;
        sums.push(&sums[size - 1] + &of_this_size);
    }
    sums
}

#[test]
fn words_and_capacities_follow_their_definition_at_widths_1_to_256() {
    for bits in 1..=256 {
        let sets = sets_up_to(bits);
        for safety in [0, 1, 7, 16, 31, 32, 64, 65, 128, 200, 256] {
            // The fewest words of which at most one value in 2 to the `safety` is the sketch of some small set.
            let words = Vec::from_iter(sets.iter().enumerate().map(|(capacity, sets)| {
                let needed_bits = (sets - 1_u8).bits() + u64::from(safety);
                capacity.max(needed_bits.div_ceil(bits.into()) as usize)
            }));
            for size in 0..=MOST_KEYS {
                let case = format!("{bits} bits, {size}, safety {safety}");
                assert_eq!(sizing::words_for(bits, size, safety), words[size], "{case}");
                let capacity = words.iter().rposition(|&needed| needed <= size).unwrap_or(0);
                assert_eq!(sizing::capacity_of(bits, size, safety), capacity, "{case}");
            }
        }
    }
    assert_eq!([sizing::words_for(1, 10, 16), sizing::words_for(65, 10, 16)], [17, 10]);
}

#[test]
fn the_largest_sizes_answer_too() {
    for bits in [1, 32, 256] {
        assert_eq!(sizing::words_for(bits, usize::MAX, 256), usize::MAX);
        assert_eq!(sizing::capacity_of(bits, 1_000_000, 256), 1_000_000);
    }
}
