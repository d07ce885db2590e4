//! Choosing the shape of a compact sketch.
//!
//! The choice is as permanent as the format, since only sketches of one shape merge.
//! `docs/sizing.md` checks the model by simulation.

use super::sizing::{PAIR_MARGIN, first, least_width, uncoupled_failure_rate, whole_power};
use super::{Layout, MAX_HASHES, Params};

/// Buckets per key at which a uniform table stops peeling, for three to seven hashes.
const UNIFORM_THRESHOLDS: [f64; 5] = [1.2218, 1.2949, 1.4250, 1.5697, 1.7189];

/// A coupled table has four hashes, and peels up to this many keys for each bucket of its middle.
const COUPLED_HASHES: usize = 4;
const COUPLED_LOAD: f64 = 0.9768;

/// The model is fitted from so many segments up.
const MIN_SEGMENTS: usize = 19;

/// A key's four segments of this size fill a second-level cache. Each doubling past it must save this share.
const FAST_SEGMENT: usize = 8192;
const DOUBLING_COST: f64 = 0.012;

pub(super) fn failure_rate(params: Params, keys: f64) -> f64 {
    if params.layout == Layout::Uncoupled {
        return uncoupled_failure_rate(params, keys, UNIFORM_THRESHOLDS[params.hashes - 3]);
    }
    let starts = params.starts() as f64;
    let segment = params.base as f64;
    let pairs = PAIR_MARGIN * keys * keys / 2.0 / starts / whole_power(segment, params.hashes as u32);
    // The waves of peeling stall where chance has crowded some segments. The margin is in units of a segment's
    // scatter, and a table with more segments needs more of it before one decode in three still fails.
    let margin = (COUPLED_LOAD - keys / starts / segment) * segment.sqrt();
    let spare = margin - (0.8 * libm::log(starts.max(16.0) / 9.0)).sqrt();
    pairs + if spare > 0.0 { libm::exp(-1.0 - 8.0 * spare - 6.0 * spare * spare) } else { 1.0 }
}

/// The shape with the fewest buckets, or a faster one that has hardly more, if any is within the limit.
pub(super) fn smallest(capacity: usize, rate: f64) -> Option<Params> {
    if capacity == 1 {
        return Params::with_segments(3, 3, 1).ok();
    }
    let goal = Goal { keys: capacity as f64, rate };
    let mut best = goal.smallest_uncoupled();
    // There are four sizes of segment to each doubling, from 256 buckets to a million.
    for segment in (6..18).flat_map(|shift| [4, 5, 6, 7].map(|quarters: usize| quarters << shift)) {
        let to_beat = best.map_or(u64::MAX, cost);
        if (MIN_SEGMENTS * segment) as u64 >= to_beat {
            break;
        }
        best = goal.smallest_coupled(segment).filter(|&coupled| cost(coupled) < to_beat).or(best);
    }
    best
}

/// The buckets of a shape, with a surcharge for segments that are too large to be fast.
fn cost(params: Params) -> u64 {
    if params.layout != Layout::Coupled {
        return params.buckets as u64;
    }
    let doublings = libm::log2(params.base as f64 / FAST_SEGMENT as f64).max(0.0);
    (params.buckets as f64 * (1.0 + DOUBLING_COST * doublings)) as u64
}

/// So many keys are to fail at most at this rate.
struct Goal {
    keys: f64,
    rate: f64,
}

impl Goal {
    fn is_met_by(&self, shape: Option<Params>) -> bool {
        shape.is_some_and(|params| failure_rate(params, self.keys) <= self.rate)
    }

    /// Of shapes with equally many buckets, the one with the fewest hashes wins.
    fn smallest_uncoupled(&self) -> Option<Params> {
        // Each bound is nearly exact, so in this order the later numbers of hashes need no search.
        let mut bounds = [3, 4, 5, 6, MAX_HASHES].map(|hashes| {
            let width = least_width(self.keys, hashes, UNIFORM_THRESHOLDS[hashes - 3], self.rate);
            (hashes, width as usize)
        });
        bounds.sort_unstable_by_key(|&(hashes, width)| width.saturating_mul(hashes));

        let mut best: Option<Params> = None;
        for (hashes, least) in bounds {
            let widest = best.map_or(Params::MAX_BUCKETS, Params::buckets) / hashes;
            let shape = |width: usize| Params::with_segments(width * hashes, hashes, width).ok();
            let found = first_near(least, widest, |width| self.is_met_by(shape(width))).and_then(shape);
            best = best.into_iter().chain(found).min_by_key(|params| (params.buckets, params.hashes));
        }
        best
    }

    fn smallest_coupled(&self, segment: usize) -> Option<Params> {
        let shape = |segments: usize| Params::with_segments(segments * segment, COUPLED_HASHES, segment).ok();
        let least = MIN_SEGMENTS.max(self.keys as usize / segment);
        first_near(least, Params::MAX_BUCKETS / segment, |segments| self.is_met_by(shape(segments)))
            .and_then(shape)
    }
}

/// The first number from `low` to `high` where a monotonic condition holds. It is found soonest near `low`.
fn first_near(mut low: usize, high: usize, holds: impl Fn(usize) -> bool) -> Option<usize> {
    let mut reach = 0;
    while low <= high {
        let probe = high.min(low + reach);
        if holds(probe) {
            return Some(first(low, probe, holds));
        }
        low = probe + 1;
        reach = 2 * reach + 1;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The definition that `smallest` is a short cut to: the cheapest of the least shapes of every kind.
    fn by_bisection(capacity: usize, rate: f64) -> Option<Params> {
        let least = |low, high, shape: &dyn Fn(usize) -> Params| {
            let enough = |size| capacity == 1 || failure_rate(shape(size), capacity as f64) <= rate;
            enough(high).then(|| shape(first(low, high, enough)))
        };
        let uncoupled = (3..=MAX_HASHES).filter_map(|k| {
            least(1, Params::MAX_BUCKETS / k, &|width| Params::with_segments(width * k, k, width).unwrap())
        });
        let segments = (6..18).flat_map(|shift| [4, 5, 6, 7].map(|quarters: usize| quarters << shift));
        let coupled = segments.filter_map(|segment| {
            let shape = |count| Params::with_segments(count * segment, COUPLED_HASHES, segment).unwrap();
            least(MIN_SEGMENTS, Params::MAX_BUCKETS / segment, &shape)
        });
        uncoupled.chain(coupled).min_by_key(|&params| cost(params))
    }

    #[test]
    fn the_short_search_finds_the_shapes_of_the_full_one() {
        let large = std::iter::successors(Some(1200), |capacity: &usize| capacity.checked_add(capacity / 40));
        for capacity in (1..1200).chain(large.take(640)).chain([usize::MAX]) {
            for rate in [0.9, 0.05, Params::DEFAULT_FAILURE_RATE, 1e-9, 1e-40] {
                assert_eq!(smallest(capacity, rate), by_bisection(capacity, rate), "{capacity} at {rate}");
            }
        }
    }
}
