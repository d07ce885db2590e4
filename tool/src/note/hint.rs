//! What would explain some of the differences, with the count that it rests on.

use std::fmt::{self, Display, Formatter};

use super::text::{counted, quoted};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Hint {
    /// Undoing the cause makes these fields of a column equal, or with no column these lines.
    Cause {
        cause: Cause,
        column: Option<String>,
        count: Count,
    },
    /// Beside what other hints explain, this column differs too.
    Unexplained {
        column: String,
        count: Count,
    },
    /// The flags of several hints, as one command.
    Together(Vec<String>),
    /// Rows differ only in these one or two columns.
    Culprits {
        columns: Vec<String>,
        count: Count,
    },
    NoCentury {
        column: String,
        count: Count,
    },
    QuotesHoldRows(Count),
    NotUtf8(Count),
    /// Lines look like this format.
    AsLines(&'static str),
    /// Much differs, and one side has only fingerprints.
    SketchHasNoRecords,
    /// So many are listed, and the other side is a sketch, which may have entries in them.
    EmptyFolders(u64),
    /// So many paths are on both sides, in different normal forms.
    PathForms(u64),
    /// So many of the listed ids are on both sides.
    RepeatedIds(u64),
}

/// What would make two texts the same, the simplest first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Cause {
    NullWord(String),
    Trim,
    Normalize,
    TrimAndNormalize,
    Escapes,
    /// A type of `--as`, by its place among all and by its name.
    Type(usize, String),
    WhiteSpace,
    /// The minutes between two times.
    Zone(i64),
    /// The unit in which one side counts from 1970.
    Epoch(&'static str),
    /// The year from which a spreadsheet counts its days.
    DayNumbers(u16),
    Units,
    EscapedBytes,
    Rounding,
    Infinity,
    Bit,
}

/// As in `212 of 840 changed rows`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Count {
    pub(crate) some: u64,
    pub(crate) all: u64,
    pub(crate) among: Among,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Among {
    /// All rows that a key has paired.
    Changed,
    /// All records that only one side has.
    Differing,
    /// Some of those.
    Sampled,
}

impl Display for Count {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let noun = match self.among {
            Among::Changed => "changed row",
            Among::Differing => "differing record",
            Among::Sampled => "sampled record",
        };
        write!(f, "{} of {}", self.some, counted(self.all, noun))
    }
}

impl Cause {
    /// The flag that undoes this in a column, as a shell needs it.
    pub(crate) fn flag(&self, column: &str) -> Option<String> {
        match self {
            Self::Trim => Some("--trim".to_owned()),
            Self::Normalize => Some("--normalize".to_owned()),
            Self::TrimAndNormalize => Some("--trim --normalize".to_owned()),
            Self::NullWord(word) => Some(format!("--null {}", quoted(word))),
            Self::Type(_, kind) => Some(format!("--as {}", quoted(&format!("{column}={kind}")))),
            _ => None,
        }
    }

