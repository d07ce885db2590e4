//! Sketches as bytes, as `docs/format.md` specifies them.
//!
//! [`Sketch::to_bytes`](crate::Sketch::to_bytes) and [`from_bytes`](crate::Sketch::from_bytes) serve most programs. This
//! module is for one that learns the key type from the file, reads no more of it than it needs, or stores a *label*: up
//! to 16 MiB of its own about the sketch.
//!
//! ```
//! use xorsketch::format::{Parser, Prefix};
//! use xorsketch::{Params, Sketch};
//!
//! let mut sketch = Sketch::<u32>::new(Params::for_capacity(10_000)?)?;
//! sketch.toggle(7);
//! let mut file = Vec::new();
//! Prefix::of(&sketch).write_to(b"my label", &mut file)?;
//!
//! let mut parser = Parser::default();
//! parser.push(&file[..500])?;
//! assert_eq!(parser.label(), Some(&b"my label"[..]));
//! let prefix = parser.to_prefix()?;
//! assert_eq!(prefix.header().key_bytes, 4);
//! assert_eq!(prefix.to_sketch::<u32>()?.decode()?, [7]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bare;
mod blocks;
mod file;
mod header;
mod parser;
mod prefix;
mod words;

pub(crate) use bare::BARE_TRAILER_BYTES;
pub(crate) use header::{CHECK_BYTES, Content};
pub use header::{HEADER_BYTES, Header, MAGIC, MAX_LABEL_BYTES, VERSION};
pub use parser::Parser;
pub use prefix::Prefix;

pub use crate::estimator::Estimator;
pub use crate::kernels::Checks;
pub use crate::key::{keys_from_bytes, keys_to_bytes};
