//! The log of a Delta table, as far as it is known to leave the table equal to its files.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use super::part::unescape;

pub(super) const LOG: &str = "_delta_log";

const UNREADABLE: &str = "its log cannot be read";
const KNOWN_ACTIONS: [&str; 7] =
    ["add", "metaData", "protocol", "commitInfo", "txn", "cdc", "domainMetadata"];
/// These leave each row in its file as it is, or show in an action that is checked.
const KNOWN_FEATURES: [&str; 11] = [
    "columnMapping",
    "deletionVectors",
    "timestampNtz",
    "typeWidening",
    "typeWidening-preview",
    "v2Checkpoint",
    "vacuumProtocolCheck",
    "variantType",
    "variantType-preview",
    "variantShredding",
    "variantShredding-preview",
];

/// The log of a table that was only ever added to.
#[derive(Default)]
pub(super) struct Log {
    /// The partition values of each file, by its path from the table's root.
    pub(super) files: BTreeMap<PathBuf, Map<String, Value>>,
    pub(super) columns: Vec<String>,
    /// Something in the log that the files alone may not show.
    pub(super) unknown: Option<String>,
}

impl Log {
    /// The error says why the files are not the table.
    pub(super) fn read(root: &Path) -> Result<Self, &'static str> {
        let folder = root.join(LOG);
        let mut log = Self::default();
        // Commits, checkpoints and checksums all start with their version.
        let last = names_in(&folder).iter().filter_map(|name| name.get(..20)?.parse::<u64>().ok()).max();
        for version in 0..=last.ok_or(UNREADABLE)? {
            let commit = File::open(folder.join(format!("{version:020}.json")))
                .map_err(|_| "its log no longer shows whether rows were removed")?;
            for action in serde_json::Deserializer::from_reader(BufReader::new(commit)).into_iter() {
                log.apply(&action.map_err(|_| UNREADABLE)?)?;
            }
        }
        if ["_staged_commits", "_commits"].iter().any(|staged| !names_in(&folder.join(staged)).is_empty()) {
            log.unknown = Some("only its catalog knows which staged commits count".to_owned());
        }
        Ok(log)
    }

    fn apply(&mut self, action: &Value) -> Result<(), &'static str> {
        if !action["remove"].is_null() || !action["add"]["deletionVector"].is_null() {
            return Err("its files also hold rows that its log has removed");
        }
        let mapping = action["metaData"]["configuration"]["delta.columnMapping.mode"].as_str();
        if mapping.is_some_and(|mode| mode != "none") {
            return Err("only its log has the names of its columns");
        }
        if let Some(unknown) = unknown_in(action) {
            self.unknown = Some(unknown);
        }
        if let Some(schema) = action["metaData"]["schemaString"].as_str() {
            let schema: Value = serde_json::from_str(schema).map_err(|_| UNREADABLE)?;
            let fields = schema["fields"].as_array().into_iter().flatten();
            self.columns = fields.filter_map(|field| Some(field["name"].as_str()?.to_owned())).collect();
        }
        if let Some(path) = action["add"]["path"].as_str() {
            let values = action["add"]["partitionValues"].as_object().cloned().unwrap_or_default();
            self.files.insert(unescape(path).into(), values);
        }
        Ok(())
    }
}

fn unknown_in(action: &Value) -> Option<String> {
    let is_unknown =
        |(name, body): &(&String, &Value)| !body.is_null() && !KNOWN_ACTIONS.contains(&name.as_str());
    if let Some((name, _)) = action.as_object()?.iter().find(is_unknown) {
        return Some(format!("its log has the unknown action {name:?}"));
    }
    let protocol = &action["protocol"];
    if let Some(version @ 4..) = protocol["minReaderVersion"].as_u64() {
        return Some(format!("it needs a reader of version {version}"));
    }
    if let Some(provider) =
        action["metaData"]["format"]["provider"].as_str().filter(|&name| name != "parquet")
    {
        return Some(format!("its files are {provider:?}"));
    }
    let mut features = protocol["readerFeatures"].as_array()?.iter().filter_map(Value::as_str);
    let feature = features.find(|feature| !KNOWN_FEATURES.contains(feature))?;
    Some(format!("it needs a reader with the feature {feature:?}"))
}

pub(super) fn names_in(folder: &Path) -> Vec<String> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok()).collect()
}
