//! One Parquet file: its schema, and readers of its row groups.

use std::sync::Arc;

use arrow_schema::{DataType, Schema, TimeUnit};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
    RowSelection,
};
use parquet::basic::{ConvertedType, LogicalType, Type as Physical};
use parquet::file::reader::Length;
use parquet::schema::types::{SchemaDescriptor, Type, TypePtr};

use super::chunks::Chunks;
use super::extent;
use super::meaning::Footers;
use super::mend::{Mend, Mending};
use super::schema;
use super::types::{children, retyped, with_children};
use super::{BATCH_ROWS, guarded};
use crate::compat::Rules;
use crate::input::keys::{Binder, Binding, Field, Shape, Slot};
use crate::input::reading::{Format, Reading};
use crate::input::source::Part;
use crate::input::values::Kind;
use crate::support::job::{Error, Result};

pub(super) const FORMAT: &str = "Parquet";

/// Wide rows come in smaller batches, of about this size.
const BATCH_BYTES: i64 = 4 << 20;

pub(super) fn fields(part: &Part, reading: &Reading, shape: &mut Shape) -> Result<Vec<Field>> {
    let footer = load(&Chunks::of(part)?, reading.rules)?;
    if extent::is_joined_parquet(part, footer.metadata.metadata()).map_err(Error::reading)? {
        shape.find_flaw(super::joined(part, "Parquet file"));
    }
    describe(&part.name, &footer, reading, shape)
}

/// What a file says of itself.
struct Footer {
    /// This has INT96 and INTERVAL as their bytes, for `mending` to put right.
    metadata: ArrowReaderMetadata,
    mending: Mending,
    /// The schema as it is stored.
    root: TypePtr,
}

pub(super) struct ParquetFile {
    pub(super) name: String,
    /// These two go by the places of the columns that are read.
    pub(super) binding: Arc<Binding>,
    pub(super) mending: Mending,
    chunks: Chunks,
    metadata: ArrowReaderMetadata,
    projection: ProjectionMask,
}

impl ParquetFile {
    pub(super) fn open(part: &Part, binder: &Binder) -> Result<Self> {
        let (chunks, reading) = (Chunks::of(part)?, &binder.reading);
        let footer = load(&chunks, reading.rules)?;
        let mut unheard = Shape::new(Format::Parquet, false, reading.rules);
        let mut binding =
            binder.bind(describe(&part.name, &footer, reading, &mut unheard)?, &part.partition)?;
        let Footer { metadata, mending: whole, .. } = footer;
        let mut places: Vec<&mut usize> = (binding.columns.iter_mut())
            .filter_map(|(_, source)| if let Slot::Field(index) = source { Some(index) } else { None })
            .collect();
        places.sort();
        let read = places.into_iter().enumerate().map(|(place, index)| std::mem::replace(index, place));
        let read: Vec<usize> = read.filter(|&index| index < whole.columns.len()).collect();
        let mending = Mending {
            columns: read.iter().map(|&index| whole.columns[index].clone()).collect(),
            unsigned_intervals: binder.recipe.unsigned_intervals,
            ..whole
        };
        let projection = ProjectionMask::roots(metadata.parquet_schema(), read);
        Ok(Self {
            name: part.name.clone(),
            binding: Arc::new(binding),
            mending,
            chunks,
            metadata,
            projection,
        })
    }

    pub(super) fn groups(&self) -> usize {
        self.metadata.metadata().num_row_groups()
    }

    pub(super) fn rows(&self, group: usize) -> u64 {
        self.metadata.metadata().row_group(group).num_rows().max(0) as u64
    }

    /// The number in the file of a group's first row, where an index makes it matter.
    pub(super) fn first_row(&self, group: usize) -> u64 {
        self.mending.index.as_ref().map_or(0, |_| self.rows_before(group))
    }

    pub(super) fn rows_before(&self, group: usize) -> u64 {
        (0..group).map(|earlier| self.rows(earlier)).fold(0, u64::wrapping_add)
    }

    /// The stored bytes of some of a group's rows.
    pub(super) fn bytes(&self, group: usize, rows: usize) -> u64 {
        (self.chunks.len() / self.groups() as u64).saturating_mul(rows as u64) / self.rows(group).max(1)
    }

    pub(super) fn reader(
        &self,
        group: usize,
        selection: Option<RowSelection>,
    ) -> Result<ParquetRecordBatchReader> {
        let sizes = self.metadata.metadata().row_group(group);
        // A dictionary or a run can make values far larger than their pages.
        let read =
            sizes.columns().iter().enumerate().filter(|&(leaf, _)| self.projection.leaf_included(leaf));
        let unpacked = read.map(|(_, chunk)| {
            let fixed =
                i64::from(chunk.column_descr().type_length().max(0)).saturating_mul(chunk.num_values());
            chunk.unencoded_byte_array_data_bytes().unwrap_or(fixed).max(chunk.uncompressed_size())
        });
        let row_bytes = unpacked.fold(0, i64::saturating_add) / sizes.num_rows().max(1);
        let mut builder =
            ParquetRecordBatchReaderBuilder::new_with_metadata(self.chunks.clone(), self.metadata.clone())
                .with_row_groups(vec![group])
                .with_projection(self.projection.clone())
                .with_batch_size(((BATCH_BYTES / row_bytes.max(1)) as usize).clamp(1, BATCH_ROWS));
        if let Some(selection) = selection {
            builder = builder.with_row_selection(selection);
        }
        guarded(FORMAT, || builder.build())
    }
}

