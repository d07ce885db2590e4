//! How many buckets a number of keys needs.
//!
//! A decode fails in two ways that matter. Near the peeling threshold a large
//! core of keys survives; at any load, a few keys can block one another. The
//! model is the sum of both chances. `docs/sizing.md` checks it by simulation.
//!
//! Every platform must choose the same size. So here, in `compact` and in the estimator, floats meet only the
//! operations that IEEE 754 rounds exactly, and the `libm` crate, which is made of those.

use super::Params;

/// Buckets per key at the peeling threshold for three hashes, at twelve even
/// points from one doubling of the sub-tables to the next. A test derives them.
const THRESHOLDS_3: [f64; 13] =
    [1.2218, 1.2473, 1.2625, 1.2697, 1.2715, 1.2753, 1.2729, 1.2665, 1.2589, 1.2513, 1.2411, 1.2305, 1.2218];

/// The largest threshold within a doubling, for three to seven hashes.
const WORST_THRESHOLDS: [f64; 5] = [1.277, 1.324, 1.437, 1.571, 1.720];

/// The buckets that `d` keys need scatter around the threshold with a standard
/// deviation of about this times `√d`, and lie `SHIFT · ∛d` above it.
const SCATTER: f64 = 0.95;
const SHIFT: f64 = 1.7;

/// Room for larger blocking sets, beside blocking pairs.
pub(super) const PAIR_MARGIN: f64 = 1.25;

/// Buckets per key at which a sketch of this shape stops peeling.
pub(crate) fn threshold(params: Params) -> f64 {
    if params.hashes != 3 || params.is_compact() {
        return WORST_THRESHOLDS[params.hashes - 3];
    }
    let width = f64::from(params.sub_tables()[0].width);
    let at = (params.buckets as f64 / width - 3.0) * 4.0;
    let below = THRESHOLDS_3[at as usize];
    let above = THRESHOLDS_3[at as usize + 1];
    below + (above - below) * at.fract()
}

/// The buckets with which `keys` keys peel about half of the time.
pub(crate) fn median_buckets(keys: f64, threshold: f64) -> f64 {
    threshold * keys + SHIFT * libm::cbrt(keys)
}

/// An upper estimate of the chance that `keys` keys do not decode from a foldable sketch.
pub(super) fn foldable_failure_rate(params: Params, keys: f64) -> f64 {
    if keys < 2.0 { 0.0 } else { uncoupled_failure_rate(params, keys, WORST_THRESHOLDS[params.hashes - 3]) }
}

pub(super) fn uncoupled_failure_rate(params: Params, keys: f64, threshold: f64) -> f64 {
    let shared = |table: &super::SubTable| -> f64 {
        table.classes().iter().map(|(range, chance)| range.len() as f64 * chance * chance).sum()
    };
    let tables = params.sub_tables();
    let collision: f64 = tables[..params.hashes].iter().map(shared).product();
    // In narrow sub-tables, a pair that shares only some buckets can also start a cycle.
    let cycles = params.hashes as f64 / 2.0 / f64::from(tables[0].width).sqrt();
    let pairs = (PAIR_MARGIN + cycles) * collision * keys * (keys - 1.0) / 2.0;

    let spare = params.buckets as f64 - median_buckets(keys, threshold);
    let deviations = spare / deviation(keys, params.hashes);
    let core = if deviations > 0.0 { libm::exp(-deviations * deviations / 2.0) / 2.0 } else { 1.0 };
    pairs + core
}

/// A width below which `hashes` equal sub-tables fail more often than `rate`, for one cause or the other.
pub(super) fn least_width(keys: f64, hashes: usize, threshold: f64, rate: f64) -> f64 {
    let against_pairs = libm::pow(PAIR_MARGIN * keys * (keys - 1.0) / 2.0 / rate, 1.0 / hashes as f64);
    let deviations = (-2.0 * libm::log(2.0 * rate)).max(0.0).sqrt();
    let against_core = median_buckets(keys, threshold) + deviations * deviation(keys, hashes);
    against_pairs.max(against_core / hashes as f64)
}

/// The standard deviation of the buckets that `keys` keys need. Small sketches
/// have a heavier tail than the normal, and more so with more hashes.
fn deviation(keys: f64, hashes: usize) -> f64 {
    SCATTER * keys.sqrt() + hashes as f64 / 2.0
}

/// The smallest foldable sketch for `capacity` keys, if one is within the limit.
pub(super) fn buckets_for(capacity: usize, hashes: usize, rate: f64) -> Option<usize> {
    let enough = |buckets| {
        Params::foldable(buckets, hashes)
            .is_ok_and(|params| foldable_failure_rate(params, capacity as f64) <= rate)
    };
    enough(Params::MAX_BUCKETS).then(|| first(hashes, Params::MAX_BUCKETS, enough))
}

/// `powi`, with its roundings in an order that does not depend on the platform.
pub(crate) fn whole_power(mut base: f64, mut exponent: u32) -> f64 {
    let mut power = 1.0;
    while exponent > 0 {
        if exponent % 2 == 1 {
            power *= base;
        }
        base *= base;
        exponent /= 2;
    }
    power
}

/// The first number from `low` to `high` where a monotonic condition holds, or `high`.
pub(super) fn first(mut low: usize, mut high: usize, holds: impl Fn(usize) -> bool) -> usize {
    while low < high {
        let middle = low + (high - low) / 2;
        if holds(middle) { high = middle } else { low = middle + 1 }
    }
    low
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Density evolution: whether `keys` keys peel, in the limit of large sketches.
    fn peels(params: Params, keys: f64) -> bool {
        let tables = &params.sub_tables()[..params.hashes];
        let mut blocked = vec![1.0_f64; tables.len()];
        for _ in 0..2000 {
            for (j, table) in tables.iter().enumerate() {
                let others: f64 = blocked.iter().product::<f64>() / blocked[j];
                let class = |(range, chance): &(std::ops::Range<usize>, f64)| {
                    range.len() as f64 * chance * -libm::expm1(-keys * chance * others)
                };
                blocked[j] = table.classes().iter().map(class).sum();
                if blocked[j] < 1e-6 {
                    return true;
                }
            }
        }
        false
    }

    #[test]
    fn thresholds_follow_from_density_evolution() {
        for hashes in 3..=7 {
            for step in 0..hashes * 8 {
                let params = Params::foldable((hashes << 20) + (step << 17), hashes).unwrap();
                let keys = |ratio| params.buckets as f64 / ratio;
                assert!(peels(params, keys(WORST_THRESHOLDS[hashes - 3])), "{params:?}");
                if hashes == 3 {
                    assert!(peels(params, keys(threshold(params) + 0.003)), "{params:?}");
                    assert!(!peels(params, keys(threshold(params) - 0.003)), "{params:?}");
                }
            }
        }
    }
}
