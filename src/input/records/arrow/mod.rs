//! Typed tables: Parquet files, and Arrow batches in memory.

mod file;
mod files;
#[cfg(feature = "unstable-arrow")]
mod held;
mod nested;
mod values;

use std::sync::Arc;

use arrow_array::{Array, RecordBatch};
use arrow_schema::{DataType, Schema};

pub(in crate::input) use file::fields_of_file;
pub(in crate::input) use files::Files;
#[cfg(feature = "unstable-arrow")]
pub(in crate::input) use held::Held;

use super::batch::Batch;
use super::record::{Record, Row};
use crate::input::keys::{Binding, Field, FieldHasher, Source};
use crate::input::reading::Reading;
use crate::input::values::{Kind, Value};
use crate::job::{Error, Result};

/// A batch's sums stay in the second-level cache (`perf/files.py`).
const BATCH_ROWS: usize = 8192;

fn fields(schema: &Schema, reading: &Reading) -> Result<Vec<Field>> {
    let field = |(number, field): (usize, &Arc<arrow_schema::Field>)| {
        if !nested::is_within(field.data_type(), nested::MAX_DEPTH) {
            let (name, limit) = (field.name(), nested::MAX_DEPTH);
            return Err(Error::input(format!(
                "column {name:?} nests past the limit of {limit} levels; flatten it"
            )));
        }
        let is_uuid = field.extension_type_name() == Some("arrow.uuid");
        Ok(Field {
            name: if reading.no_header { number.to_string() } else { field.name().clone() },
            kind: Some(if is_uuid { Kind::Uuid } else { kind(field.data_type()) }),
        })
    };
    (1..).zip(schema.fields()).map(field).collect()
}

fn kind(of: &DataType) -> Kind {
    match of {
        DataType::Null => Kind::Null,
        DataType::Boolean => Kind::Boolean,
        DataType::Float16 | DataType::Float32 => Kind::Float32,
        DataType::Float64 => Kind::Float64,
        DataType::Date32 | DataType::Date64 => Kind::Date,
        DataType::Timestamp(..) => Kind::Timestamp,
        DataType::Time32(_) | DataType::Time64(_) | DataType::Duration(_) => Kind::Time,
        DataType::Binary | DataType::LargeBinary | DataType::BinaryView | DataType::FixedSizeBinary(_) => {
            Kind::Bytes
        }
        DataType::Dictionary(_, values) => kind(values),
        DataType::RunEndEncoded(_, values) => kind(values.data_type()),
        _ if of.is_numeric() => Kind::Number,
        _ => Kind::Text,
    }
}

struct Rows {
    batch: RecordBatch,
    binding: Arc<Binding>,
    keys: Vec<u64>,
}

impl Rows {
    fn hash(batch: RecordBatch, binding: Arc<Binding>) -> Result<Box<dyn Batch>> {
        let keys = binding.fingerprints(batch.num_rows(), |hasher, index, sums| {
            let array = batch.column(index);
            values::visit(array, AddHashes { array, hasher, sums })
        })?;
        Ok(Box::new(Self { batch, binding, keys }))
    }
}

/// Adds the hash of each value of a column to its row's sum.
struct AddHashes<'a> {
    array: &'a dyn Array,
    hasher: &'a FieldHasher,
    sums: &'a mut [u64],
}

impl<'a> values::Visitor<'a> for AddHashes<'_> {
    type Output = Result<()>;

    fn visit(self, value: impl Fn(usize) -> Value<'a> + 'a) -> Result<()> {
        let (nulls, null) = (self.array.nulls(), self.hasher.of_null());
        for (row, sum) in self.sums.iter_mut().enumerate() {
            let is_null = nulls.is_some_and(|nulls| nulls.is_null(row));
            *sum = sum.wrapping_add(if is_null { null } else { self.hasher.of_value(value(row))? });
        }
        Ok(())
    }
}

impl Batch for Rows {
    fn keys(&self) -> &[u8] {
        bytemuck::cast_slice(&self.keys)
    }

    fn blank(&self) -> u64 {
        0
    }

    fn records(&self, picks: &[usize]) -> Result<Vec<Record>> {
        let mut rows = vec![Row::default(); picks.len()];
        for (hasher, source) in &self.binding.columns {
            match source {
                Source::Constant(text) => rows.iter_mut().for_each(|row| row.push(text.as_deref())),
                Source::Field(index) => {
                    let value = values::getter(self.batch.column(*index));
                    for (row, &pick) in rows.iter_mut().zip(picks) {
                        row.push(value(pick).spell(hasher.column.kind).as_deref());
                    }
                }
            }
        }
        #[cfg(feature = "unstable-arrow")]
        if let Some(typed) = held::take(&self.batch, &self.binding, picks).map(Arc::new) {
            rows.iter_mut().enumerate().for_each(|(at, row)| row.source = Some((Arc::clone(&typed), at)));
        }
        Ok(rows.into_iter().map(Record::Row).collect())
    }
}
