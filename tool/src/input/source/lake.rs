//! Folders whose files are not the table: a log says which of them count.

use std::path::Path;

use serde_json::{Map, Value};

use super::delta::{self, Log, names_in};
use super::part::{FolderValues, Part};
use crate::support::job::{Error, Result};

const REMEDY: &str = "export the table as Parquet, and compare that";

/// What a log adds to the files that it lets pass.
#[derive(Default)]
pub(super) struct Logged {
    pub(super) columns: Vec<String>,
    /// Why the files may not be the table after all.
    pub(super) flaw: Option<String>,
}

/// Refuses a table that only its own reader can tell the rows of. `parts` are the files under `folder`, which lies
/// at `inner` in the table at `root`. Those that a Delta log never added are marked stray.
pub(super) fn check(root: &Path, inner: &Path, folder: &Path, parts: &mut [Part]) -> Result<Logged> {
    let words = |what: &str| format!("{}: this is {what}; {REMEDY}", root.display());
    let refuse = |what: &str| Err(Error::input(words(what)));
    if root.join(".hoodie").is_dir() {
        return refuse("a Hudi table, whose files also hold rows that were replaced");
    }
    if names_in(&root.join("metadata")).iter().any(|name| name.contains(".metadata.json")) {
        return refuse("an Iceberg table, whose files also hold rows that were deleted");
    }
    if !root.join(delta::LOG).is_dir() {
        return Ok(Logged { flaw: uncommitted(folder).map(|what| words(&what)), ..Logged::default() });
    }
    let Log { mut files, columns, mut unknown } = match Log::read(root) {
        Ok(log) => log,
        Err(why) => return refuse(&format!("a Delta table, and {why}")),
    };
    if let Some(path) = files.keys().find(|path| path.is_absolute()) {
        unknown = Some(format!("its log names {} by a path of its own", path.display()));
    }
    files.retain(|path, _| path.starts_with(inner) && !path.is_absolute());

    let is_whole = inner.as_os_str().is_empty();
    for part in parts {
        let path = Path::new(&part.name);
        let Some(values) = files.remove(&inner.join(path.strip_prefix(folder).unwrap_or(path))) else {
            part.stray = true;
            continue;
        };
        part.is_logged = true;
        if is_whole && values.len() > part.partition.len() {
            return refuse("a Delta table, and only its log has its partition values");
        }
        if !agree(&part.partition, &values) {
            unknown = Some(format!("its log has other partition values for {} than its folders", part.name));
        }
    }
    if let Some(path) = files.keys().next() {
        return refuse(&format!("a Delta table that lacks {}", root.join(path).display()));
    }
    let flaw = unknown.map(|why| words(&format!("a Delta table, and {why}")));
    Ok(Logged { columns: if is_whole { columns } else { Vec::new() }, flaw })
}

fn agree(folders: &FolderValues, logged: &Map<String, Value>) -> bool {
    folders.iter().all(|(column, value)| {
        let logged = logged.get(column).map(|value| value.as_str().filter(|text| !text.is_empty()));
        let value = value.as_deref().filter(|text| !text.is_empty());
        logged == Some(value) || value.is_none() && logged == Some(Some("NULL"))
    })
}

/// Databricks marks each job as started and then as committed, with the files that it replaced.
fn uncommitted(folder: &Path) -> Option<String> {
    let names = names_in(folder);
    for name in &names {
        if let Some(job) = name.strip_prefix("_started_")
            && !names.contains(&format!("_committed_{job}"))
            && names.iter().any(|file| file.contains(&format!("-tid-{job}-")))
        {
            return Some(format!("a folder with files of a job that has {name}, and never committed"));
        }
        if name.starts_with("_committed") {
            let commit = std::fs::read(folder.join(name)).unwrap_or_default();
            let commit: Value = serde_json::from_slice(&commit).unwrap_or_default();
            let mut removed = commit["removed"].as_array().into_iter().flatten().filter_map(Value::as_str);
            if let Some(file) = removed.find(|file| folder.join(file).exists()) {
                return Some(format!("a folder that still has {file}, which {name} has removed"));
            }
        }
    }
    None
}
