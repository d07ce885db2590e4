//! A folder of part files, as Spark, Hive and DuckDB write them.

use std::path::{Path, PathBuf};

use super::lake;
use super::part::{FolderValues, Part, unescape};
use crate::reconcile::support::job::{Error, Result};

/// Also ends a loop of symbolic links.
const MAX_DEPTH: usize = 32;

/// The files of one side.
#[derive(Default)]
pub(crate) struct Listing {
    pub(crate) parts: Vec<Part>,
    /// What was left out, short of writers' markers.
    pub(crate) skipped: Vec<String>,
    /// Why the parts are not the table.
    pub(crate) refusal: Option<Error>,
}

impl From<Part> for Listing {
    fn from(part: Part) -> Self {
        Self { parts: vec![part], ..Self::default() }
    }
}

impl Listing {
    /// The file at `path`, or the files under it in name order, short of those whose names start with `.` or `_`.
    pub(crate) fn of(path: &Path) -> Result<Self> {
        let mut listing = Self::default();
        listing.walk(path, &[], 0)?;
        if let Some(root) = table_above(path) {
            listing.check_lake(&root, path, 0);
        }
        if listing.parts.is_empty() {
            let empty = || Error::input("this folder holds no data files; check the path").at(path.display());
            return Err(listing.refusal.unwrap_or_else(empty));
        }
        Ok(listing)
    }

    pub(crate) fn append(&mut self, other: Self) {
        self.parts.extend(other.parts);
        self.skipped.extend(other.skipped);
        self.refusal = self.refusal.take().or(other.refusal);
    }

    fn walk(&mut self, path: &Path, partition: &FolderValues, depth: usize) -> Result<()> {
        if !path.is_dir() {
            if depth > 0 && path.exists() && !path.is_file() {
                return Err(
                    Error::input("this is not a regular file; move it out of the folder").at(path.display())
                );
            }
            let mut part = Part::of_path(path)?;
            part.partition = partition.to_vec();
            self.parts.push(part);
            return Ok(());
        }
        if depth == MAX_DEPTH {
            let message = format!("folders nest past the limit of {MAX_DEPTH}; check for a loop of links");
            return Err(Error::input(message).at(path.display()));
        }
        let names = path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect());
        let mut names: Vec<_> = names.map_err(|error| Error::reading(error).at(path.display()))?;
        names.sort();
        let first = self.parts.len();
        for name in names {
            let child = path.join(&name);
            let name = name.to_string_lossy();
            let column = name.split_once('=').filter(|_| child.is_dir()).map(|(column, value)| {
                (
                    unescape(column),
                    (!["__HIVE_DEFAULT_PARTITION__", "NULL"].contains(&value)).then(|| unescape(value)),
                )
            });
            if column.is_some() || !name.starts_with(['.', '_']) {
                self.walk(&child, &[partition, column.as_slice()].concat(), depth + 1)?;
            } else if !is_marker(&name, &child) {
                self.skipped.push(child.display().to_string());
            }
        }
        self.check_lake(path, path, first);
        Ok(())
    }

    /// The parts from `first` on are those under `folder`.
    fn check_lake(&mut self, root: &Path, folder: &Path, first: usize) {
        let refusal = lake::check(root, folder, &mut self.parts[first..]).err();
        self.refusal = self.refusal.take().or(refusal);
    }
}

/// The table that `folder` would be a partition of, or Iceberg's `data`.
fn table_above(folder: &Path) -> Option<PathBuf> {
    let is_inner = |path: &&Path| {
        path.is_dir()
            && path.file_name().is_some_and(|name| name == "data" || name.to_string_lossy().contains('='))
    };
    folder.ancestors().take_while(is_inner).last()?.parent().map(Path::to_owned)
}

/// Whether this is empty, or is what writers and file managers leave beside data.
fn is_marker(name: &str, path: &Path) -> bool {
    const NAMES: [&str; 6] =
        ["_SUCCESS", "_metadata", "_common_metadata", "_manifest", ".DS_Store", lake::DELTA_LOG];
    let is_empty = match path.read_dir() {
        Ok(mut entries) => entries.next().is_none(),
        Err(_) => path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() == 0),
    };
    is_empty
        || NAMES.contains(&name)
        || name.starts_with('.') && name.ends_with(".crc")
        || ["_committed_", "_started_", "._", ".xorsketch"].iter().any(|start| name.starts_with(start))
}
