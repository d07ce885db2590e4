//! The types that columns are compared by.

use std::fmt;
use std::str::FromStr;

use crate::support::job::{Error, Result};
use crate::support::wire::{wire_enum, wire_struct};

/// How text in a column is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Text,
    IgnoreCase,
    /// Exactly, to any number of digits.
    Number,
    Float32,
    Float64,
    Date,
    Timestamp,
    Time,
    Boolean,
    Uuid,
    Bytes,
    /// A column with no values, which fits any other.
    Null,
    /// Whatever the order of members and the spelling of numbers and strings.
    Json,
}

wire_enum!(Kind {
    0 => Text, 1 => IgnoreCase, 2 => Number, 3 => Float32, 4 => Float64, 5 => Date,
    6 => Timestamp, 7 => Time, 8 => Boolean, 9 => Uuid, 10 => Bytes, 11 => Null, 12 => Json,
});

impl Kind {
    /// The kind that stands for all those whose equal values hash alike.
    pub(crate) fn family(self) -> Self {
        match self {
            Self::Float32 | Self::Float64 => Self::Number,
            Self::Date => Self::Timestamp,
            Self::Bytes => Self::Text,
            kind => kind,
        }
    }

    pub(crate) fn is_like(self, other: Self) -> bool {
        self.family() == other.family() || self == Self::Null || other == Self::Null
    }

    /// The kind by which two typed columns compare.
    pub(crate) fn join(self, other: Self) -> Self {
        match (self, other) {
            (Self::Null, kind) | (kind, Self::Null) => kind,
            _ if self == other => self,
            // Some writers keep numbers, times or UUIDs as strings.
            (Self::Text | Self::Bytes, kind) | (kind, Self::Text | Self::Bytes)
                if kind.family() != Self::Text =>
            {
                kind
            }
            (Self::Json, kind) | (kind, Self::Json)
                if matches!(kind.family(), Self::Number | Self::Boolean) =>
            {
                Self::Json
            }
            _ if self.family() == other.family() => self.family(),
            _ => Self::Text,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Text | Self::Bytes | Self::Null => "text",
            Self::IgnoreCase => "ignore-case",
            Self::Number | Self::Float32 | Self::Float64 => "number",
            Self::Date => "date",
            Self::Timestamp => "timestamp",
            Self::Time => "time",
            Self::Boolean => "boolean",
            Self::Uuid => "uuid",
            Self::Json => "json",
        }
    }
}

/// How to read a spelling that could mean two things.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Style {
    Any,
    /// `1,234` is a little over one.
    Comma,
    /// `1,234` is over a thousand.
    Point,
    DayFirst,
    MonthFirst,
}

wire_enum!(Style { 0 => Any, 1 => Comma, 2 => Point, 3 => DayFirst, 4 => MonthFirst });

/// A type to compare a column by. It parses from the names that `--as` takes:
/// `number`, `float`, `date`, `timestamp`, `time`, `boolean`, `uuid`, `json`, `bytes`, `ignore-case` and `text`.
///
/// `number:comma` and `number:point` name the decimal mark of `1,234`; `:dmy`
/// and `:mdy` after `date` or `timestamp` give the order of `03/04/2020`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ColumnType {
    pub(crate) kind: Kind,
    pub(crate) style: Style,
}

wire_struct!(ColumnType { kind, style });

impl ColumnType {
    /// Every type, those that tell the most values apart first.
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        let marks = &[Style::Any, Style::Comma, Style::Point];
        let orders = &[Style::Any, Style::DayFirst, Style::MonthFirst];
        let plain: &[Style] = &[Style::Any];
        let kinds = [
            (Kind::Text, plain),
            (Kind::Number, marks),
            (Kind::Date, orders),
            (Kind::Timestamp, orders),
            (Kind::Time, plain),
            (Kind::Boolean, plain),
            (Kind::Uuid, plain),
            (Kind::IgnoreCase, plain),
            (Kind::Json, plain),
            (Kind::Bytes, plain),
            (Kind::Float64, plain),
        ];
        kinds.into_iter().flat_map(|(kind, styles)| styles.iter().map(move |&style| Self { kind, style }))
    }
}

impl fmt::Display for ColumnType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let style = match self.style {
            Style::Any => "",
            Style::Comma => ":comma",
            Style::Point => ":point",
            Style::DayFirst => ":dmy",
            Style::MonthFirst => ":mdy",
        };
        let name = match self.kind {
            Kind::Bytes => "bytes",
            Kind::Float64 => "float",
            kind => kind.name(),
        };
        write!(f, "{name}{style}")
    }
}

impl FromStr for ColumnType {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let name = name.trim().to_lowercase();
        let name = if name == "bool" { "boolean" } else { &name };
        Self::all().find(|known| known.to_string() == name).ok_or_else(|| {
            let names: Vec<_> = Self::all().map(|known| known.to_string()).collect();
            Error::usage(format!("{name:?} is not a type; use one of: {}", names.join(", ")))
        })
    }
}

/// Why text is no value of a kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unreadable {
    Malformed,
    /// It takes a [`Style`] to tell.
    Ambiguous,
    /// A year of two digits could be in any century.
    NoCentury,
}
