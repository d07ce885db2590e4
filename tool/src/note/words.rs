//! The words of notes, remarks and hints.

use std::fmt::{self, Display, Formatter};

use super::text::list;
use super::{Note, Remark};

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
            Self::LenientWithSketch(leniency) => match leniency.flag() {
                Some(flag) => write!(f, "{leniency}; first build the sketch again with {flag}"),
                None => leniency.fmt(f),
            },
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
            Self::UncertainIds { data } => {
                f.write_str(
                    "the list is not certain, since some ids are repeated, or were taken from a sketch that lacked them: \
                     an id that repeats an even number of times may be missing from it, and ",
                )?;
                match data {
                    Some(data) => write!(f, "one that is listed for {data} may be in the sketch twice")?,
                    None => f.write_str("one that is listed may be on both sides")?,
                }
                f.write_str("; build again with --duplicates ignore or --duplicates count to be sure")
            }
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
            Self::NestedUnion => {
                f.write_str("the values of a union inside a column are compared apart from which member holds them")
            }
            Self::IndexLeftOut(index) => write!(
                f,
                "the pandas index {index} is only in the footer, and was not compared; write it with index=True"
            ),
            Self::LacksMembers(columns) => write!(f, "no line has {}, so its rows hold null there", list(columns)),
        }
    }
}
