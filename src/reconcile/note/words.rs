//! The words of notes, remarks and hints.

use std::fmt::{self, Display, Formatter};

use super::text::{list, quoted};
use super::{Hint, Note, Remark};

impl Display for Note {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Relayed(words) | Self::Flaw(words) => f.write_str(words),
            Self::OfPart { part, remark } => write!(f, "{part}: {remark}"),
            Self::HiddenFiles(paths) => {
                write!(f, "left out for a name that starts with . or _: {}; rename what holds data", list(paths))
            }
            Self::CommandSaid { command, text } => write!(f, "{command} said: {text}"),
            Self::DoubtfulThousands { side } => write!(
                f,
                "{side} has semicolons, and numbers like 1.000 that were taken for about one; if they are \
                 thousands, pass --as COLUMN=number:comma"
            ),
            Self::Lenient(leniency) => leniency.fmt(f),
Self::SketchOfText { sketch } => write!(
                f,
                "{sketch} is a sketch of text, so Parquet's values were compared by their spelling, unless it was \
                 built with --as; a sketch of the Parquet side compares by value"
            ),
            Self::InheritedSkip { data, rows, sketch } => write!(
                f,
                "{data} was read with --skip-rows {rows}, as {sketch} was built; pass --skip-rows 0 to compare all \
                 of it"
            ),
            Self::EvenRepeatsCancel => f.write_str(
                "records that repeat an even number of times cancel in two sketches, and may be missing here; \
                 compare with the data, or build both with --duplicates count",
            ),
            Self::OlderHost { losses } => write!(
                f,
                "the other host has an older xorsketch, so values were compared by its rules, and it {}; upgrade it \
                 to be sure",
                losses.as_deref().unwrap_or("misses some differences")
            ),
            Self::MayBeOlderSketch { sketch, losses } => {
                write!(f, "{sketch} may be from a release that {losses}; if so, build it again to be sure")
            }
            Self::ReadAsOlderSketch { sketch, losses } => write!(
                f,
                "the data was read as by the earlier release that built {sketch}, which {losses}; build it again to \
                 be sure"
            ),
            Self::BuiltLikeOlderSketch { losses } => {
                write!(f, "as --like asks, the data was read as by a release that {losses}")
            }
            Self::Hint(hint) => hint.fmt(f),
        }
    }
}

impl Display for Remark {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotInDeltaLog => f.write_str("this was left out, like all files that the Delta log does not list"),
            Self::FolderValuesUnused => f.write_str(
                "the values in the names of partition folders were not compared, since only tables have columns",
            ),
            Self::FolderValueNull => {
                f.write_str("the partition value NULL was taken for null, though it may be that text")
            }
            Self::LacksColumns(columns) => write!(f, "this part lacks {}, so its rows hold null there", list(columns)),
            Self::Padded => f.write_str("a space after a delimiter was taken for padding, as in the first row"),
            Self::HeaderLikeData => f.write_str(
                "the first row looks like data, but was taken for the header; pass --no-header if it is none",
            ),
            Self::OnlyBlankRows => f.write_str("this has only blank rows, which were left out"),
            Self::NoEndMark => f.write_str("this Arrow stream lacks its end mark, and may be cut short"),
            Self::NestedUnion => f.write_str("the values of a union inside a column are compared apart from which member holds them"),
}
    }
}

impl Display for Hint {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Trim => f.write_str(
                "most of these records differ only in white space around their text; pass --trim to leave it out",
            ),
            Self::Normalize => f.write_str(
                "most of these records look alike, and differ only in their Unicode form; pass --normalize",
            ),
            Self::WhiteSpace => {
                f.write_str("most of these records differ only in white space, or in null for empty text")
            }
            Self::Escapes => f.write_str(
                "most of these rows differ only in backslashes; name that side's dialect, as in --a-dialect \
                 postgres, mysql or spark",
            ),
            Self::NotUtf8 => f.write_str(
                "some differing lines are not UTF-8; name the encoding, as in --encoding windows-1252, or compare \
                 bytes with --raw",
            ),
            Self::QuotesHoldRows => f.write_str(
                "a field in quotes seems to hold whole rows; if quotes are mere text there, pass --dialect plain",
            ),
            Self::NullWord(word) => {
                write!(f, "most of these rows have {word} where the other side has null; pass --null {}", quoted(word))
            }
            Self::NoCentury { column } => write!(
                f,
                "column {column:?} has years without their century, so they are no dates; export them with four digits"
            ),
            Self::Spelling { column, kind } => write!(
                f,
                "most of these rows differ only in spelling, in column {column:?}; to compare it by value, pass --as {}",
                quoted(&format!("{column}={kind}"))
            ),
            Self::Zone { column, minutes } => write!(
                f,
                "most times in column {column:?} are {}:{:02} hours apart, which is likely a time zone; a time \
                 without an offset is taken as UTC, so export them in UTC",
                minutes.abs() / 60,
                minutes.abs() % 60
            ),
            Self::FewDigits { column } => write!(
                f,
                "one side prints column {column:?} to fewer digits; export it as a double, or pass --key and \
                 --tolerance {}",
                quoted(&format!("{column}=0.001%"))
            ),
            Self::Infinity { column } => write!(
                f,
                "column {column:?} has infinity on one side, and the last or first time that can be stored on the \
                 other; export both as text"
            ),
            Self::Bit { column } => write!(
                f,
                "column {column:?} has raw bytes, as MySQL prints BIT; export it as a number, by adding 0 to it"
            ),
            Self::AsLines(format) => write!(
                f,
                "these were compared as lines, and look like a table; pass --format {format} to compare its rows"
            ),
            Self::AlsoDiffer(columns) => write!(f, "most of these rows also differ in {}, for no known cause", list(columns)),
            Self::Together(hints) => {
                let flags = Vec::from_iter(hints.iter().filter_map(Self::flag));
                write!(f, "to explain most rows at once, run the same command with {}", flags.join(" "))
            }
            Self::Culprits(columns) => {
                let (which, them) = match &columns[..] {
                    [first, second] => (format!("columns {first:?} and {second:?}"), "them"),
                    _ => (format!("column {:?}", columns[0]), "it"),
                };
                write!(
                    f,
                    "most rows differ only in {which}; leave {them} out with --ignore-columns {}, or read {them} \
                     otherwise with --as",
                    quoted(&columns.join(","))
                )
            }
        }
    }
}

impl Hint {
    /// The flag that would act on this hint, as a shell needs it.
    pub(crate) fn flag(&self) -> Option<String> {
        match self {
            Self::Trim => Some("--trim".to_owned()),
            Self::Normalize => Some("--normalize".to_owned()),
            Self::NullWord(word) => Some(format!("--null {}", quoted(word))),
            Self::Spelling { column, kind } => Some(format!("--as {}", quoted(&format!("{column}={kind}")))),
            _ => None,
        }
    }
}
