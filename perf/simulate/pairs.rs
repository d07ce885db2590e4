//! Counting the pairs of keys that share all their buckets. Among so many keys
//! there are enough to show rates that no number of trial decodes could.

use rayon::prelude::*;
use serde_json::json;
use xorsketch::{Key, Params, Sketch};
use xxhash_rust::xxh3::xxh3_64;

const KEYS: u64 = 1 << 28;

fn random(number: u64) -> u64 {
    xxh3_64(&number.to_le_bytes())
}

pub fn count_all() {
    let default = |capacity| Params::for_capacity(capacity).unwrap();
    for capacity in [100_000, 300_000, 1_000_000, 10_000_000] {
        count::<u64, 3>(("random, 64 bits", capacity), default(capacity), None, random);
    }
    let million = default(1_000_000);
    count::<u128, 3>(("random, 128 bits", 1_000_000), million, None, |number| {
        u128::from(random(!number)) << 64 | u128::from(random(number))
    });
    count::<u128, 3>(("counters, 128 bits", 1_000_000), million, None, u128::from);
    count::<u128, 3>(("one record's numbered copies", 1_000_000), million, None, |number| {
        u128::from(number) << 64 | 7
    });
    let four = Params::for_capacity_with(30_000, 4, Params::DEFAULT_FAILURE_RATE).unwrap();
    count::<u64, 4>(("random, 64 bits", 30_000), four, None, random);

    let kinds = [
        ("random", random as fn(u64) -> u64),
        ("counters", |number| number),
        ("strides of 2³²", |number| number << 32),
    ];
    for (capacity, left_out) in
        [(100_000, None), (1_000_000, None), (10_000_000, Some(0)), (10_000_000, Some(3))]
    {
        for (kind, key) in kinds {
            count::<u64, 4>((kind, capacity), Params::compact(capacity).unwrap(), left_out, key);
        }
    }
}

/// In the sub-table that is `left_out`, it is enough to share a segment.
fn count<K: Key, const H: usize>(
    (kind, capacity): (&str, usize),
    params: Params,
    left_out: Option<usize>,
    key: impl Fn(u64) -> K + Sync,
) {
    let (hash, header) =
        (params.hash_function::<K, H>().unwrap(), Sketch::<K>::new(params).unwrap().to_bytes());
    let segment = u32::from_le_bytes(header[40..44].try_into().unwrap()) as usize;
    let signature = |number: u64| {
        let mut buckets = hash(key(number)).0;
        left_out.inspect(|&table| buckets[table] /= segment);
        xxh3_64(bytemuck::cast_slice(&buckets))
    };
    let pairs =
        equal_pairs((1..KEYS as usize + 1).into_par_iter().map(|number| signature(number as u64)).collect());

    let all = |keys: u64| keys as f64 * (keys - 1) as f64 / 2.0;
    let chance = if params.is_compact() {
        1.0 / (params.buckets() / segment + 1 - H) as f64
            / (segment as f64).powi((H - usize::from(left_out.is_some())) as i32)
    } else {
        // An ideal hash shares each sub-table's buckets as this one does, but apart from the others.
        let alone = |table: usize| {
            equal_pairs((1..=KEYS >> 6).map(|number| hash(key(number)).0[table] as u64).collect())
        };
        (0..H).map(|table| alone(table) as f64 / all(KEYS >> 6)).product()
    };
    let row = json!({
        "of": "pairs", "compact": params.is_compact(), "hashes": H, "keys": kind, "capacity": capacity,
        "left_out": left_out, "pairs": pairs, "ideal": chance * all(KEYS), "rate": pairs as f64 / all(KEYS) * all(capacity as u64),
    });
    println!("{row}");
}

fn equal_pairs(mut values: Vec<u64>) -> usize {
    values.par_sort_unstable();
    values.chunk_by(|a, b| a == b).map(|run| run.len() * (run.len() - 1) / 2).sum()
}
