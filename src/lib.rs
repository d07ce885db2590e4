//! Find the few elements in which two huge sets differ, moving bytes in
//! proportion to the difference and not to the sets.
//!
//! The method is *Simple Set Sketching* (Houen, Pagh and Walzer): XOR each key
//! into three buckets, XOR two sketches, and peel what is left.
//!
//! ```
//! use xorsketch::{Params, Sketch};
//!
//! let params = Params::for_capacity(1000)?.with_seed(7);
//! let ours: Vec<u64> = (0..1_000_000).collect();
//! let theirs: Vec<u64> = (2..1_000_001).collect();
//!
//! // On their machine:
//! let mut sketch = Sketch::new(params)?;
//! sketch.par_toggle_all(&theirs);
//! let message = sketch.to_bytes();
//!
//! // On ours:
//! let mut sketch = Sketch::<u64>::from_bytes(&message)?;
//! sketch.par_toggle_all(&ours);
//! let mut difference = sketch.decode()?;
//! difference.sort();
//! assert_eq!(difference, [0, 1, 1_000_000]);
//! # Ok::<(), xorsketch::Error>(())
//! ```
//!
//! - [`sync`] keeps two sets of byte strings in step, with no capacity to guess. Start there for replicas.
//! - [`Sketch`] and [`Params`] are the paper's sketch, for keys of 4 to 32 bytes.
//! - [`exact::Sketch::checked`] is smaller, and the better choice for up to about 50 differences.
//! - [`RecordSketch`] gives whole records back, and can be kept under a [`Secret`].
//! - [`SharedSketch`] takes writes from many threads while peers ask for sketches.
//! - [`stream`] sends only as much of a sketch as the difference takes.
//! - [`mod@format`] reads, merges and writes stored sketches whose key type is known only at run time.
//! - [`mod@reference`] is the paper's algorithm as written.
//!
//! A sketch holds a *set*: a key toggled twice is gone. [`Sketch`], [`RecordSketch`], [`SharedSketch`] and a checked
//! exact sketch decode to the true set or to an error. One in [minisketch's bytes](exact::Sketch::minisketch) does
//! so only for hashed keys. The hash is not cryptographic.
//!
//! # Threads and forks
//!
//! The `par_` calls run on the current rayon pool, and on the calling thread where no thread can start.
//!
//! A forked child has none of its parent's threads, so work that is sent to them hangs. Once a `par_` call has used
//! the global pool, later ones notice a fork and run on the calling thread. They cannot notice it for a pool that
//! only the program itself has used. So in a child, use the serial calls or install a new `rayon::ThreadPool`.

// The layers, each using only those above it.
mod error;
mod key;
mod threads;

mod feed;
mod hash;
mod layout;
mod memory;

mod estimator;
pub mod reference;

mod kernels;

mod filter;
mod ownership;
mod sketch;

mod decode;
pub mod format;

mod records;
mod shared;

pub mod stream;

pub mod exact;
pub mod sync;

mod measure;

pub use decode::Stats;
pub use error::{Error, Failure};
pub use estimator::Estimate;
pub use filter::Filter;
pub use kernels::Backend;
pub use key::Key;
pub use layout::Params;
pub use ownership::Sides;
pub use records::{RecordSketch, Secret};
pub use shared::{Moment, SharedSketch};
pub use sketch::Sketch;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/bulk.md")]
struct Bulk;

#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct Embedding;
