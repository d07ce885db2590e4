//! Everything under a folder, with nothing left out and no link followed.

use std::path::{Path, PathBuf};

use super::stamp::Stamp;
use crate::reconcile::support::job::{Error, Monitor, Result};

/// A file, a link or an empty folder.
pub(crate) struct Node {
    pub(crate) path: PathBuf,
    /// The path from the root, with `/` between its parts, and after the name of a folder.
    pub(crate) name: Vec<u8>,
    pub(crate) content: Content,
}

pub(crate) enum Content {
    File(Stamp),
    Link(Vec<u8>),
    Nothing,
}

impl Node {
    pub(crate) fn len(&self) -> u64 {
        match &self.content {
            Content::File(stamp) => stamp.len,
            Content::Link(_) | Content::Nothing => 0,
        }
    }
}

pub(super) fn walk(root: &Path, monitor: &Monitor) -> Result<Vec<Node>> {
    let mut nodes = Vec::new();
    let mut folders = vec![(root.to_owned(), Vec::new())];
    while let Some((folder, prefix)) = folders.pop() {
        monitor.check()?;
        let entries = folder.read_dir().and_then(Iterator::collect::<std::io::Result<Vec<_>>>);
        let entries = entries.map_err(|error| Error::reading(error).at(folder.display()))?;
        if entries.is_empty() && !prefix.is_empty() {
            nodes.push(Node { path: folder, name: prefix.clone(), content: Content::Nothing });
        }
        for entry in entries {
            let path = entry.path();
            let name = [&prefix, entry.file_name().as_encoded_bytes()].concat();
            match content(&path).map_err(|error| error.at(path.display()))? {
                Some(content) => nodes.push(Node { path, name, content }),
                None => folders.push((path, [&name[..], b"/"].concat())),
            }
        }
    }
    nodes.sort_unstable_by(|a, b| a.name.cmp(&b.name));
    Ok(nodes)
}

/// `None` for a folder.
fn content(path: &Path) -> Result<Option<Content>> {
    let metadata = path.symlink_metadata().map_err(Error::reading)?;
    if metadata.is_dir() {
        Ok(None)
    } else if metadata.is_file() {
        Ok(Some(Content::File(Stamp::of(&metadata))))
    } else if metadata.is_symlink() {
        let target = path.read_link().map_err(Error::reading)?;
        Ok(Some(Content::Link(target.into_os_string().into_encoded_bytes())))
    } else {
        Err(Error::input(
            "this is a pipe, socket or device, with no bytes to compare; move it out of the folder",
        ))
    }
}
