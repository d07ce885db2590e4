//! A folder of part files, as Spark, Hive and DuckDB write them.

use std::path::Path;

use super::part::Part;
use crate::job::{Error, Result};

/// Also ends a loop of symbolic links.
const MAX_DEPTH: usize = 32;

/// The file at `path`, or the files under it in name order. Names that start
/// with `.` or `_` are markers and checksums, and are left out.
pub(crate) fn parts(path: &Path) -> Result<Vec<Part>> {
    let mut parts = Vec::new();
    walk(path, &[], 0, &mut parts)?;
    if parts.is_empty() {
        return Err(Error::input("this folder holds no data files; check the path").at(path.display()));
    }
    Ok(parts)
}

fn walk(
    path: &Path,
    partition: &[(String, Option<String>)],
    depth: usize,
    parts: &mut Vec<Part>,
) -> Result<()> {
    if !path.is_dir() {
        if depth > 0 && path.exists() && !path.is_file() {
            return Err(
                Error::input("this is not a regular file; move it out of the folder").at(path.display())
            );
        }
        let mut part = Part::of_path(path)?;
        part.partition = partition.to_vec();
        parts.push(part);
        return Ok(());
    }
    if depth == MAX_DEPTH {
        let message = format!("folders nest past the limit of {MAX_DEPTH}; check for a loop of links");
        return Err(Error::input(message).at(path.display()));
    }
    let names = path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect());
    let mut names: Vec<_> = names.map_err(|error| Error::reading(error).at(path.display()))?;
    names.sort();
    for name in names {
        let (child, name) = (path.join(&name), name.to_string_lossy());
        let column = name.split_once('=').filter(|_| child.is_dir()).map(|(column, value)| {
            (
                unescape(column),
                (!["__HIVE_DEFAULT_PARTITION__", "NULL"].contains(&value)).then(|| unescape(value)),
            )
        });
        if column.is_some() || !name.starts_with(['.', '_']) {
            walk(&child, &[partition, column.as_slice()].concat(), depth + 1, parts)?;
        }
    }
    Ok(())
}

/// Undoes the percent-encoding of a partition folder's name.
fn unescape(name: &str) -> String {
    let mut pieces = name.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].iter().chain(&piece.as_bytes()[2..])),
            None => bytes.extend(b"%".iter().chain(piece.as_bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
