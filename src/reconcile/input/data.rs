//! The data of one side: probing it, and starting a pass over it.

use std::sync::Arc;

use super::bytes::{Compression, Reader};
use super::keys::parts::{Named, Union};
use super::keys::{Binder, Field, Recipe, Shape};
use super::pass::Pass;
#[cfg(feature = "parquet")]
use super::readers::arrow;
use super::readers::blocks::{Blocks, Opened};
use super::readers::copy::Copier;
#[cfg(feature = "csv")]
use super::readers::separated;
use super::readers::{Feed, Picks, jsonl, lines, packed};
use super::reading::{Format, Reading};
use super::recognise::{Recognised, recognise};
use super::source::{Listing, Part};
use super::values::Style;
use crate::reconcile::compat::Revision;
use crate::reconcile::note::{Note, Remark};
use crate::reconcile::support::job::{Error, Monitor, Phase, Result};
use crate::reconcile::support::spill::Extent;

pub(crate) struct Data {
    store: Store,
    /// These are as of the last probe.
    recognised: Recognised,
    reading: Reading,
    fields: Vec<Field>,
    /// The members of each part of JSON Lines, by the part's name.
    members: Arc<ahash::AHashMap<String, Vec<Field>>>,
}

enum Store {
    Files(Listing),
    /// Another host's records.
    Copy(Arc<[Extent]>),
    #[cfg(feature = "unstable-arrow")]
    Batches(String, arrow_schema::SchemaRef, Vec<arrow_array::RecordBatch>),
}

impl Data {
    pub(crate) fn of_files(listing: Listing) -> Self {
        Self::new(Store::Files(listing))
    }

    /// It needs no probe.
    pub(crate) fn of_copy(pieces: Vec<Extent>) -> Self {
        Self::new(Store::Copy(pieces.into()))
    }

    #[cfg(feature = "unstable-arrow")]
    pub(crate) fn of_batches(
        name: &str,
        schema: arrow_schema::SchemaRef,
        batches: Vec<arrow_array::RecordBatch>,
    ) -> Self {
        Self::new(Store::Batches(name.to_owned(), schema, batches))
    }

    fn new(store: Store) -> Self {
        let recognised = Recognised { format: Format::Lines, is_ipc: false };
        Self { store, recognised, reading: Reading::default(), fields: Vec::new(), members: Arc::default() }
    }

    /// Looks at the start of the data. `fallback` serves if nothing else tells the format.
    pub(crate) fn probe(
        &mut self,
        reading: &Reading,
        fallback: Option<Format>,
        monitor: &Monitor,
    ) -> Result<Shape> {
        self.reading = reading.clone();
        let mut shape = match &self.store {
            Store::Files(_) => self.probe_files(fallback, monitor)?,
            Store::Copy(_) => return Err(Error::usage("a copy has no shape of its own")),
            #[cfg(feature = "unstable-arrow")]
            Store::Batches(name, schema, batches) => {
                let mut shape = Shape::new(Format::Parquet, false, reading.rules);
                let fields =
                    arrow::Table::held(name, schema, batches, reading)?.fields(reading, &mut shape)?;
                Union::default().add(name, Named::new(fields, &[], reading)?, &mut shape);
                shape
            }
        };
        if reading.types.iter().any(|(_, declared)| declared.style == Style::Comma) {
            shape.revise(Revision::Thousands);
        }
        self.fields.clone_from(&shape.fields);
        Ok(shape)
    }

    fn probe_files(&mut self, fallback: Option<Format>, monitor: &Monitor) -> Result<Shape> {
        let (Store::Files(listing), reading) = (&mut self.store, &self.reading) else {
            unreachable!("the caller has looked")
        };
        let checks_files = reading.rules.checks_files();
        if let Some(refusal) = &listing.refusal
            && checks_files
        {
            return Err(refusal.clone());
        }
        let fallback = reading.dialect.map(|dialect| dialect.format()).or(fallback);
        let counts = |part: &&mut Part| !(checks_files && part.stray);
        let recognised = recognise(
            listing.parts.iter_mut().filter(counts),
            reading,
            fallback.is_some_and(Format::is_table),
        )?;
        self.recognised =
            recognised.unwrap_or(Recognised { format: fallback.unwrap_or(Format::Lines), is_ipc: false });
        let Recognised { format, is_ipc } = self.recognised;

        let mut shape = Shape::new(format, recognised.is_none(), reading.rules);
        let is_new = |part: &Part| part.stray || matches!(part.magic, Compression::Xz | Compression::Bzip2);
        if is_ipc || format == Format::Jsonl || listing.parts.iter().any(is_new) {
            shape.revise(Revision::Files);
        }
        note_left_out(listing, &mut shape);
        let mut union = Union::default();
        let mut members = ahash::AHashMap::new();
        for part in listing.parts.iter_mut().filter(counts) {
            if matches!(format, Format::Parquet | Format::Jsonl) {
                part.spool(format == Format::Parquet, monitor)?;
            }
            let located = |error: Error| error.at(&part.name);
            let own = match format {
                #[cfg(feature = "csv")]
                Format::Csv | Format::Tsv => separated::fields(part, reading, &mut shape),
                #[cfg(feature = "parquet")]
                Format::Parquet => arrow::fields(part, is_ipc, reading, &mut shape),
                Format::Jsonl => jsonl::fields(part, reading, monitor)
                    .inspect(|own| _ = members.insert(part.name.clone(), own.clone())),
                _ if format.is_table() => Err(lacking(format)),
                Format::Hex if shape.digits == 0 => {
                    lines::hex_digits(part, reading).map(|digits| shape.digits = digits).map(|()| Vec::new())
                }
                _ => Ok(Vec::new()),
            };
            union.add(
                &part.name,
                own.and_then(|own| Named::new(own, &part.partition, reading)).map_err(located)?,
                &mut shape,
            );
        }
        shape.strict_nulls |= format == Format::Jsonl;
        self.members = Arc::new(members);
        union.check(reading, &mut shape).map(|()| shape)
    }

