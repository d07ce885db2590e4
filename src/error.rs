//! What can go wrong in the engine.

use std::{fmt, io};

/// Why an operation on sketches or sets failed. Each message names a remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A size, hash count or failure rate is out of range.
    #[error("{0}")]
    InvalidParams(String),

    /// A key or a record does not fit the sketch.
    #[error("{0}")]
    InvalidKey(String),

    /// An exchange would pass the limit that the caller has set.
    #[error(
        "this exchange needs more than its limit of {limit} bytes; raise the limit, or send the whole set"
    )]
    #[non_exhaustive]
    OverLimit {
        /// The limit.
        limit: u64,
    },

    /// The machine cannot spare the memory.
    #[error("this needs {bytes} bytes of memory, more than is available; use a smaller capacity")]
    #[non_exhaustive]
    OutOfMemory {
        /// The size of the refused allocation.
        bytes: u64,
    },

    /// `XORSKETCH_BACKEND` names a back end that does not exist or that this CPU lacks.
    #[error("XORSKETCH_BACKEND={name} is not a back end of this CPU; unset it or use one of: {available}")]
    #[non_exhaustive]
    UnknownBackend {
        /// The name that was asked for.
        name: String,
        /// The names that would work.
        available: String,
    },

    /// Two sketches cannot be combined.
    #[error("the sketches differ in {what} ({ours} and {theirs}); build both with the same {what}")]
    #[non_exhaustive]
    Mismatch {
        /// The setting that differs.
        what: &'static str,
        /// Its value on this side.
        ours: String,
        /// Its value on the other side.
        theirs: String,
    },

    /// A sketch of records that came as bytes has not been given its secret.
    #[error("this sketch was built under a secret; unlock it with that secret first")]
    Locked,

    /// A [`SharedSketch`](crate::SharedSketch), or a moment of one, can no longer be read.
    #[error("{0}")]
    Lost(&'static str),

    /// The sketch did not decode, almost always because it holds too many keys.
    #[error("the sketch is too small for its keys ({0}); build it with a larger capacity")]
    Decode(Failure),

    /// The bytes do not start with a sketch's magic.
    #[error("this is not a sketch; make one with `xorsketch build` or `Sketch::to_bytes`")]
    NotASketch,

    /// The sketch uses a format version or feature from a later release.
    #[error("the sketch uses {0}, which this release cannot read; upgrade xorsketch")]
    Unsupported(String),

    /// A stored checksum does not match, or the bytes contradict themselves.
    #[error("the sketch is damaged ({0}); copy or build it again")]
    Damaged(String),

    /// The bytes end before the header says they should.
    #[error(
        "the sketch is cut short: its header claims more than the {bytes} bytes present{}; copy it again",
        if *compact { ", and no prefix of a compact sketch is one" } else { "" }
    )]
    #[non_exhaustive]
    Truncated {
        /// How many bytes there are.
        bytes: u64,
        /// The layout is the compact one, which needs them all.
        compact: bool,
    },

    /// An [exact](crate::exact) sketch would be cut too short to keep its checksum or its spare words.
    #[error("{bytes} bytes of an exact sketch are too few to guard even one key; send at least {least}")]
    #[non_exhaustive]
    TooShort {
        /// How many bytes there are.
        bytes: u64,
        /// The fewest that would do.
        least: u64,
    },

    /// The bytes are no message of [`sync`](crate::sync).
    #[error("this is not a sync message; pass the peer's offer or reply, with nothing before it")]
    NotAMessage,

    /// A message of [`sync`](crate::sync) ends before its length says that it should.
    #[error("the sync message is cut short after {bytes} bytes; pass each message whole")]
    #[non_exhaustive]
    TruncatedMessage {
        /// How many bytes there are.
        bytes: u64,
    },

    /// A message of [`sync`](crate::sync) fails its check, or contradicts itself.
    #[error("the sync message is damaged ({0}); send it again, or start over with an offer")]
    DamagedMessage(&'static str),

    /// A message of [`sync`](crate::sync) is longer than this side takes.
    #[error(
        "a sync message of {bytes} bytes is past this side's limit of {limit}; start over with an offer, or raise the limit"
    )]
    #[non_exhaustive]
    MessageTooLong {
        /// Its length.
        bytes: u64,
        /// The limit.
        limit: u64,
    },

    /// A message of [`sync`](crate::sync) is from an earlier release or a later one.
    #[error(
        "the sync message is of version {version}, which this release cannot read; upgrade xorsketch {}",
        if *version < 2 { "on the peer" } else { "here" }
    )]
    #[non_exhaustive]
    UnsupportedMessage {
        /// The version that it has.
        version: u8,
    },

    /// The two sides of a [`sync`](crate::sync) are not under one secret.
    #[error("the peer's set is under another secret than this one; give both the same secret, or none")]
    OtherSecret,

    /// A [`sync`](crate::sync) has ended with all items but those that fit no message. This is the longest of them.
    #[error(
        "an item of {bytes} bytes cannot fit in a message, and was left out; it starts with \"{}\"; raise both sides' \
         limits to {least_limit} or more",
        start.escape_ascii()
    )]
    #[non_exhaustive]
    ItemTooLong {
        /// The length of the item.
        bytes: u64,
        /// A limit that it fits under.
        least_limit: u64,
        /// Its first 16 bytes.
        start: Vec<u8>,
    },
}

impl Error {
    /// Checks one setting that two sketches must share.
    pub(crate) fn unless_same<T>(what: &'static str, ours: T, theirs: T) -> Result<(), Self>
    where
        T: PartialEq + fmt::Display,
    {
        if ours == theirs { Ok(()) } else { Err(Self::mismatch(what, ours, theirs)) }
    }

    pub(crate) fn mismatch(what: &'static str, ours: impl fmt::Display, theirs: impl fmt::Display) -> Self {
        Self::Mismatch { what, ours: ours.to_string(), theirs: theirs.to_string() }
    }
}

/// The error stays inside, for [`io::Error::downcast`].
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::InvalidParams(_) | Error::InvalidKey(_) | Error::UnknownBackend { .. } | Error::Locked => {
                io::ErrorKind::InvalidInput
            }
            Error::OutOfMemory { .. } => io::ErrorKind::OutOfMemory,
            Error::Truncated { .. } | Error::TooShort { .. } | Error::TruncatedMessage { .. } => {
                io::ErrorKind::UnexpectedEof
            }
            Error::Lost(_) => io::ErrorKind::Other,
            Error::Unsupported(_) | Error::UnsupportedMessage { .. } => io::ErrorKind::Unsupported,
            _ => io::ErrorKind::InvalidData,
        };
        Self::new(kind, error)
    }
}

/// The paper's three ways for a decode to fail, and the exact sketch's one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// No bucket looks pure, yet some are not empty.
    #[error("no bucket is left that holds just one")]
    Stalled,
    /// The decoder came back to an earlier state, or ran past its step limit.
    #[error("some of them share their buckets and cannot be told apart")]
    Cycled,
    /// The buckets ended empty, but the keys found are not the set.
    #[error("the decoded keys failed the checksum")]
    Checksum,
    /// No set within an [exact](crate::exact) sketch's capacity has its words, and its checksum.
    #[error("it holds more keys than its capacity")]
    Overfull,
}
