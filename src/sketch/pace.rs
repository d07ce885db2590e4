//! Finding out whether toggles wait for memory.
//!
//! Caches and memory systems differ too much for any size to tell. So the first keys of a
//! large batch are toggled in the plain way, and timed. The result is the same either way.

use std::time::Instant;

use super::Sketch;
use crate::key::Key;
use crate::layout::Params;

/// Smaller sketches are in cache on any machine, and larger ones on none.
const MIN_BYTES: usize = 4 << 20;
const SURE_BYTES: usize = 512 << 20;

/// A build by region takes up to so many times as long as one in the first-level cache (`cargo bench -- build/`).
const COST: f64 = 6.0;
const COUPLED_COST: f64 = 4.5;

/// Each timing takes so many keys. The best of three leaves out page faults and interrupts.
const TIMED_KEYS: usize = 8192;
const TIMINGS: usize = 3;

/// The keys that [`Sketch::probe`] toggles.
pub(super) const PROBE_KEYS: usize = TIMED_KEYS * TIMINGS;

impl<K: Key> Sketch<K> {
    /// Whether `keys` keys might gain from waiting in regions: they must bring
    /// more than one toggle to each cache line, and repay the timing.
    pub(super) fn may_wait_for_memory(&self, keys: usize) -> bool {
        let bytes = size_of_val(&*self.buckets);
        bytes >= MIN_BYTES && keys >= 32 * PROBE_KEYS && keys.saturating_mul(self.plan.hashes) >= bytes / 48
    }

    /// Toggles `keys`, and returns whether more would go faster by region.
    pub(super) fn probe(&mut self, keys: &[K]) -> bool {
        let time = |sketch: &mut Self| {
            let time = |keys: &[K]| {
                let start = Instant::now();
                sketch.toggle_directly(keys);
                start.elapsed().as_secs_f64() / keys.len() as f64
            };
            keys.chunks(TIMED_KEYS).map(time).fold(f64::INFINITY, f64::min)
        };
        let (hashes, own) = (self.plan.hashes, time(self));
        let Ok(small) = Params::foldable((hashes << 13) / K::BYTES, hashes).and_then(Self::new) else {
            return false;
        };
        let cost = if self.plan.starts > 1 { COUPLED_COST } else { COST };
        size_of_val(&*self.buckets) >= SURE_BYTES || own > cost * time(&mut small.with_backend(self.backend))
    }
}
