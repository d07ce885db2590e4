//! Everything under a folder that is not excluded, with no link followed.

use std::fs::{File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use super::stamp::Stamp;
use crate::support::job::{Error, Monitor, Result};

/// Any entry but a folder that has others in it.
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
    /// A pipe, a socket or a device, as the bytes that stand for its kind.
    Special(Vec<u8>),
}

impl Node {
    pub(crate) fn len(&self) -> u64 {
        match &self.content {
            Content::File(stamp) => stamp.len,
            _ => 0,
        }
    }

    /// Opens a file, or gives the kind of what has taken its place since the walk. It does not wait for a pipe's writer.
    pub(crate) fn open(&self) -> Result<std::result::Result<File, Vec<u8>>> {
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::custom_flags(
            &mut options,
            rustix::fs::OFlags::NONBLOCK.bits() as i32,
        );
        let opened = options.read(true).open(&self.path).and_then(|file| Ok((file.metadata()?, file)));
        match opened {
            Ok((metadata, file)) if metadata.is_file() => Ok(Ok(file)),
            other => match content(&self.path) {
                Ok(Some(Content::Special(kind))) => Ok(Err(kind)),
                _ => Err(other.map_or_else(Error::reading, |_| Error::changed())),
            },
        }
    }
}

pub(crate) fn walk(root: &Path, excludes: &[String], monitor: &Monitor) -> Result<Vec<Node>> {
    let excluded = matcher(excludes)?;
    let mut nodes = Vec::new();
    let mut folders = vec![(root.to_owned(), Vec::new())];
    while let Some((folder, prefix)) = folders.pop() {
        monitor.check()?;
        let entries = folder.read_dir().and_then(Iterator::collect::<io::Result<Vec<_>>>);
        let mut entries = entries.map_err(|error| Error::reading(error).at(folder.display()))?;
        entries.retain(|entry| {
            let (path, is_folder) = (entry.path(), entry.file_type().is_ok_and(|kind| kind.is_dir()));
            !excluded.matched(path.strip_prefix(root).unwrap_or(&path), is_folder).is_ignore()
        });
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

fn matcher(excludes: &[String]) -> Result<Gitignore> {
    let refusal =
        |error| Error::usage(format!("--exclude has no line of a .gitignore ({error}); correct it"));
    let mut builder = GitignoreBuilder::new(".");
    for line in excludes {
        builder.add_line(None, line).map_err(refusal)?;
    }
    builder.build().map_err(refusal)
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
        Ok(Some(Content::Special(special(&metadata))))
    }
}

/// As `docs/label.md` specifies it.
#[cfg(unix)]
fn special(metadata: &Metadata) -> Vec<u8> {
    use std::os::unix::fs::{FileTypeExt, MetadataExt};
    let device = |kind: char| {
        let number = metadata.rdev() as rustix::fs::Dev;
        format!("{kind}{}:{}", rustix::fs::major(number), rustix::fs::minor(number)).into_bytes()
    };
    match metadata.file_type() {
        kind if kind.is_fifo() => b"p".to_vec(),
        kind if kind.is_block_device() => device('b'),
        kind if kind.is_char_device() => device('c'),
        _ => b"s".to_vec(),
    }
}

#[cfg(not(unix))]
fn special(_: &Metadata) -> Vec<u8> {
    b"s".to_vec()
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_has_become_a_pipe_since_the_walk_is_a_pipe() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("x");
        std::fs::write(&path, "bytes").unwrap();
        let nodes = walk(folder.path(), &[], &Monitor::default()).unwrap();
        std::fs::remove_file(&path).unwrap();
        assert!(std::process::Command::new("mkfifo").arg(&path).status().unwrap().success());
        assert_eq!(nodes[0].open().unwrap().unwrap_err(), b"p");
    }
}
