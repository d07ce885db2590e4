//! Batched hashing and XOR, behind one run-time choice of instruction set.
//!
//! Each kernel is written once, over [`Lanes`]. A back end implements `Lanes`
//! and runs a kernel inside a function compiled for its instructions. Kernels
//! and everything they call are `#[inline(always)]` for that reason, and keep
//! vector code out of closures, which would be compiled for the baseline CPU.

// The vector, and the back ends that implement it.
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod backend;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(crate) mod halves;
mod lanes;
mod portable;

// What the kernels share.
mod batch;
mod bins;
mod checks;
mod indices;
pub(crate) mod prefetch;
mod range;

// The kernels of a build.
mod block;
mod cells;
mod scatter;
mod sip;
mod sort;
mod toggle;
mod xor;

// The kernels of a decode.
mod audit;
mod detect;
mod place;

pub(crate) use audit::{Audit, Watchlist, checksum_of};
pub use backend::Backend;
pub(crate) use bins::Bins;
pub(crate) use block::{BLOCK_KEYS, BlockPlaces, HashBlock, xor_block};
pub(crate) use cells::{Locate, Places, XorCells};
pub use checks::Checks;
pub(crate) use detect::{Changes, Detect, Looking, Remove};
pub(crate) use lanes::{Kernel, LANES, Lanes};
pub(crate) use place::PlaceAll;
pub(crate) use prefetch::{Prefetch, RangePrefetch};
pub(crate) use range::TableRange;
pub(crate) use scatter::Scatter;
pub(crate) use sip::{SIP_LANES, Sip, SipAll, splat_wide};
pub(crate) use sort::SortIntoBins;
pub(crate) use toggle::{Toggle, toggle_one};
pub(crate) use xor::{is_zero, xor};
