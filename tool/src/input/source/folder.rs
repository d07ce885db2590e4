//! A folder of part files, as Spark, Hive and DuckDB write them.

use std::path::{Path, PathBuf};

use super::part::{FolderValues, Part, unescape};
use super::{delta, lake};
use crate::support::job::{Error, Result};

/// Also ends a loop of symbolic links.
const MAX_DEPTH: usize = 32;

/// The files of one side.
#[derive(Default)]
pub(crate) struct Listing {
    pub(crate) parts: Vec<Part>,
    /// Folders that have not been looked into, each with its place among the parts. The format decides how.
    folders: Vec<(usize, PathBuf)>,
    /// What was left out, short of writers' markers.
    pub(crate) skipped: Vec<String>,
    /// Why the parts are not the table.
    pub(crate) refusal: Option<Error>,
    /// Why they may not be. A stored sketch can still be checked against them.
    pub(crate) flaw: Option<String>,
    /// The columns that a Delta log gives the table.
    pub(crate) logged_columns: Vec<String>,
}

impl From<Part> for Listing {
    fn from(part: Part) -> Self {
        Self { parts: vec![part], ..Self::default() }
    }
}

impl Listing {
    pub(crate) fn of(path: &Path) -> Result<Self> {
        if path.is_dir() {
            return Ok(Self { folders: vec![(0, path.to_owned())], ..Self::default() });
        }
        Part::of_path(path).map(Self::from)
    }

    pub(crate) fn append(&mut self, other: Self) {
        let before = self.parts.len();
        self.folders.extend(other.folders.into_iter().map(|(at, folder)| (before + at, folder)));
        self.parts.extend(other.parts);
    }

    /// The one folder that a tree must be.
    pub(crate) fn only_folder(&self) -> Result<PathBuf> {
        match (&self.folders[..], &self.parts[..]) {
            ([(_, folder)], []) => Ok(folder.clone()),
            (_, [part, ..]) => {
                Err(Error::usage("--format files compares folders; name one, or drop the flag")
                    .at(&part.name))
            }
            _ => Err(Error::usage("--format files takes one folder for a side; name the one above them")),
        }
    }

    /// Replaces each folder by the files under it in name order, short of those whose names start with `.` or `_`.
    pub(crate) fn expand(&mut self) -> Result<()> {
        while let Some((at, folder)) = self.folders.last().cloned() {
            let found = Self::of_folder(&folder)?;
            self.folders.pop();
            self.parts.splice(at..at, found.parts);
            self.skipped.splice(..0, found.skipped);
            self.refusal = found.refusal.or(self.refusal.take());
            self.flaw = found.flaw.or(self.flaw.take());
            self.logged_columns.extend(found.logged_columns);
        }
        Ok(())
    }

    fn of_folder(folder: &Path) -> Result<Self> {
        let mut listing = Self::default();
        listing.walk(folder, &[], 0)?;
        if let Some((root, inner)) = table_above(folder) {
            listing.check_lake(&root, &inner, folder, 0);
        }
        if listing.parts.is_empty() {
            let message = if folder.join(delta::LOG).is_dir() {
                "this is a Delta table that has no rows yet; export it as Parquet, and compare that"
            } else {
                "this folder holds no data files; check the path"
            };
            return Err(listing.refusal.unwrap_or_else(|| Error::input(message).at(folder.display())));
        }
        for part in &mut listing.parts {
            let inner = Path::new(&part.name).strip_prefix(folder).ok();
            part.path_in_folder = inner.map(|path| path.display().to_string());
        }
        Ok(listing)
    }

    fn walk(&mut self, path: &Path, partition: &FolderValues, depth: usize) -> Result<()> {
        if !path.is_dir() {
            if path.is_symlink() && !path.exists() {
                let message =
                    "this link leads nowhere; remove it, or compare paths and bytes with --format files";
                return Err(Error::input(message).at(path.display()));
            }
            if path.exists() && !path.is_file() {
                let message = "this is not a regular file; move it out of the folder, or compare paths and bytes \
                               with --format files";
                return Err(Error::input(message).at(path.display()));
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
            if let Some((column, value)) = name.split_once('=').filter(|_| child.is_dir()) {
                let value = self.folder_value(&child, column, value);
                self.walk(&child, &[partition, &[value]].concat(), depth + 1)?;
            } else if name.starts_with(['.', '_']) {
                if !is_marker(&name, &child) {
                    self.skipped.push(child.display().to_string());
                }
            } else if !(name.ends_with("_$folder$") && is_empty(&child)) {
                self.walk(&child, partition, depth + 1)?;
            }
        }
        self.check_lake(path, Path::new(""), path, first);
        Ok(())
    }

    fn folder_value(&mut self, folder: &Path, column: &str, value: &str) -> (String, Option<String>) {
        let text = unescape(value);
        let is_replacement = |text: &str| text.contains(char::REPLACEMENT_CHARACTER);
        if is_replacement(&text) && !value.to_ascii_uppercase().contains("%EF%BF%BD") {
            let folder = folder.display();
            self.flaw =
                Some(format!("{folder}: this partition value is not UTF-8; export the table as one file"));
        }
        let is_null = ["__HIVE_DEFAULT_PARTITION__", "NULL"].contains(&value);
        (unescape(column), (!is_null).then_some(text))
    }

    /// The parts from `first` on are those under `folder`.
    fn check_lake(&mut self, root: &Path, inner: &Path, folder: &Path, first: usize) {
        match lake::check(root, inner, folder, &mut self.parts[first..]) {
            Ok(logged) => {
                self.logged_columns.extend(logged.columns);
                self.flaw = self.flaw.take().or(logged.flaw);
            }
            Err(refusal) => self.refusal = self.refusal.take().or(Some(refusal)),
        }
    }
}

/// The table that `folder` would be a partition of, or Iceberg's `data`, and the way down from it.
fn table_above(folder: &Path) -> Option<(PathBuf, PathBuf)> {
    let is_inner = |path: &&Path| {
        path.file_name().is_some_and(|name| name == "data" || name.to_string_lossy().contains('='))
    };
    let folder = folder.canonicalize().ok()?;
    let root = folder.ancestors().take_while(is_inner).last()?.parent()?;
    Some((root.to_owned(), folder.strip_prefix(root).ok()?.to_owned()))
}

fn is_empty(path: &Path) -> bool {
    match path.read_dir() {
        Ok(mut entries) => entries.next().is_none(),
        Err(_) => path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() == 0),
    }
}

/// Whether this is empty, or is what writers and file managers leave beside data.
fn is_marker(name: &str, path: &Path) -> bool {
    const NAMES: [&str; 6] =
        ["_SUCCESS", "_metadata", "_common_metadata", "_manifest", ".DS_Store", delta::LOG];
    is_empty(path)
        || NAMES.contains(&name)
        || name.starts_with('.') && name.ends_with(".crc")
        || ["_committed_", "_started_", "._", ".xorsketch"].iter().any(|start| name.starts_with(start))
}
