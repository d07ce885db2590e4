//! CSV, TSV and their dialects. Blocks of whole rows are indexed with SIMD and hashed in place,
//! a column at a time.

mod escapes;
mod header;
mod rows;
mod split;

use header::Heading;
use rows::RowParser;
use split::is_line_end;

use super::blocks::Opened;
use crate::compat::Revision;
use crate::input::bytes::Reader;
use crate::input::keys::{Binder, Binding, Field, Shape};
use crate::input::reading::{Format, Reading};
use crate::input::source::Part;
use crate::input::values::{Grammar, Kind, Style};
use crate::note::Remark;
use crate::support::job::{Error, Result};
use xorsketch::Backend;

pub(crate) fn fields(part: &Part, reading: &Reading, shape: &mut Shape) -> Result<Vec<Field>> {
    if reading.delimiter.is_some_and(|delimiter| !is_delimiter(delimiter)) {
        return Err(Error::usage("the delimiter must be one ASCII character, and no quote or line end"));
    }
    let header = Heading::read(part.peek().map_err(Error::reading)?, shape.format, reading)?;
    shape.strict_nulls = header.syntax.dialect.has_strict_nulls();
    if header.is_uneven {
        shape.revise(Revision::Padding);
    }
    if header.syntax.padded {
        shape.note(&part.name, Remark::Padded);
    }
    if !reading.no_header && looks_like_data(&header.fields) {
        shape.note(&part.name, Remark::HeaderLikeData);
    }
    if header.fields.is_empty()
        && !part.head(64)?.trim_ascii().is_empty()
        && reading.skip_rows.unwrap_or(0) == 0
    {
        shape.note(&part.name, Remark::OnlyBlankRows);
    }
    Ok(header.fields)
}

/// Whether the first name, or half of them, are numbers, dates or UUIDs.
fn looks_like_data(header: &[Field]) -> bool {
    let is_value = |field: &&Field| {
        let reads = |kind| Grammar::new(kind, Style::Point).read(&field.name).is_ok();
        field.name.contains(|digit: char| digit.is_ascii_digit())
            && [Kind::Number, Kind::Timestamp, Kind::Uuid].into_iter().any(reads)
    };
    header
        .first()
        .is_some_and(|first| is_value(&first) || 2 * header.iter().filter(is_value).count() >= header.len())
}

pub(crate) fn open(part: &Part, bytes: Reader, format: Format, binder: &Binder) -> Result<Opened> {
    let Heading { syntax, fields, spare, body, .. } = Heading::read(bytes, format, &binder.reading)?;
    let width = fields.len();
    let mut binding = if width == 0 { Binding::default() } else { binder.bind(fields, &part.partition)? };
    // Semicolons are what spreadsheets write where the comma is the decimal mark.
    if syntax.delimiter == b';' {
        binding.columns.iter_mut().for_each(|(hasher, _)| hasher.prefer_decimal_comma());
    }
    let nulls = binder.reading.nulls.clone();
    let strict_nulls = binder.recipe.strict_nulls;
    let newline = body.newline;
    let trim = binder.recipe.tidying.trim;
    Ok(Opened::text(
        body,
        RowParser {
            syntax,
            newline,
            width,
            spare,
            columns: binding.places(width),
            binding,
            nulls,
            strict_nulls,
            trim,
            backend: Backend::current()?,
        },
    ))
}

fn is_delimiter(byte: u8) -> bool {
    byte.is_ascii() && byte != b'"' && !is_line_end(byte)
}

fn not_utf_8() -> Error {
    Error::input(
        "the text is not UTF-8; name its encoding, as in --encoding windows-1252, or export binary columns in hex",
    )
}
