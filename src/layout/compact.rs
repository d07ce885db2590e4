//! Choosing the shape of a compact sketch.
//!
//! The choice is as permanent as the format, since only sketches of one shape merge.
//! `docs/sizing.md` checks the model by simulation.

use super::sizing::{first, uncoupled_failure_rate};
use super::{MAX_HASHES, Params};

/// Buckets per key at which a uniform table stops peeling, for three to seven hashes.
const UNIFORM_THRESHOLDS: [f64; 5] = [1.2218, 1.2949, 1.4250, 1.5697, 1.7189];

/// A coupled table has four hashes, and peels up to this many keys for each bucket of its middle.
const COUPLED_HASHES: usize = 4;
const COUPLED_LOAD: f64 = 0.9768;

pub(super) fn failure_rate(params: Params, keys: f64) -> f64 {
    if params.starts() == 1 {
        return uncoupled_failure_rate(params, keys, UNIFORM_THRESHOLDS[params.hashes - 3]);
    }
    let (starts, segment) = (params.starts() as f64, params.base as f64);
    let pairs = 1.25 * keys * keys / 2.0 / starts / segment.powi(params.hashes as i32);
    let margin = (COUPLED_LOAD - keys / starts / segment) * segment.sqrt();
    pairs + stall(margin, starts)
}

fn stall(margin: f64, starts: f64) -> f64 {
    if margin > 0.0 { (starts * starts * (-4.0 * margin * margin).exp()).min(1.0) } else { 1.0 }
}

/// The shape with the fewest buckets, if any is within the limit.
pub(super) fn smallest(capacity: usize, rate: f64) -> Option<Params> {
    let least = |low: usize, high: usize, shape: &dyn Fn(usize) -> Option<Params>| {
        let enough = |size| shape(size).is_some_and(|params| capacity == 1 || failure_rate(params, capacity as f64) <= rate);
        enough(high).then(|| shape(first(low, high, enough))).flatten()
    };
    let uniform = (3..=MAX_HASHES).filter_map(|hashes| {
        least(1, Params::MAX_BUCKETS / hashes, &|width| Params::with_segments(width * hashes, hashes, width).ok())
    });
    // Four sizes of segment to each doubling, from 256 buckets to a million.
    let coupled = (6..18).flat_map(|shift| [4, 5, 6, 7].map(|quarters| quarters << shift)).filter_map(|segment: usize| {
        let shape = |segments: usize| Params::with_segments(segments * segment, COUPLED_HASHES, segment).ok();
        least(MIN_SEGMENTS, Params::MAX_BUCKETS / segment, &shape)
    });
    uniform.chain(coupled).min_by_key(|params| params.buckets)
}

/// The model is fitted from here up.
const MIN_SEGMENTS: usize = 19;
