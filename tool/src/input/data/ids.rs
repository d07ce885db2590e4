//! Probing a table for `--ids`. To all later stages, it is then a list of keys.

use super::{Data, Depth};
use crate::input::keys::{Column, IdColumn, Recipe, Shape, names};
use crate::input::reading::{Format, Reading};
use crate::input::values::{Kind, id, identifier};
use crate::support::job::{Error, Monitor, Result};
use crate::support::record::Records;

/// How a table gives ids.
pub(super) struct IdSource {
    /// The recipe by which its readers find the one column.
    pub(super) rows: Recipe,
    /// How that column spells them.
    pub(super) format: Format,
}

impl IdSource {
    pub(super) fn column(&self, recipe: &Recipe) -> IdColumn {
        IdColumn { format: self.format, recipe: recipe.clone() }
    }
}

impl Data {
    /// A format of keys in `reading` says what the ids are. One in `fallback` says what the other side's are.
    pub(super) fn probe_ids(
        &mut self,
        column: &str,
        reading: &Reading,
        fallback: Option<Format>,
        monitor: &Monitor,
    ) -> Result<Shape> {
        let declared = reading.format.filter(|format| format.is_key());
        let expected = declared.or(fallback.filter(|format| format.is_key()));
        let of_column = |name: &str| Reading {
            format: reading.format.filter(|format| format.is_table()),
            columns: vec![name.to_owned()],
            ..reading.clone()
        };
        let mut table = self.probe_records(&of_column(column), Some(Format::Csv), monitor)?;
        let names = || table.fields.iter().map(|field| &*field.name);
        let is_text = matches!(table.format, Format::Csv | Format::Tsv);
        let at = match names::find(names(), column, "--ids") {
            Ok(at) => Some(at),
            Err(_) if table.fields.is_empty() => None,
            Err(_) if reading.no_header && table.fields.len() == 1 => {
                table = self.probe_records(&of_column(&table.fields[0].name), Some(Format::Csv), monitor)?;
                Some(0)
            }
            // What was taken for the header of each part is its first id.
            Err(_) if is_text && table.fields.len() as u64 <= table.files && names().all(is_id) => {
                let format = declared.or(format_of(&table.fields[0].name, expected));
                return self.probe_records(&Reading { format, ..reading.clone() }, None, monitor);
            }
            Err(error) => return Err(self.located(error)),
        };

        let rows = Recipe::of_one_column(at.map(|at| &table.fields[at]), reading);
        let (format, digits) = match at.and_then(|at| table.fields[at].kind) {
            Some(Kind::Number | Kind::Float32 | Kind::Float64) => (Some(Format::Int), 0),
            Some(Kind::Uuid) => (Some(Format::Uuid), 0),
            _ => match self.first_id(&rows)? {
                Some(text) => {
                    (declared.or(format_of(&text, expected)), id::hex_digits(text.as_bytes()).len())
                }
                None => (None, 0),
            },
        };
        let guessed = format.is_none();
        let format = format.or(expected).unwrap_or(Format::Int);
        self.ids = Some(IdSource { rows, format });
        let digits = if format == Format::Hex { digits.min(64) } else { 0 };
        let Shape { notes, files, flaw, .. } = table;
        Ok(Shape { digits, notes, files, flaw, ..Shape::new(format, guessed, reading.rules) })
    }

    /// The first value of the column as text, unless that is null.
    fn first_id(&self, rows: &Recipe) -> Result<Option<String>> {
        let Some(column) = rows.columns.first() else { return Ok(None) };
        // Declared bytes are spelt in hexadecimal, whatever they are.
        let is_binary = column.kind == Kind::Bytes;
        let rows = Recipe { columns: vec![Column { declared: is_binary, ..column.clone() }], ..rows.clone() };
        let feed = self.feed(&rows, None, &Monitor::default(), Depth::Start)?;
        let mut first = Records::default();
        while let Some((_, batch)) = feed.next() {
            let batch = batch?;
            if !batch.keys().is_empty() {
                batch.spell(&[0], &mut first);
                break;
            }
        }
        let Some(text) = first.iter().next().and_then(|row| row.fields().next().flatten()) else {
            return Ok(None);
        };
        let text = String::from_utf8_lossy(text).into_owned();
        // Some writers do not mark their strings as such.
        let as_text = identifier::bytes(&text).filter(|bytes| is_binary && ![16, 32].contains(&bytes.len()));
        Ok(Some(as_text.map_or(text, |bytes| String::from_utf8_lossy(&bytes).into_owned())))
    }

    fn located(&self, error: Error) -> Error {
        match self.parts().next() {
            Some(part) => error.at(&part.name),
            None => error,
        }
    }
}

fn is_id(text: &str) -> bool {
    !id::is_separated(text.as_bytes()) && format_of(text, None).is_some()
}

/// The kind of id that this is. Digits alone are hexadecimal if they are as long as a digest, or if that is `expected`.
fn format_of(text: &str, expected: Option<Format>) -> Option<Format> {
    let digits = id::hex_digits(text.as_bytes());
    let is_hex = identifier::hex(digits, 32).is_some();
    if is_hex && (matches!(digits.len(), 32 | 64) || expected == Some(Format::Hex)) {
        Some(Format::Hex)
    } else if id::uuid(text.as_bytes()).is_some() {
        Some(Format::Uuid)
    } else {
        id::integer(text.as_bytes()).is_ok().then_some(Format::Int)
    }
}
