//! Whole jobs on files, tables and hosts: all that the command does, short of printing.
//!
//! ```
//! use xorsketch::reconcile::{self, Input, Options, Origin, Record};
//!
//! let a = Input::reader("a", &b"apple\npear\nplum\n"[..]);
//! let b = Input::reader("b", &b"plum\napple\n"[..]);
//! let difference = reconcile::diff(a, b, &Options::default())?;
//!
//! let item = &difference.items[0];
//! assert_eq!((item.origin, &item.record), (Origin::A, &Record::Text(b"pear".to_vec())));
//! # Ok::<(), reconcile::Error>(())
//! ```

mod agree;
mod answer;
mod build;
mod changes;
mod collector;
mod copies;
mod describe;
mod diff;
mod difference;
mod file;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
#[path = "../../tests/harness/mod.rs"]
pub mod fuzz;
mod growing;
mod hints;
mod input;
mod join;
mod lookup;
mod options;
mod pair;
mod route;
mod spellings;
mod tolerance;

use std::ffi::OsStr;
use std::io::{Read, Write};

pub use answer::Answer;
pub use build::{build, build_like};
pub use diff::{compare, diff, differ};
pub use difference::{Change, ChangeKind, ColumnChanges, Difference, Item, Origin, Summary};
pub use file::SketchFile;
pub use input::Input;
pub use lookup::{Lookup, lookup};
pub use options::Options;
pub use tolerance::Tolerance;

pub use crate::input::values::ColumnType;
pub use crate::input::{Dialect, Duplicates, Format, Reading};
pub use crate::job::{Error, ErrorKind, Monitor, Phase};
pub use crate::record::{Record, Row};
pub use crate::side::Traffic;
pub use crate::side::remote::Shell;

/// Answers one remote [`diff`], until it closes `input`. The peer may read any
/// file that this process can.
///
/// # Errors
/// If the peer breaks the protocol or falls silent. Faults of the data go to the peer.
pub fn serve(
    input: impl Read + Send + 'static,
    output: impl Write + Send + 'static,
    options: &Options,
) -> Result<(), Error> {
    crate::side::remote::serve(Box::new(input), Box::new(output), None, &options.job())
}

/// Like [`serve`], but the peer gets the output of a shell command and nothing else.
///
/// # Errors
/// As for [`serve`].
pub fn serve_command(
    command: impl AsRef<OsStr>,
    input: impl Read + Send + 'static,
    output: impl Write + Send + 'static,
    options: &Options,
) -> Result<(), Error> {
    crate::side::remote::serve(Box::new(input), Box::new(output), Some(command.as_ref()), &options.job())
}
