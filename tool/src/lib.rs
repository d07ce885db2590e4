//! Whole jobs on files, tables and hosts: all that the command does, short of printing.
//!
//! ```
//! use xorsketch_tool::{Input, Options, Origin, Record};
//!
//! let a = Input::reader("a", &b"apple\npear\nplum\n"[..]);
//! let b = Input::reader("b", &b"plum\napple\n"[..]);
//! let difference = xorsketch_tool::diff(a, b, &Options::default())?;
//!
//! let item = &difference.items[0];
//! assert_eq!((item.origin, &item.record), (Origin::A, &Record::Text(b"pear".to_vec())));
//! # Ok::<(), xorsketch_tool::Error>(())
//! ```

// The layers, each using only those above it.
mod support;

mod note;

mod compat;

mod input;

mod side;

mod open;

mod agree;

mod report;

mod search;

mod run;

#[cfg(any(test, fuzzing))]
pub mod fuzz;

use std::ffi::OsStr;
use std::io::{Read, Write};

pub use input::values::ColumnType;
pub use input::{Dialect, Duplicates, Format, Reading};
pub use open::{Input, Options, Tolerance};
pub use report::{Answer, Basis, Change, ChangeKind, ColumnChanges, Difference, Item, SideBasis, Summary};
pub use run::{Lookup, SketchFile, build, build_like, compare, diff, differ, lookup};
pub use side::Traffic;
pub use side::remote::Shell;
pub use support::job::{Error, ErrorKind, Monitor, Phase};
pub use support::record::{Origin, Record, Row};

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
    side::remote::serve(Box::new(input), Box::new(output), None, &options.job())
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
    side::remote::serve(Box::new(input), Box::new(output), Some(command.as_ref()), &options.job())
}
