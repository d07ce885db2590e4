//! What can go wrong in a whole job.

use std::{fmt, io};

use xorsketch::Estimate;
use xorsketch::Params;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Why a job failed. The message names the input, the cause and a remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// The kinds of [`Error`] that a program may want to tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An option is out of range, or does not fit the input.
    Usage,
    /// The system could not read or write.
    Io(io::ErrorKind),
    /// The machine cannot spare the memory.
    OutOfMemory,
    /// The data is malformed, past a limit, or changed while it was read.
    BadInput,
    /// A sketch is damaged, foreign or from a later release.
    BadSketch,
    /// The two sides differ in seed, key type, reading or columns.
    Mismatch,
    /// The sketch is too small for the difference.
    #[non_exhaustive]
    TooSmall {
        /// The size of the difference.
        estimate: Estimate,
        /// A capacity that will do, or one to try if there is only a lower bound.
        capacity: u64,
    },
    /// Repeated records hide part of the difference from a stored sketch.
    Repeats,
    /// The other host failed or broke the protocol.
    Remote,
    /// The job was [cancelled](super::Monitor::cancel).
    Cancelled,
}

impl Error {
    /// The kind of failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::BadInput, message)
    }

    pub(crate) fn mismatch(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Mismatch, message)
    }

    pub(crate) fn changed() -> Self {
        Self::input("this changed while it was read; compare a copy of the file that holds still")
    }

    /// A failure to read an input.
    pub(crate) fn reading(error: io::Error) -> Self {
        if let Some(ours) = error.get_ref().and_then(|cause| cause.downcast_ref::<Self>()) {
            return ours.clone();
        }
        match error.kind() {
            io::ErrorKind::InvalidData => Self::input(error.to_string()),
            kind => Self::new(ErrorKind::Io(kind), format!("{error}; check the path and its permissions")),
        }
    }

    /// A failure of a temporary file.
    pub(crate) fn spooling(error: io::Error) -> Self {
        let folder = std::env::temp_dir();
        let is_out_of_handles = error.to_string().contains("open files");
        let remedy = if is_out_of_handles { "raise ulimit -n" } else { "make room or set TMPDIR" };
        let message = format!("cannot use a temporary file in {}: {error}; {remedy}", folder.display());
        Self::new(ErrorKind::Io(error.kind()), message)
    }

    pub(crate) fn threading(error: impl fmt::Display) -> Self {
        Self::new(ErrorKind::OutOfMemory, format!("cannot start a thread ({error}); lower --threads"))
    }

    /// A sketch with `params` did not decode. If it was `cut`, more of it exists.
    pub(crate) fn too_small(mut estimate: Estimate, params: Params, cut: bool) -> Self {
        // A single key always decodes.
        estimate.about = estimate.about.map(|about| about.max(2));
        estimate.at_least = estimate.at_least.max(2);
        // The estimate may be 30% short, and a sketch within its capacity may have been unlucky.
        let wanted = estimate.about.map_or(10 * estimate.at_least, |about| about + about / 2);
        let wanted = wanted.max(2 * params.capacity() as u64).max(10);
        let capacity = wanted.next_multiple_of(10_u64.pow(wanted.ilog10() - 1));
        let size = match estimate.about {
            Some(about) if !cut => format!("about {about}"),
            _ => format!("at least {}", estimate.at_least),
        };
        let (state, remedy) = if cut { ("cut short and ", "fetch more of it, or ") } else { ("", "") };
        let layout = if params.is_compact() { " --compact" } else { "" };
        let message = format!(
            "the sketch is {state}too small: there are {size} differences; {remedy}build it again with \
             --capacity {capacity}{layout}"
        );
        Self::new(ErrorKind::TooSmall { estimate, capacity }, message)
    }

    /// Says where the error arose.
    pub(crate) fn at(self, place: impl fmt::Display) -> Self {
        match self.kind {
            ErrorKind::Cancelled => self,
            kind => Self::new(kind, format!("{place}: {}", self.message)),
        }
    }

    /// Adds the way out, if this is about the settings of two sketches.
    pub(crate) fn naming_like(self) -> Self {
        if self.kind != ErrorKind::Mismatch || self.message.contains("--like") {
            return self;
        }
        Self::mismatch(format!("{self}; `build --like` takes all settings from another sketch"))
    }

    pub(crate) fn at_line(self, line: u64) -> Self {
        self.at(format_args!("line {line}"))
    }
}

impl From<xorsketch::Error> for Error {
    fn from(error: xorsketch::Error) -> Self {
        use xorsketch::Error as E;
        let kind = match error {
            E::InvalidParams(_)
            | E::UnknownBackend { .. }
            | E::Locked
            | E::ItemTooLong { .. }
            | E::MessageTooLong { .. } => ErrorKind::Usage,
            E::InvalidKey(_) | E::OverLimit { .. } | E::Lost(_) => ErrorKind::BadInput,
            E::OutOfMemory { .. } => ErrorKind::OutOfMemory,
            E::Mismatch { .. } | E::OtherSecret => ErrorKind::Mismatch,
            _ => ErrorKind::BadSketch,
        };
        Self::new(kind, error.to_string())
    }
}
