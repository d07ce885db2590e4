//! The leniencies that mattered, in words. Each names the flag that turns it off.

use std::fmt::{self, Display, Formatter};

use super::text::{counted, list, quoted};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Lenient {
    Spelling {
        column: String,
        side: String,
        count: u64,
        example: String,
    },
    Type {
        column: String,
        sides: [String; 2],
        types: [String; 2],
        rows: u64,
    },
    Meaning {
        column: String,
        sides: [String; 2],
        meanings: [String; 2],
    },
    NullForEmpty {
        column: String,
        side: String,
        count: u64,
    },
    UnionMember {
        column: String,
        count: u64,
    },
    NameCase {
        names: [String; 2],
        count: u64,
    },
    MemberCase {
        column: String,
        paths: [String; 2],
    },
    /// The count of each side that is data, and its name.
    Blank {
        counts: Vec<(u64, String)>,
        is_table: bool,
    },
    LineEnds {
        side: String,
        count: u64,
    },
    LineOrder {
        format: &'static str,
        count: u64,
    },
    Pooled {
        side: String,
        count: u64,
    },
    BuiltWith {
        sketch: String,
        flags: Vec<&'static str>,
        left_out: Vec<String>,
    },
}

impl Lenient {
    /// The flag that turns it off, if that changes the keys.
    pub(super) fn flag(&self) -> Option<String> {
        match self {
            Self::Spelling { column, .. } | Self::Type { column, .. } => {
                Some(format!("--as {}", as_text(column)))
            }
            Self::NullForEmpty { .. } | Self::Blank { is_table: true, .. } => {
                Some("--strict-nulls".to_owned())
            }
            Self::Blank { .. } => Some("--raw".to_owned()),
            _ => None,
        }
    }
}

fn as_text(column: &str) -> String {
    quoted(&format!("{column}=text"))
}

impl Display for Lenient {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Spelling { column, side, count, example } => write!(
                f,
                "column {column:?} was compared by value, which loses the spelling of {} in {side}, such as \
                 {example:?}; pass --as {} to compare the text",
                counted(*count, "field"),
                as_text(column)
            ),
            Self::Type { column, sides: [a, b], types: [ours, theirs], rows } => {
                let theirs = if ours == theirs { "nested with other types inside" } else { theirs.as_str() };
                write!(
                    f,
                    "column {column:?} is {ours} in {a} and {theirs} in {b}, and was compared by value in {}; \
                     pass --as {} to compare their text, or --strict to refuse",
                    counted(*rows, "row"),
                    as_text(column)
                )
            }
            Self::Meaning { column, sides, meanings } => {
                let of_side = |(meaning, side): (&String, &String)| match meaning.as_str() {
                    "" => format!("none known in {side}"),
                    _ => format!("{} in {side}", meaning.chars().take(200).collect::<String>()),
                };
                write!(
                    f,
                    "column {column:?} is compared by its stored values, and not by the settings of its type: {}; \
                     export it as text to compare what it means, or pass --strict to refuse",
                    Vec::from_iter(meanings.iter().zip(sides).map(of_side)).join(", and ")
                )
            }
            Self::NullForEmpty { column, side, count } => write!(
                f,
                "in column {column:?}, empty text was taken for null, in {} of {side}; pass --strict-nulls to \
                 tell them apart",
                counted(*count, "row")
            ),
            Self::UnionMember { column, count } => write!(
                f,
                "column {column:?} is a union, and which member holds a value was not compared, in {}; \
                 export the members as columns, or pass --strict to refuse",
                counted(*count, "row")
            ),
            Self::NameCase { names: [a, b], count } => write!(
                f,
                "the names of {} differ in case or spaces, such as {a:?} and {b:?}; pair them with --rename, or \
                 pass --strict to refuse",
                counted(*count, "column")
            ),
            Self::MemberCase { column, paths: [a, b] } => write!(
                f,
                "inside column {column:?}, the names {a:?} and {b:?} differ in case or spaces; export them alike, or \
                 pass --strict to refuse"
            ),
            Self::Blank { counts, is_table } => {
                let counts = Vec::from_iter(counts.iter().map(|(count, side)| format!("{count} in {side}")));
                let flag = if *is_table {
                    "--strict-nulls to compare rows of empty fields"
                } else {
                    "--raw to compare them"
                };
                write!(f, "blank lines were left out: {}; pass {flag}", counts.join(", and "))
            }
            Self::LineEnds { side, count } => write!(
                f,
                "carriage returns were taken off {} of {side}; pass --raw to compare them",
                counted(*count, "line")
            ),
            Self::LineOrder { format, count } => {
                let (what, remedy) = match *format {
                    "jsonl" => ("JSON", "pass --format jsonl, after jq -c if a value spans lines"),
                    _ => ("a table", "pass --format csv to compare its rows"),
                };
                write!(
                    f,
                    "this looks like {what}, and was compared as lines, all {count} in any order; {remedy}"
                )
            }
            Self::Pooled { side, count } => write!(
                f,
                "the folder {side} was pooled from {}, so which file or folder name has a record was not \
                 compared; pass --format files to compare paths and bytes",
                counted(*count, "file")
            ),
            Self::BuiltWith { sketch, flags, left_out } => {
                write!(f, "{sketch} was built with {}, which holds for both sides", flags.join(" and "))?;
                if !left_out.is_empty() {
                    write!(f, ", so these columns were left out: {}", list(left_out))?;
                }
                f.write_str("; build it again without that, or pass the same here")
            }
        }
    }
}