    /// What is so of the text, and what to do about it.
    fn words(&self, column: &str, among: Among) -> String {
        let flag = self.flag(column).unwrap_or_default();
        match self {
            Self::NullWord(word) => format!("has {word} where the other side has null; pass {flag}"),
            Self::Trim => format!("differs only in the white space around it; pass {flag}"),
            Self::Normalize => format!("differs only in its Unicode form; pass {flag}"),
            Self::TrimAndNormalize => {
                format!("differs only in its padding and its Unicode form; pass {flag}")
            }
            Self::Type(..) => format!("differs only in spelling; to compare it by value, pass {flag}"),
            Self::WhiteSpace => "differs only in white space, or in null for empty text".to_owned(),
            Self::Escapes => {
                "differs only in backslashes; name that side's dialect, as in --a-dialect postgres, \
                              mysql or spark"
                    .to_owned()
            }
            Self::Zone(minutes) => format!(
                "has times that are {}:{:02} hours apart, as a time zone would make them; a time without an offset \
                 is taken as UTC, so export them in UTC",
                minutes.abs() / 60,
                minutes.abs() % 60
            ),
            Self::Epoch(unit) => {
                format!(
                    "has a time on one side, and its {unit} since 1970 on the other; export it as ISO 8601"
                )
            }
            Self::DayNumbers(year) => format!(
                "has a date on one side, and on the other a spreadsheet's number of days, which counts from {year}; \
                 format it as a date, and export it as ISO 8601"
            ),
            Self::Units => {
                "has the same number, with a unit or a currency sign; export the bare number".to_owned()
            }
            Self::EscapedBytes => {
                "has bytes that one side escapes one by one, as DuckDB prints a BLOB; export \
                                   them as 0x and hexadecimal digits"
                    .to_owned()
            }
            Self::Rounding => format!(
                "is the same to 6 digits; if that is close enough, pass {}--tolerance {}",
                if among == Among::Changed { "" } else { "--key and " },
                quoted(&format!("{column}=0.001%"))
            ),
            Self::Infinity => {
                "has infinity on one side, and the last or first time that can be stored on the \
                               other; export both as text"
                    .to_owned()
            }
            Self::Bit => {
                "has raw bytes, as MySQL prints BIT; export it as a number, by adding 0 to it".to_owned()
            }
        }
    }
}

impl Display for Hint {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cause { cause, column: Some(column), count } => {
                write!(f, "in {count}, column {column:?} {}", cause.words(column, count.among))
            }
            Self::Cause { cause, column: None, count } => {
                write!(f, "in {count}, the text {}", cause.words("", count.among))
            }
            Self::Unexplained { column, count } => {
                write!(f, "in {count}, column {column:?} also differs, for no known cause")
            }
            Self::Together(flags) => {
                write!(f, "to undo these causes at once, run the same command with {}", flags.join(" "))
            }
            Self::Culprits { columns, count } => {
                let (which, them) = match &columns[..] {
                    [first, second] => (format!("columns {first:?} and {second:?}"), "them"),
                    _ => (format!("column {:?}", columns[0]), "it"),
                };
                write!(
                    f,
                    "{count} differ only in {which}; read {them} otherwise with --as, or if no change in {them} \
                     matters, pass --ignore-columns {}, which hides all such changes",
                    quoted(&columns.join(","))
                )
            }
            Self::NoCentury { column, count } => write!(
                f,
                "in {count}, column {column:?} has a year without its century, so it is no date; export it with \
                 four digits"
            ),
            Self::QuotesHoldRows(count) => write!(
                f,
                "in {count}, a field in quotes seems to hold whole rows; if quotes are mere text there, pass \
                 --dialect plain"
            ),
            Self::NotUtf8(count) => write!(
                f,
                "in {count}, the text is not UTF-8; name the encoding, as in --encoding windows-1252, or compare \
                 bytes with --raw"
            ),
            Self::AsLines(format) => write!(
                f,
                "these were compared as lines, and look like a table; pass --format {format} to compare its rows"
            ),
            Self::SketchHasNoRecords => f.write_str(
                "a sketch has no records, so it cannot tell whether these differ only in spelling; compare with \
                 its data to learn that",
            ),
            Self::EmptyFolders(count) => write!(
                f,
                "a path that ends in / is a folder that is empty on that side, and the sketch may have files in it; \
                 the list has {count}"
            ),
            Self::RepeatedIds(count) => write!(
                f,
                "the list has {} of ids that both sides have, since one side repeats them; to compare as sets, pass \
                 --duplicates ignore",
                if *count == 1 { "1 surplus copy".to_owned() } else { format!("{count} surplus copies") }
            ),
            Self::PathForms(count) => write!(
                f,
                "the sides have {} that look alike, and differ in their Unicode normal form; rename them to one form",
                counted(*count, "path")
            ),
        }
    }
}
