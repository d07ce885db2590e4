//! How often a short exchange breaks its promise, from no difference up to the capacity.

use rayon::prelude::*;
use serde_json::json;
use xorsketch::Key;

use crate::promise::Case;

pub fn count_all() {
    for hashes in 3..=7 {
        count::<u32>(hashes);
        count::<u64>(hashes);
        count::<u128>(hashes);
        count::<[u8; 32]>(hashes);
    }
}

fn count<K: Key>(hashes: usize) {
    let is_usual = hashes == 3 && size_of::<K>() == 8;
    for (capacity, trials) in
        [(100, 2000), (1000, 2000), (5000, 1000), (10_000, 500), (100_000, 100), (1_000_000, 4)]
    {
        let trials = if is_usual { trials.max(100) } else { trials };
        let senders =
            if hashes == 3 && capacity <= 10_000 { vec![capacity, 100_000] } else { vec![capacity] };
        for sender_capacity in senders {
            for percent in [1, 3, 10, 20, 35, 50, 70, 100] {
                let differences = capacity * percent / 100;
                let case = Case { differences, hashes, receiver_capacity: capacity, sender_capacity };
                let misses = (0..trials).into_par_iter().filter(|&seed| !case.is_kept::<K>(seed)).count();
                let row = json!({
                    "of": "exchanges", "hashes": hashes, "bytes": size_of::<K>(), "d": differences,
                    "capacities": [capacity, sender_capacity], "trials": trials, "misses": misses,
                });
                println!("{row}");
            }
        }
    }
}
