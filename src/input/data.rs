//! The files of one side: telling their format, and starting a pass over them.

use std::io::{BufRead, BufReader, Read};

use super::bytes::{Compression, Reader, Text};
use super::keys::{Field, Recipe, Shape, table};
use super::pass::Pass;
use super::reading::{Format, Reading};
use super::records::blocks::{Blocks, Opened};
use super::records::{Feed, lines, packed};
use super::source::Part;
use super::values::identifier;
use crate::format::MAGIC;
use crate::job::{Error, Monitor, Result};

pub(crate) struct Data {
    parts: Vec<Part>,
    /// Batches in memory, in place of parts.
    #[cfg(feature = "unstable-arrow")]
    held: Option<super::records::arrow::Held>,
    /// As of the last probe.
    format: Format,
    reading: Reading,
}

impl Data {
    pub(crate) fn new(parts: Vec<Part>) -> Self {
        Self {
            parts,
            #[cfg(feature = "unstable-arrow")]
            held: None,
            format: Format::Lines,
            reading: Reading::default(),
        }
    }

    #[cfg(feature = "unstable-arrow")]
    pub(crate) fn of_batches(
        schema: arrow_schema::SchemaRef,
        batches: Vec<arrow_array::RecordBatch>,
    ) -> Self {
        Self { held: Some(super::records::arrow::Held::new(schema, batches)), ..Self::new(Vec::new()) }
    }

    /// Looks at the start of the data. `fallback` serves if nothing else tells the format.
    pub(crate) fn probe(
        &mut self,
        reading: &Reading,
        fallback: Option<Format>,
        monitor: &Monitor,
    ) -> Result<Shape> {
        self.reading = reading.clone();
        #[cfg(feature = "unstable-arrow")]
        if let Some(held) = &self.held {
            self.format = Format::Parquet;
            return Ok(Shape {
                format: self.format,
                guessed: false,
                digits: 0,
                fields: held.fields(reading)?,
            });
        }
        let recognised = self.recognise()?;
        self.format = recognised.or(fallback).unwrap_or(Format::Lines);
        let mut shape =
            Shape { format: self.format, guessed: recognised.is_none(), digits: 0, fields: Vec::new() };
        for part in &mut self.parts {
            if self.format == Format::Parquet {
                part.spool(true, monitor)?;
            }
            if self.format == Format::Hex && shape.digits == 0 {
                shape.digits = hex_digits(part, reading).map_err(|error| error.at(&part.name))?;
            }
            // Parts of one table may differ in type, as when a column is all null in one.
            if self.format == Format::Parquet || self.format.is_table() && shape.fields.is_empty() {
                let fields = fields(part, self.format, reading).map_err(|error| error.at(&part.name))?;
                table::widen(&mut shape.fields, table::with_partition(fields, &part.partition));
            }
        }
        Ok(shape)
    }

    /// The format that the user, the magic or the names of all parts give.
    fn recognise(&mut self) -> Result<Option<Format>> {
        let mut first: Option<(Format, &str)> = None;
        for part in &mut self.parts {
            // Packed keys can start with any bytes, a compressor's magic among them.
            if self.reading.format.is_some_and(Format::is_packed) && !part.unpacks() {
                part.compression = Compression::None;
            }
            let head = part.head(MAGIC.len() as u64)?;
            if head == MAGIC {
                return Err(Error::usage("this is a sketch, and data is wanted; join sketches with `merge`")
                    .at(&part.name));
            }
            let is_parquet =
                head.starts_with(b"PAR1\x15") || head.starts_with(b"PAR1") && part.ends_with(*b"PAR1");
            let format = match self.reading.format {
                Some(format) if !format.is_table() || !is_parquet => Some(format),
                _ if is_parquet => Some(Format::Parquet),
                _ => format_by_name(&part.name),
            };
            match (first, format) {
                (Some((earlier, name)), Some(format)) if earlier != format => {
                    let message =
                        format!("{name} is {earlier}, and {} is {format}; keep to one format", part.name);
                    return Err(Error::input(message));
                }
                (None, Some(format)) => first = Some((format, &part.name)),
                _ => {}
            }
        }
        Ok(first.map(|(format, _)| format))
    }

    /// Makes pipes readable again, by copying them to temporary files.
    pub(crate) fn keep(&mut self, monitor: &Monitor) -> Result<()> {
        self.parts.iter_mut().try_for_each(|part| part.spool(false, monitor))
    }

    pub(crate) fn pass(&self, recipe: &Recipe, monitor: &Monitor) -> Result<Pass> {
        monitor.plan(self.parts.iter().map(Part::len).sum());
        Ok(Pass::new(self.feed(recipe.clone(), monitor)?, recipe.key_bytes()))
    }

    fn feed(&self, recipe: Recipe, monitor: &Monitor) -> Result<Box<dyn Feed>> {
        let (parts, format, reading) = (self.parts.clone(), self.format, self.reading.clone());
        #[cfg(feature = "unstable-arrow")]
        if let Some(held) = &self.held {
            return Ok(Box::new(held.feed(&reading, &recipe, monitor)?));
        }
        #[cfg(feature = "parquet")]
        if format == Format::Parquet {
            return Ok(Box::new(super::records::arrow::Files::new(parts, reading, recipe, monitor)));
        }
        let open = move |part: &Part, reader: Reader| -> Result<Opened> {
            match format {
                #[cfg(feature = "csv")]
                Format::Csv | Format::Tsv => {
                    super::records::separated::open(part, reader, format, &reading, &recipe)
                }
                _ if format.is_table() => Err(lacking(format).at(&part.name)),
                _ if format.is_packed() => Ok(packed::open_packed(reader, &recipe)),
                _ => lines::open(reader, format, &reading, &recipe),
            }
        };
        Ok(Box::new(Blocks::start(parts, monitor, open)?))
    }
}

fn format_by_name(name: &str) -> Option<Format> {
    let name = name.to_ascii_lowercase();
    let (_, extension) = [".gz", ".zst", ".zstd"]
        .iter()
        .find_map(|end| name.strip_suffix(end))
        .unwrap_or(&name)
        .rsplit_once('.')?;
    match extension {
        "csv" => Some(Format::Csv),
        "tsv" | "tab" => Some(Format::Tsv),
        "parquet" => Some(Format::Parquet),
        _ => None,
    }
}

#[cfg_attr(not(feature = "csv"), allow(unused_variables))]
fn fields(part: &Part, format: Format, reading: &Reading) -> Result<Vec<Field>> {
    match format {
        #[cfg(feature = "csv")]
        Format::Csv | Format::Tsv => {
            super::records::separated::fields(part.peek().map_err(Error::reading)?, format, reading)
        }
        #[cfg(feature = "parquet")]
        Format::Parquet => super::records::arrow::fields_of_file(part, reading),
        _ => Err(lacking(format)),
    }
}

fn lacking(format: Format) -> Error {
    let feature = if format == Format::Parquet { "parquet" } else { "csv" };
    Error::usage(format!("this build cannot read {format}; build xorsketch with the `{feature}` feature"))
}

/// The digits of the first key, or 0 if there is none.
fn hex_digits(part: &Part, reading: &Reading) -> Result<usize> {
    let text = Text::open(part.peek().map_err(Error::reading)?, reading)?;
    for line in BufReader::new(text.reader.take(1 << 20)).split(text.newline) {
        let line = line.map_err(Error::reading)?;
        if !line.trim_ascii().is_empty() {
            return Ok(identifier::hex_digits(line.trim_ascii()).len().clamp(1, 64));
        }
    }
    Ok(0)
}
