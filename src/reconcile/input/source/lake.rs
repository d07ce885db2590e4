//! Folders whose files are not the table: a log says which of them count.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::part::{Part, unescape};
use crate::reconcile::support::job::{Error, Result};

pub(super) const DELTA_LOG: &str = "_delta_log";

const REMEDY: &str = "export the table as Parquet, and compare that";

/// Refuses a table that only its own reader can tell the rows of. `parts` are the files under `folder`,
/// which may be a partition of the table at `root`. Those that a Delta log never added are marked stray.
pub(super) fn check(root: &Path, folder: &Path, parts: &mut [Part]) -> Result<()> {
    let refuse = |what: &str| Err(Error::input(format!("this is {what}; {REMEDY}")).at(root.display()));
    let is_iceberg = |name: &String| name.contains(".metadata.json");
    if root.join(".hoodie").is_dir() {
        return refuse("a Hudi table, whose files also hold rows that were replaced");
    }
    if names_in(&root.join("metadata")).iter().any(is_iceberg) {
        return refuse("an Iceberg table, whose files also hold rows that were deleted");
    }
    if !root.join(DELTA_LOG).is_dir() {
        return Ok(());
    }
    let mut added = match added_files(root) {
        Ok(added) => added,
        Err(why) => return refuse(&format!("a Delta table, and {why}")),
    };
    added.retain(|path, _| path.starts_with(folder));
    for part in parts {
        match added.remove(Path::new(&part.name)) {
            Some(columns) if root == folder && columns > part.partition.len() => {
                return refuse("a Delta table, and only its log has its partition values");
            }
            logged => part.stray = logged.is_none(),
        }
    }
    added.keys().next().map_or(Ok(()), |path| refuse(&format!("a Delta table that lacks {}", path.display())))
}

fn names_in(folder: &Path) -> Vec<String> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok()).collect()
}

/// The files of a table that was only ever added to, each with its number of partition columns.
fn added_files(root: &Path) -> std::result::Result<BTreeMap<PathBuf, usize>, &'static str> {
    const UNREADABLE: &str = "its log cannot be read";
    let log = root.join(DELTA_LOG);
    let mut added = BTreeMap::new();
    let names = names_in(&log);
    // Commits, checkpoints and checksums all start with their version.
    let last = names.iter().filter_map(|name| name.get(..20)?.parse::<u64>().ok()).max().ok_or(UNREADABLE)?;
    for version in 0..=last {
        let commit = File::open(log.join(format!("{version:020}.json")))
            .map_err(|_| "its log no longer shows whether rows were removed")?;
        for action in serde_json::Deserializer::from_reader(BufReader::new(commit)).into_iter::<Value>() {
            let action = action.map_err(|_| UNREADABLE)?;
            if !action["remove"].is_null() || !action["add"]["deletionVector"].is_null() {
                return Err("its files also hold rows that its log has removed");
            }
            if action["metaData"]["configuration"]["delta.columnMapping.mode"]
                .as_str()
                .is_some_and(|mode| mode != "none")
            {
                return Err("only its log has the names of its columns");
            }
            if let Some(path) = action["add"]["path"].as_str() {
                let columns = action["add"]["partitionValues"].as_object().map_or(0, |values| values.len());
                added.insert(root.join(unescape(path)), columns);
            }
        }
    }
    Ok(added)
}
