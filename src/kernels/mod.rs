//! Batched hashing and XOR, behind one run-time choice of instruction set.
//!
//! Each kernel is written once, over [`Lanes`]. A back end implements `Lanes`
//! and runs a kernel inside a function compiled for its instructions. Kernels
//! and everything they call are `#[inline(always)]` for that reason, and keep
//! vector code out of closures, which would be compiled for the baseline CPU.

mod ahead;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod backend;
mod bins;
mod deal;
mod detect;
#[cfg(feature = "files")]
mod digest;
#[cfg(feature = "files")]
mod find;
mod lanes;
mod portable;
mod scatter;
mod share;
mod summary;
mod toggle;
mod xor;

pub use backend::Backend;
pub(crate) use bins::{Bins, Block};
pub(crate) use deal::Deal;
pub(crate) use detect::Detect;
#[cfg(feature = "files")]
pub(crate) use digest::Digest;
#[cfg(feature = "files")]
pub(crate) use find::FindByte;
#[cfg(feature = "csv")]
pub(crate) use find::FindFields;
pub(crate) use lanes::{LANES, Lanes};
pub(crate) use scatter::Scatter;
pub(crate) use share::{Marks, Share};
pub(crate) use summary::Summary;
pub(crate) use toggle::{Toggle, ToggleWithin};
pub(crate) use xor::Xor;

use crate::layout::Plan;

/// Work that can run on any back end.
pub(crate) trait Kernel {
    type Output;

    fn run<L: Lanes>(self) -> Self::Output;
}
