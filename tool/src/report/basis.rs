//! What a verdict rests on.

use std::fmt::{self, Display, Formatter};

use crate::input::Format;
use crate::note::{counted, list};

/// What was compared. It prints as a line for the sides, and for tables another for the columns.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Basis {
    /// A and B. A decode or a lookup has none.
    pub sides: Vec<SideBasis>,
    /// The columns that were compared.
    pub compared: Vec<String>,
    /// The columns that either side has beside those.
    pub left_out: Vec<String>,
    /// Whether null and the empty string were told apart in those columns.
    pub strict_nulls: bool,
}

/// How one side was read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SideBasis {
    /// Its name in messages.
    pub name: String,
    /// The format of its data.
    pub format: Format,
    /// Whether it is a stored sketch of that data.
    pub is_sketch: bool,
    /// Its files, unless it is a sketch or its host is too old to tell.
    pub files: Option<u64>,
    /// Its records, unless it is a sketch of bare keys.
    pub records: Option<u64>,
}

impl Basis {
    /// Whether both sides had no records, so that nothing was compared.
    pub fn is_empty(&self) -> bool {
        self.sides.iter().all(|side| side.records == Some(0))
    }
}

impl Display for Basis {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let sides = Vec::from_iter(self.sides.iter().map(SideBasis::to_string)).join(" with ");
        write!(f, "compared {sides}")?;
        if self.is_empty() {
            f.write_str("; both are empty")?;
        }
        if let ([column], true) = (&self.compared[..], self.sides.iter().all(|side| side.format.is_key())) {
            write!(f, "\nby the ids in {column:?} alone")?;
        } else if !self.compared.is_empty() {
            write!(f, "\nby {}: {}", counted(self.compared.len() as u64, "column"), list(&self.compared))?;
            if !self.left_out.is_empty() {
                write!(f, "; left out: {}", list(&self.left_out))?;
            }
            // Between data, a note says whether this mattered. A sketch does not keep that.
            if !self.strict_nulls && self.sides.iter().any(|side| side.is_sketch) {
                f.write_str("; the sketch takes empty text for null")?;
            }
        }
        Ok(())
    }
}

impl Display for SideBasis {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let sketch = if self.is_sketch { "a sketch of " } else { "" };
        write!(f, "{} ({sketch}{}", self.name, self.format)?;
        for (count, noun) in [(self.files, "file"), (self.records, "record")] {
            if let Some(count) = count {
                write!(f, ", {}", counted(count, noun))?;
            }
        }
        f.write_str(")")
    }
}
