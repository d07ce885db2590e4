//! Solving for keys that share all three buckets, which layout 0's hash makes too common.
//!
//! Such a pair leaves its XOR in three buckets, and those fix the top bits of three hashes.
//! [`Hasher::preimages`] lists the keys with such hashes, and the pair is the one whose
//! partner has them too. The checksum vouches for it as for any other key.

use std::ops::RangeInclusive;

#[cfg(doc)]
use crate::hash::Hasher;
use crate::key::Key;
use crate::layout::{Layout, Plan};

/// In narrower sub-tables pairs are no more common than they should be, and take longer to find.
const MIN_WIDTH: u32 = 1 << 17;

/// The most pairs, and the most searches that find none.
const MAX_PAIRS: usize = 8;
const MAX_MISSES: usize = 8;

/// The keys that would leave `buckets` empty, if those hold only a few pairs.
pub(super) fn solve<K: Key>(plan: &Plan, buckets: &[K]) -> Option<Vec<K>> {
    if plan.hashes != 3 || plan.layout != Layout::Foldable || K::BYTES > 8 || plan.tables[0].width < MIN_WIDTH
    {
        return None;
    }
    let mut left: [Vec<(u32, u64)>; 3] = Default::default();
    for (left, table) in left.iter_mut().zip(plan.tables()) {
        let occupied = (0..).zip(&buckets[table.range()]).filter(|(_, bucket)| **bucket != K::ZERO);
        left.extend(occupied.map(|(at, bucket)| (at, bucket.limb(0))).take(MAX_PAIRS + 1));
        if left.is_empty() || left.len() > MAX_PAIRS {
            return None;
        }
    }
    let (mut keys, mut misses) = (Vec::new(), Vec::new());
    while left.iter().any(|left| !left.is_empty()) {
        let (places, sum) =
            likeliest(&left, &misses).filter(|_| misses.len() < MAX_MISSES && keys.len() < 2 * MAX_PAIRS)?;
        let Some(key) = search::<K>(plan, places, sum) else {
            misses.push((places, sum));
            continue;
        };
        keys.extend([key, key ^ sum].map(narrow::<K>));
        for (left, place) in left.iter_mut().zip(places) {
            left.retain_mut(|(at, content)| {
                *content ^= if *at == place { sum } else { 0 };
                *content != 0
            });
        }
    }
    Some(keys)
}

/// Three buckets and a pair's XOR. Two pairs may share one bucket, so two that agree will do.
fn likeliest(left: &[Vec<(u32, u64)>; 3], misses: &[([u32; 3], u64)]) -> Option<([u32; 3], u64)> {
    let triples = left[0]
        .iter()
        .flat_map(|&a| left[1].iter().flat_map(move |&b| left[2].iter().map(move |&c| [a, b, c])));
    let guess = |[a, b, c]: [(u32, u64); 3]| {
        let sum = if b.1 == c.1 { b.1 } else { a.1 };
        let strangers = [a, b, c].iter().filter(|(_, content)| *content != sum).count();
        Some((strangers, ([a.0, b.0, c.0], sum)))
            .filter(|(strangers, guess)| *strangers < 2 && !misses.contains(guess))
    };
    triples.filter_map(guess).min().map(|(_, guess)| guess)
}

/// A key that lands in `places`, as its XOR with `sum` does.
fn search<K: Key>(plan: &Plan, places: [u32; 3], sum: u64) -> Option<u64> {
    let hashes: [RangeInclusive<u32>; 3] = std::array::from_fn(|j| plan.tables[j].hashes_of(places[j]));
    let lands = |key: u64| {
        let mut state = plan.hasher.absorb_key(key);
        hashes.iter().all(|hashes| hashes.contains(&state.step()))
    };
    plan.hasher.preimages(&hashes).find(|&key| narrow::<K>(key).limb(0) == key && lands(key ^ sum))
}

fn narrow<K: Key>(key: u64) -> K {
    bytemuck::pod_read_unaligned::<K>(&key.to_le_bytes()[..K::BYTES]).little_endian()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Error, Failure, Params, Sketch};

    /// Keys that share their buckets two by two.
    fn pairs(params: Params, count: usize) -> Vec<u64> {
        let (plan, mut rng) = (Plan::new(params), fastrand::Rng::with_seed(count as u64));
        let pair = |key: u64| {
            let mut state = plan.hash(key);
            let hashes = std::array::from_fn(|j| plan.tables[j].hashes_of(plan.place(j, &mut state)));
            Some([key, plan.hasher.preimages(&hashes).find(|&other| other != key)?])
        };
        std::iter::repeat_with(|| rng.u64(..)).filter_map(pair).take(count).flatten().collect()
    }

    fn check<K: Key>(params: Params, mut keys: Vec<K>) {
        let mut sketch = Sketch::new(params).unwrap();
        sketch.toggle_all(&keys);
        let (serial, parallel) = (sketch.decode_with_stats(), sketch.par_decode_with_stats());
        assert!(serial == parallel, "{params:?}");
        let mut found = serial.0.unwrap();
        found.sort_unstable();
        keys.sort_unstable();
        assert!(found == keys, "{params:?}");
    }

    #[test]
    fn blocking_pairs_decode_among_other_keys() {
        for (capacity, count) in [(400_000, 1), (400_000, 5), (1_000_000, 2), (3_000_000, 3)] {
            let params = Params::for_capacity(capacity).unwrap().with_seed(count as u64);
            check(params, pairs(params, count).into_iter().chain(0..390_000).collect());
        }
        let uniform = Params::uniform(700_001, 3).unwrap();
        check(uniform, pairs(uniform, MAX_PAIRS));
        check(
            Params::for_capacity(10_000_000).unwrap(),
            vec![0x409f_c883_9b5c_67a8_u64, 0xaa84_c44d_7ada_54b7],
        );
        check::<u32>(
            Params::for_capacity(400_000).unwrap(),
            vec![33_380_642, 74_895_595, 210_789_718, 362_290_016],
        );
    }

    #[test]
    fn a_pair_is_found_in_the_widest_sub_tables() {
        for capacity in [10_000_000, 100_000_000] {
            let params = Params::for_capacity(capacity).unwrap();
            let plan = Plan::new(params);
            for pair in pairs(params, 5).chunks(2) {
                let mut state = plan.hash(pair[0]);
                let places = std::array::from_fn(|j| plan.place(j, &mut state));
                assert!(pair.contains(&search::<u64>(&plan, places, pair[0] ^ pair[1]).unwrap()));
            }
        }
    }

    #[test]
    fn buckets_that_only_look_like_a_pair_stall() {
        let params = Params::for_capacity(400_000).unwrap();
        let mut sketch = Sketch::<u64>::new(params).unwrap();
        for (table, offset) in
            params.sub_tables()[..3].iter().flat_map(|table| (0..4).map(move |offset| (table, offset)))
        {
            sketch.buckets[table.start + offset] = 0xabcd;
        }
        assert_eq!(sketch.decode(), Err(Error::Decode(Failure::Stalled)));

        let mut sketch = Sketch::new(params).unwrap();
        sketch.toggle_all(&pairs(params, 1));
        sketch.checks.checksum ^= 1;
        assert_eq!(sketch.decode(), Err(Error::Decode(Failure::Checksum)));
    }
}
