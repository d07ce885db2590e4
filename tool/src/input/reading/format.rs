//! The formats.

use std::fmt;
use std::str::FromStr;

use crate::support::job::{Error, Result};
use crate::support::wire::wire_enum;

/// How data is split into records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Any text, a record a line.
    Lines,
    /// An unsigned 64-bit decimal integer a line.
    Int,
    /// Up to 64 hexadecimal digits a line.
    Hex,
    /// A UUID a line.
    Uuid,
    /// Packed little-endian 32-bit integers.
    U32Le,
    /// Packed little-endian 64-bit integers.
    U64Le,
    /// Packed 16-byte keys.
    Bin128,
    /// Packed 32-byte keys.
    Bin256,
    /// A table of separated text, by commas unless another separator shows.
    Csv,
    /// A table of separated text, by tabs unless another separator shows.
    Tsv,
    /// A typed table: Parquet, Arrow IPC or Arrow batches.
    Parquet,
    /// A table of one JSON object a line.
    Jsonl,
    /// A folder as a tree: each file, link and empty folder is a record, known by its path and bytes.
    Files,
}

wire_enum!(Format {
    0 => Lines, 1 => Int, 2 => Hex, 3 => Uuid, 4 => U32Le, 5 => U64Le,
    6 => Bin128, 7 => Bin256, 8 => Csv, 9 => Tsv, 10 => Parquet, 11 => Jsonl, 12 => Files,
});

impl Format {
    /// Every format.
    pub const ALL: &[Self] = &[
        Self::Lines,
        Self::Int,
        Self::Hex,
        Self::Uuid,
        Self::U32Le,
        Self::U64Le,
        Self::Bin128,
        Self::Bin256,
        Self::Csv,
        Self::Tsv,
        Self::Parquet,
        Self::Jsonl,
        Self::Files,
    ];

    /// The name that `--format` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Lines => "lines",
            Self::Int => "int",
            Self::Hex => "hex",
            Self::Uuid => "uuid",
            Self::U32Le => "u32le",
            Self::U64Le => "u64le",
            Self::Bin128 => "bin128",
            Self::Bin256 => "bin256",
            Self::Csv => "csv",
            Self::Tsv => "tsv",
            Self::Parquet => "parquet",
            Self::Jsonl => "jsonl",
            Self::Files => "files",
        }
    }

    pub(crate) fn is_table(self) -> bool {
        matches!(self, Self::Csv | Self::Tsv | Self::Parquet | Self::Jsonl)
    }

    pub(crate) fn is_packed(self) -> bool {
        matches!(self, Self::U32Le | Self::U64Le | Self::Bin128 | Self::Bin256)
    }

    /// Whether records are their own keys, and not known by a fingerprint.
    pub(crate) fn is_key(self) -> bool {
        !matches!(self, Self::Lines | Self::Files) && !self.is_table()
    }

    /// Whether a record can have the same key in both formats.
    pub(crate) fn is_like(self, other: Self) -> bool {
        self == other || self.is_key() && other.is_key() || self.is_table() && other.is_table()
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.iter().copied().find(|format| format.name() == name).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|format| format.name()).collect();
            Error::usage(format!("{name:?} is not a format; use one of: {}", names.join(", ")))
        })
    }
}
