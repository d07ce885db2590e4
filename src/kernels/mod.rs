//! Batched hashing and XOR, behind one run-time choice of instruction set.
//!
//! Each kernel is written once, over [`Lanes`]. A back end implements `Lanes`
//! and runs a kernel inside a function compiled for its instructions. Kernels
//! and everything they call are `#[inline(always)]` for that reason, and keep
//! vector code out of closures, which would be compiled for the baseline CPU.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod backend;
mod detect;
#[cfg(feature = "files")]
mod find;
mod lanes;
mod portable;
mod prefetch;
mod scatter;
mod share;
mod summary;
mod toggle;
mod xor;

pub use backend::Backend;
pub(crate) use detect::Detect;
#[cfg(feature = "files")]
pub(crate) use find::FindByte;
#[cfg(feature = "csv")]
pub(crate) use find::FindFields;
pub(crate) use lanes::{LANES, Lanes};
pub(crate) use scatter::Scatter;
pub(crate) use share::{Marks, Share};
pub(crate) use summary::Summary;
pub(crate) use toggle::Toggle;
pub(crate) use xor::Xor;

use crate::hash::Hasher;
use crate::layout::{MAX_HASHES, Params, SubTable};

/// Work that can run on any back end.
pub(crate) trait Kernel {
    type Output;

    fn run<L: Lanes>(self) -> Self::Output;
}

/// What the kernels need of [`Params`], worked out once.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    hasher: Hasher,
    hashes: usize,
    buckets: usize,
    tables: [SubTable; MAX_HASHES],
}

impl Plan {
    pub(crate) fn new(params: Params) -> Self {
        Self {
            hasher: Hasher::new(params.seed()),
            hashes: params.hashes(),
            buckets: params.buckets(),
            tables: params.sub_tables(),
        }
    }

    /// The sub-tables, which tile the buckets in order.
    #[inline(always)]
    pub(crate) fn tables(&self) -> &[SubTable] {
        &self.tables[..self.hashes]
    }

    /// Whether placing a hash takes only a shift. All sub-tables have one width.
    #[inline(always)]
    fn shifts(&self) -> bool {
        self.tables[0].width.is_power_of_two()
    }
}
