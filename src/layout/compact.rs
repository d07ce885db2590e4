//! Choosing the shape of a compact sketch.
//!
//! The choice is as permanent as the format, since only sketches of one shape merge.
//! `docs/sizing.md` checks the model by simulation.

use super::sizing::{PAIR_MARGIN, first, uncoupled_failure_rate};
use super::{MAX_HASHES, Params};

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
    if params.starts() == 1 {
        return uncoupled_failure_rate(params, keys, UNIFORM_THRESHOLDS[params.hashes - 3]);
    }
    let (starts, segment) = (params.starts() as f64, params.base as f64);
    let pairs = PAIR_MARGIN * keys * keys / 2.0 / starts / segment.powi(params.hashes as i32);
    // The waves of peeling stall where chance has crowded some segments. The margin is in units of a segment's
    // scatter, and a table with more segments needs more of it before one decode in three still fails.
    let margin = (COUPLED_LOAD - keys / starts / segment) * segment.sqrt();
    let spare = margin - (0.8 * (starts.max(16.0) / 9.0).ln()).sqrt();
    pairs + if spare > 0.0 { (-1.0 - 8.0 * spare - 6.0 * spare * spare).exp() } else { 1.0 }
}

/// The shape with the fewest buckets, or a faster one that has hardly more, if any is within the limit.
pub(super) fn smallest(capacity: usize, rate: f64) -> Option<Params> {
    let least = |low: usize, high: usize, shape: &dyn Fn(usize) -> Option<Params>| {
        let enough = |size| {
            shape(size).is_some_and(|params| capacity == 1 || failure_rate(params, capacity as f64) <= rate)
        };
        enough(high).then(|| shape(first(low, high, enough))).flatten()
    };
    let uniform = (3..=MAX_HASHES).filter_map(|hashes| {
        least(1, Params::MAX_BUCKETS / hashes, &|width| {
            Params::with_segments(width * hashes, hashes, width).ok()
        })
    });
    // Four sizes of segment to each doubling, from 256 buckets to a million.
    let coupled = (6..18).flat_map(|shift| [4, 5, 6, 7].map(|quarters| quarters << shift)).filter_map(
        |segment: usize| {
            let shape =
                |segments: usize| Params::with_segments(segments * segment, COUPLED_HASHES, segment).ok();
            least(MIN_SEGMENTS, Params::MAX_BUCKETS / segment, &shape)
        },
    );
    let cost = |params: &Params| {
        let doublings = if params.starts() > 1 {
            (params.base as f64 / FAST_SEGMENT as f64).log2().max(0.0)
        } else {
            0.0
        };
        (params.buckets as f64 * (1.0 + DOUBLING_COST * doublings)) as u64
    };
    uniform.chain(coupled).min_by_key(cost)
}
