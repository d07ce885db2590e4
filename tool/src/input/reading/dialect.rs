//! The dialects of separated text.

use std::fmt;
use std::str::FromStr;

use super::format::Format;
use crate::support::job::{Error, Result};
use crate::support::wire::wire_enum;

/// How a text table quotes, escapes and spells null.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// RFC 4180: a field may be in quotes, and doubles those inside it.
    #[default]
    Csv,
    /// No quotes and no escapes.
    Plain,
    /// The text format of PostgreSQL's `COPY`: tabs, backslash escapes, and `\N` for null.
    Postgres,
    /// MySQL's `SELECT INTO OUTFILE`: tabs, backslash escapes, and `\N` for null.
    Mysql,
    /// Spark's CSV: inside quotes, a backslash escapes a quote or a backslash.
    Spark,
}

wire_enum!(Dialect { 0 => Csv, 1 => Plain, 2 => Postgres, 3 => Mysql, 4 => Spark });

impl Dialect {
    /// Every dialect.
    pub const ALL: &[Self] = &[Self::Csv, Self::Plain, Self::Postgres, Self::Mysql, Self::Spark];

    /// The name that `--dialect` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::Plain => "plain",
            Self::Postgres => "postgres",
            Self::Mysql => "mysql",
            Self::Spark => "spark",
        }
    }

    pub(crate) fn has_quotes(self) -> bool {
        matches!(self, Self::Csv | Self::Spark)
    }

    /// Whether a backslash escapes wherever it stands.
    pub(crate) fn has_escapes(self) -> bool {
        matches!(self, Self::Postgres | Self::Mysql)
    }

    /// Whether its writers keep null apart from empty text.
    pub(crate) fn has_strict_nulls(self) -> bool {
        self.has_escapes() || self == Self::Spark
    }

    /// The format of data that shows none.
    pub(crate) fn format(self) -> Format {
        if self.has_quotes() { Format::Csv } else { Format::Tsv }
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Dialect {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.iter().copied().find(|dialect| dialect.name() == name).ok_or_else(|| {
            Error::usage(format!("{name:?} is not a dialect; use csv, plain, postgres, mysql or spark"))
        })
    }
}
