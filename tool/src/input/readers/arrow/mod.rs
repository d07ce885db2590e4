//! Typed tables: Parquet and Arrow IPC files, and Arrow batches in memory.

mod chunks;
mod extent;
mod file;
mod files;
mod held;
mod ids;
mod ipc;
mod leaves;
mod meaning;
mod mend;
mod nested;
mod pandas;
mod rows;
mod schema;
mod slices;
mod types;
mod values;

pub(crate) use files::ParquetFeed;
pub(crate) use held::Held;
pub(crate) use ipc::spool;
pub(crate) use slices::Slices;

use crate::input::keys::{Field, Shape};
use crate::input::reading::Reading;
use crate::input::source::Part;
use crate::support::job::{Error, Result};

/// A batch's sums stay in the second-level cache (`perf/files.py`).
const BATCH_ROWS: usize = 8192;

pub(crate) fn fields(part: &Part, is_ipc: bool, reading: &Reading, shape: &mut Shape) -> Result<Vec<Field>> {
    if is_ipc { ipc::fields(part, reading, shape) } else { file::fields(part, reading, shape) }
}

pub(crate) use ipc::open as open_ipc;

/// Runs Arrow's and Parquet's decoders, some of which panic on damaged bytes.
fn guarded<T, E: std::fmt::Display>(
    format: &str,
    decode: impl FnOnce() -> std::result::Result<T, E>,
) -> Result<T> {
    let decoded = std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode));
    decoded.map_err(|_| damaged(format, "its data is inconsistent"))?.map_err(|cause| damaged(format, cause))
}

fn joined(part: &Part, what: &str) -> String {
    format!(
        "{}: more follows the end of the {what} in this, as if several were joined; keep them apart, in a folder",
        part.name
    )
}

fn damaged(format: &str, cause: impl std::fmt::Display) -> Error {
    let cause = cause.to_string();
    if ["not supported", "NYI", "not yet implemented"].iter().any(|words| cause.contains(words)) {
        return Error::input(format!(
            "this has a type or an encoding that cannot be read ({cause}); write it with a plainer one"
        ));
    }
    Error::input(format!(
        "this is not {format}, or is damaged or cut short ({cause}); copy or write it again"
    ))
}
