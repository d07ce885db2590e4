//! The size of a sketch, as Python gives it.

use pyo3::prelude::*;
use xorsketch::Params;

use crate::errors::exception;

/// The capacity, the seed, the hashes, and whether the layout is the compact one.
pub type Size = (usize, u64, usize, bool);

pub fn params((capacity, seed, hashes, compact): Size) -> PyResult<Params> {
    let params = match compact {
        true => Params::compact(capacity),
        false => Params::for_capacity_with(capacity, hashes, Params::DEFAULT_FAILURE_RATE),
    };
    Ok(params.map_err(exception)?.with_seed(seed).with_estimator(true))
}