fn describe(
    part: &str,
    Footer { metadata, mending, root }: &Footer,
    reading: &Reading,
    shape: &mut Shape,
) -> Result<Vec<Field>> {
    let mut fields = schema::fields(part, metadata.schema(), mending, reading, shape)?;
    let entries = metadata.metadata().file_metadata().key_value_metadata();
    let footers = Footers::of(|key| {
        let entry = entries?.iter().find(|entry| entry.key == key)?;
        Some(entry.value.as_deref().unwrap_or_default())
    });
    for (at, (field, column)) in fields.iter_mut().zip(root.get_fields()).enumerate() {
        field.sense = footers.sense(at, metadata.schema().field(at), Some(column));
        if column.get_basic_info().logical_type_ref() == Some(&LogicalType::Uuid) {
            field.kind = Some(Kind::Uuid);
        }
    }
    Ok(fields)
}

fn load(chunks: &Chunks, rules: Rules) -> Result<Footer> {
    let mut stored = guarded(FORMAT, || ArrowReaderMetadata::load(chunks, ArrowReaderOptions::new()))?;
    let notes = stored.metadata().file_metadata().key_value_metadata();
    let by_spark = notes.into_iter().flatten().any(|note| note.key.starts_with("org.apache.spark"));
    // Spark's times are microseconds, and reach years that 64 bits of nanoseconds do not.
    let is_micros =
        |column: &Type| by_spark && column.is_primitive() && column.get_physical_type() == Physical::INT96;

    let root = stored.parquet_schema().root_schema_ptr();
    let mut leaves = Vec::new();
    let mut columns = Vec::new();
    for column in root.get_fields() {
        columns.push(guarded(FORMAT, || as_bytes(column, is_micros(column), &mut leaves))?);
    }
    if rules.keeps_values_whole() && leaves.iter().any(Option::is_some) {
        let root = Type::GroupType { basic_info: root.get_basic_info().clone(), fields: columns };
        let options =
            ArrowReaderOptions::new().with_parquet_schema(Arc::new(SchemaDescriptor::new(Arc::new(root))));
        stored = guarded(FORMAT, || ArrowReaderMetadata::load(chunks, options))?;
    }
    let groups = stored.metadata().row_groups().iter();
    let rows = || Ok(groups.map(|group| group.num_rows() as u64).fold(0, u64::wrapping_add));
    let mending = Mending::new(stored.schema(), leaves.into_iter(), rows, rules)?;

    let fields = stored.schema().fields().iter().zip(root.get_fields()).map(|(field, column)| {
        let data_type = match field.data_type() {
            // Views point into the pages, where strings would be copied out.
            DataType::Utf8 | DataType::LargeUtf8 => DataType::Utf8View,
            DataType::Binary | DataType::LargeBinary => DataType::BinaryView,
            DataType::Timestamp(_, zone) if is_micros(column) => {
                DataType::Timestamp(TimeUnit::Microsecond, zone.clone())
            }
            other => readable(other),
        };
        retyped(field, data_type)
    });
    let options = ArrowReaderOptions::new().with_schema(Arc::new(Schema::new(fields.collect::<Vec<_>>())));
    let retyped = guarded(FORMAT, || ArrowReaderMetadata::try_new(Arc::clone(stored.metadata()), options));
    Ok(Footer { metadata: retyped.unwrap_or(stored), mending, root })
}

/// Retypes INT96 and INTERVAL as their 12 bytes, and lists what each leaf then needs.
fn as_bytes(
    column: &TypePtr,
    keep: bool,
    leaves: &mut Vec<Option<Mend>>,
) -> parquet::errors::Result<TypePtr> {
    let info = column.get_basic_info();
    if column.is_group() {
        let fields = column
            .get_fields()
            .iter()
            .map(|field| as_bytes(field, false, leaves))
            .collect::<parquet::errors::Result<_>>()?;
        return Ok(Arc::new(Type::GroupType { basic_info: info.clone(), fields }));
    }
    let mend = match (column.get_physical_type(), info.converted_type()) {
        (Physical::INT96, _) if !keep => Some(Mend::Int96),
        (_, ConvertedType::INTERVAL) => Some(Mend::Interval),
        _ => None,
    };
    leaves.push(mend.clone());
    let bytes = || Type::primitive_type_builder(info.name(), Physical::FIXED_LEN_BYTE_ARRAY).with_length(12);
    mend.map_or_else(
        || Ok(Arc::clone(column)),
        |_| bytes().with_repetition(info.repetition()).build().map(Arc::new),
    )
}

/// The reader makes dictionaries only of text and bytes.
fn readable(of: &DataType) -> DataType {
    match of {
        DataType::Dictionary(_, values) if !matches!(**values, DataType::Utf8 | DataType::Binary) => {
            (**values).clone()
        }
        _ => with_children(of, children(of).iter().map(|child| readable(child.data_type()))),
    }
}