    fn parts(&self) -> impl Iterator<Item = &Part> {
        let parts = if let Store::Files(listing) = &self.store { &listing.parts[..] } else { &[] };
        parts.iter().filter(|part| !(self.reading.rules.checks_files() && part.stray))
    }

    /// The stored size, as far as it is known.
    pub(crate) fn len(&self) -> u64 {
        match &self.store {
            Store::Copy(pieces) => pieces.iter().map(|piece| piece.len() as u64).sum(),
            _ => self.parts().map(Part::len).sum(),
        }
    }

    /// What commands have written to their standard error.
    pub(crate) fn said(&self) -> Vec<Note> {
        self.parts()
            .filter_map(|part| Some(Note::CommandSaid { command: part.name.clone(), text: part.said()? }))
            .collect()
    }

    /// Makes pipes readable again, by copying them to temporary files.
    pub(crate) fn keep(&mut self, monitor: &Monitor) -> Result<()> {
        let Store::Files(listing) = &mut self.store else { return Ok(()) };
        listing.parts.iter_mut().try_for_each(|part| part.spool(false, monitor))
    }

    /// A pass over the picked records, or over all.
    pub(crate) fn pass(&self, recipe: &Recipe, picks: Option<Picks>, monitor: &Monitor) -> Result<Pass> {
        let planned = match &picks {
            Some(picks)
                if matches!(self.recognised, Recognised { format: Format::Parquet, is_ipc: false }) =>
            {
                picks.tally.count
            }
            Some(picks) if !self.recognised.is_ipc => {
                picks.batches.iter().map(|(place, _)| place.len as u64).sum()
            }
            _ => self.len(),
        };
        monitor.plan(Phase::Reading, planned);
        let monitor = monitor.for_one_run();
        Ok(Pass::new(self.feed(recipe, picks, &monitor)?, recipe, monitor))
    }

    fn feed(&self, recipe: &Recipe, picks: Option<Picks>, monitor: &Monitor) -> Result<Box<dyn Feed>> {
        let parts = Vec::from_iter(self.parts().cloned());
        let Recognised { format, is_ipc } = self.recognised;
        let binder =
            Binder { reading: self.reading.clone(), recipe: recipe.clone(), fields: self.fields.clone() };
        Ok(match &self.store {
            Store::Copy(pieces) => Box::new(Copier::new(recipe).feed(Arc::clone(pieces), picks, monitor)),
            #[cfg(feature = "unstable-arrow")]
            Store::Batches(name, schema, batches) => {
                let table = arrow::Table::held(name, schema, batches, &self.reading);
                Box::new(arrow::Slices::new(std::iter::once(table), binder, picks, monitor))
            }
            #[cfg(feature = "parquet")]
            Store::Files(_) if is_ipc => {
                let reading = self.reading.clone();
                let open =
                    move |part: Part| arrow::open_ipc(&part, &reading).map_err(|error| error.at(&part.name));
                Box::new(arrow::Slices::new(parts.into_iter().map(open), binder, picks, monitor))
            }
            #[cfg(feature = "parquet")]
            Store::Files(_) if format == Format::Parquet => {
                Box::new(arrow::ParquetFeed::new(parts, binder, picks, monitor))
            }
            Store::Files(_) => {
                let members = Arc::clone(&self.members);
                let open = move |part: &Part, reader: Reader| -> Result<Opened> {
                    match format {
                        #[cfg(feature = "csv")]
                        Format::Csv | Format::Tsv => separated::open(part, reader, format, &binder),
                        Format::Jsonl => jsonl::open(part, reader, &members[&part.name], &binder),
                        _ if format.is_table() => Err(lacking(format)),
                        _ if format.is_packed() => Ok(packed::open(reader, &binder.recipe)),
                        _ => lines::open(reader, format, &binder),
                    }
                };
                Box::new(Blocks::new(parts, picks, monitor, open))
            }
        })
    }
}

/// Owns up to the files and folder names that are not compared.
fn note_left_out(listing: &Listing, shape: &mut Shape) {
    if !listing.skipped.is_empty() {
        shape.notes.push(Note::HiddenFiles(listing.skipped.clone()));
    }
    for part in &listing.parts {
        if part.stray && shape.rules.checks_files() {
            shape.note(&part.name, Remark::NotInDeltaLog);
        }
        if !part.partition.is_empty() && !shape.format.is_table() {
            shape.note(&part.name, Remark::FolderValuesUnused);
        }
        if part.partition.iter().any(|(_, value)| value.is_none()) && part.name.contains("=NULL") {
            shape.note(&part.name, Remark::FolderValueNull);
        }
    }
}

fn lacking(format: Format) -> Error {
    let feature = if format == Format::Parquet { "parquet" } else { "csv" };
    Error::usage(format!("this build cannot read {format}; build xorsketch with the `{feature}` feature"))
}
