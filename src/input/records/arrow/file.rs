//! One Parquet file: its schema, and readers of its row groups.

use std::fmt::Display;
use std::fs::File;
use std::io::{BufReader, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use arrow_schema::{DataType, Schema, TimeUnit};
use bytes::Bytes;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::{LogicalType, Type};
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};

use super::BATCH_ROWS;
use crate::input::keys::{Binding, Field, Recipe, Source};
use crate::input::reading::Reading;
use crate::input::source::Part;
use crate::input::values::Kind;
use crate::job::{Error, Result};
use crate::spill::FileAt;

/// Wide rows come in smaller batches, of about this size.
const BATCH_BYTES: i64 = 4 << 20;

pub(in crate::input) fn fields_of_file(part: &Part, reading: &Reading) -> Result<Vec<Field>> {
    fields(&load(&Chunks::of(part)?)?, reading)
}

pub(super) struct ParquetFile {
    pub(super) name: String,
    /// By the places of the columns that are read.
    pub(super) binding: Arc<Binding>,
    chunks: Chunks,
    metadata: ArrowReaderMetadata,
    projection: ProjectionMask,
}

impl ParquetFile {
    pub(super) fn open(part: &Part, reading: &Reading, recipe: &Recipe) -> Result<Self> {
        let chunks = Chunks::of(part)?;
        let metadata = load(&chunks)?;
        let mut binding = Binding::new(fields(&metadata, reading)?, &part.partition, reading, recipe)?;
        let mut places: Vec<&mut usize> = (binding.columns.iter_mut())
            .filter_map(|(_, source)| if let Source::Field(index) = source { Some(index) } else { None })
            .collect();
        places.sort();
        let read = places.into_iter().enumerate().map(|(place, index)| std::mem::replace(index, place));
        let projection = ProjectionMask::roots(metadata.parquet_schema(), read);
        Ok(Self { name: part.name.clone(), binding: Arc::new(binding), chunks, metadata, projection })
    }

    pub(super) fn groups(&self) -> usize {
        self.metadata.metadata().num_row_groups()
    }

    /// A row group's rows and stored bytes.
    pub(super) fn size(&self, group: usize) -> (u64, u64) {
        let rows = self.metadata.metadata().row_group(group).num_rows();
        (rows.max(0) as u64, self.chunks.len / self.groups() as u64)
    }

    pub(super) fn reader(&self, group: usize) -> Result<ParquetRecordBatchReader> {
        let sizes = self.metadata.metadata().row_group(group);
        let row_bytes = sizes.total_byte_size() / sizes.num_rows().max(1);
        let builder =
            ParquetRecordBatchReaderBuilder::new_with_metadata(self.chunks.clone(), self.metadata.clone())
                .with_row_groups(vec![group])
                .with_projection(self.projection.clone())
                .with_batch_size(((BATCH_BYTES / row_bytes.max(1)) as usize).clamp(1, BATCH_ROWS));
        guarded(|| builder.build())
    }
}

/// Runs Parquet's decoders, some of which panic on damaged bytes.
pub(super) fn guarded<T, E: Display>(decode: impl FnOnce() -> std::result::Result<T, E>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode)).map_err(|_| damaged("its data is inconsistent"))?.map_err(damaged)
}

pub(super) fn damaged(cause: impl Display) -> Error {
    Error::input(format!("this is not Parquet, or is damaged or cut short ({cause}); copy or write it again"))
}

fn load(chunks: &Chunks) -> Result<ArrowReaderMetadata> {
    let stored = guarded(|| ArrowReaderMetadata::load(chunks, ArrowReaderOptions::new()))?;
    let notes = stored.metadata().file_metadata().key_value_metadata();
    let by_spark = notes.into_iter().flatten().any(|note| note.key.starts_with("org.apache.spark"));
    let columns = stored.schema().fields().iter().zip(stored.parquet_schema().root_schema().get_fields());
    let retyped = columns.map(|(field, column)| {
        let data_type = match field.data_type() {
            // Views point into the pages, where strings would be copied out.
            DataType::Utf8 | DataType::LargeUtf8 => DataType::Utf8View,
            // Spark's times are microseconds, and reach years that 64 bits of nanoseconds do not.
            DataType::Timestamp(_, zone) if by_spark && column.get_physical_type() == Type::INT96 => {
                DataType::Timestamp(TimeUnit::Microsecond, zone.clone())
            }
            other => other.clone(),
        };
        field.as_ref().clone().with_data_type(data_type)
    });
    let options = ArrowReaderOptions::new().with_schema(Arc::new(Schema::new(retyped.collect::<Vec<_>>())));
    Ok(guarded(|| ArrowReaderMetadata::try_new(Arc::clone(stored.metadata()), options)).unwrap_or(stored))
}

fn fields(metadata: &ArrowReaderMetadata, reading: &Reading) -> Result<Vec<Field>> {
    let mut fields = super::fields(metadata.schema(), reading)?;
    for (field, column) in fields.iter_mut().zip(metadata.parquet_schema().root_schema().get_fields()) {
        if column.get_basic_info().logical_type_ref() == Some(&LogicalType::Uuid) {
            field.kind = Some(Kind::Uuid);
        }
    }
    Ok(fields)
}

/// A file that many threads read at once, each at its own offsets.
#[derive(Clone)]
struct Chunks {
    file: Arc<File>,
    len: u64,
}

impl Chunks {
    fn of(part: &Part) -> Result<Self> {
        Ok(Self { file: part.file().map_err(Error::reading)?, len: part.len() })
    }
}

impl Length for Chunks {
    fn len(&self) -> u64 {
        self.len
    }
}

impl ChunkReader for Chunks {
    type T = BufReader<FileAt>;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        Ok(BufReader::with_capacity(1024, FileAt::new(Arc::clone(&self.file), start)))
    }

    fn get_bytes(&self, start: u64, len: usize) -> parquet::errors::Result<Bytes> {
        if start.saturating_add(len as u64) > self.len {
            return Err(ParquetError::EOF("a page lies past the end of the file".into()));
        }
        let mut bytes = vec![0; len];
        FileAt::new(Arc::clone(&self.file), start).read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}
