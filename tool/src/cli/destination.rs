//! Writing a sketch: whole or not at all, and never over an input.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;
use tempfile::NamedTempFile;
use xorsketch_tool::SketchFile;

use crate::args::Writing;
use crate::status::{Abort, Result};
use crate::{cleanup, operand, terminal};

pub enum Destination {
    Standard,
    /// A device or a pipe, which cannot be replaced.
    Stream(PathBuf),
    File(PathBuf),
}

impl Destination {
    /// Finds all that it can wrong with `path` before the long work starts.
    pub fn check(Writing { out: path, force }: &Writing, inputs: &[PathBuf]) -> Result<Self> {
        let refuse =
            |why: &str| Err(Abort::new(format!("{}: {why}; name another output with -o", path.display())));
        if operand::is_standard(path) {
            return if io::stdout().is_terminal() {
                refuse("a sketch is not for a terminal")
            } else {
                Ok(Self::Standard)
            };
        }
        match path.metadata() {
            Ok(metadata) if metadata.is_dir() => return refuse("this is a folder"),
            Ok(metadata) if !metadata.is_file() => return Ok(Self::Stream(path.to_owned())),
            _ => {}
        }
        // Through a link, it is the target that is replaced.
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if inputs.iter().any(|input| reads(input, &target)) {
            return refuse(
                "this is also an input, or in an input's folder, and would be overwritten or read as data",
            );
        }
        if !force && holds_other_data(&target) {
            return Err(Abort::new(format!(
                "{}: this file is no sketch; name another output with -o, or replace it with --force",
                path.display()
            )));
        }
        temporary(&target).map_err(|error| Abort::writing(path.display(), &error))?;
        Ok(Self::File(target))
    }

    pub fn write(&self, sketch: &SketchFile) -> Result<()> {
        let write = |file: &File| {
            let mut out = BufWriter::with_capacity(1 << 16, file);
            sketch.write_to(&mut out).and_then(|()| out.flush())
        };
        let (path, written) = match self {
            Self::Standard => return terminal::to_stdout(|out| sketch.write_to(out)),
            Self::Stream(path) => {
                (path, File::create(path).and_then(|file| terminal::unless_closed(write(&file))))
            }
            Self::File(path) => (
                path,
                temporary(path).and_then(|file| {
                    write(file.as_file())?;
                    file.as_file().sync_all()?;
                    file.persist(path).map(drop).map_err(|refused| refused.error)
                }),
            ),
        };
        written.map_err(|error| Abort::writing(path.display(), &error))
    }
}

/// Whether there is a file that starts otherwise than a sketch does, or cannot be looked into.
fn holds_other_data(path: &Path) -> bool {
    const MAGIC: &[u8] = b"\x89XORSKT";
    let mut head = Vec::new();
    match File::open(path).and_then(|file| file.take(MAGIC.len() as u64).read_to_end(&mut head)) {
        Ok(len) => len > 0 && head != MAGIC,
        Err(_) => path.metadata().is_ok_and(|metadata| metadata.len() > 0),
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn reads(input: &Path, target: &Path) -> bool {
    if input.is_dir() {
        let hidden = target.file_name().is_some_and(|name| name.to_string_lossy().starts_with(['.', '_']));
        let folders = folder_of(target).canonicalize().ok().zip(input.canonicalize().ok());
        return !hidden && folders.is_some_and(|(folder, input)| folder.starts_with(input));
    }
    let input = if operand::is_standard(input) {
        Handle::stdin().ok()
    } else {
        input.is_file().then(|| Handle::from_path(input).ok()).flatten()
    };
    input.is_some() && input == Handle::from_path(target).ok()
}

/// A file beside `path`, with the permissions that `path` has or would get.
fn temporary(path: &Path) -> io::Result<NamedTempFile> {
    let mut unfinished = cleanup::unfinished();
    let file = tempfile::Builder::new()
        .prefix(".xorsketch")
        .make_in(folder_of(path), |name| File::create_new(name))?;
    *unfinished = Some(file.path().to_owned());
    if let Ok(existing) = path.metadata() {
        fs::set_permissions(file.path(), existing.permissions())?;
    }
    Ok(file)
}
