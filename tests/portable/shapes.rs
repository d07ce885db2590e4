//! The sizes that `Params` chooses, which no platform may choose otherwise. Every platform runs this file as it is.

use xorsketch::{Error, Params};

pub const FROZEN: &str = include_str!("../frozen/shapes.txt");

/// A line for each capacity: the buckets, hashes and capacity of each layout at each failure rate.
pub fn table() -> Result<String, Error> {
    let large = std::iter::successors(Some(40_usize), |capacity| Some(capacity + capacity / 8));
    let mut table = String::new();
    for capacity in (1..40).chain(large.take_while(|&capacity| capacity < 1_500_000_000)) {
        table += &capacity.to_string();
        for rate in [0.05, Params::DEFAULT_FAILURE_RATE, 1e-7] {
            let foldable = |hashes| Params::for_capacity_with(capacity, hashes, rate);
            for params in [Params::compact_with(capacity, rate)?, foldable(3)?, foldable(4)?] {
                table += &format!(" {}/{}/{}", params.buckets(), params.hashes(), params.capacity());
            }
        }
        table += "\n";
    }
    Ok(table)
}
