//! One side of a difference as an Arrow batch.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::builder::StringBuilder;
use arrow_array::{ArrayRef, BinaryArray, Int64Array, RecordBatch, StringArray, UInt64Array};
use arrow_schema::{ArrowError, Schema};
use xorsketch_tool::{Difference, Format, Origin, Record, Row};

type Result<T> = std::result::Result<T, ArrowError>;

pub fn side(difference: &Difference, origin: Origin) -> Result<RecordBatch> {
    let items = difference.items.iter().filter(|item| item.origin == origin);
    let (mut integers, mut texts, mut rows, mut fingerprints) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for record in items.flat_map(|item| std::iter::repeat_n(&item.record, item.copies as usize)) {
        match record {
            Record::Integer(integer) => integers.push(*integer),
            Record::Negative(integer) => integers.push(*integer as u64),
            Record::Text(text) => texts.push(&text[..]),
            Record::Row(row) => rows.push(row),
            Record::Fingerprint(hash) => fingerprints.push(*hash),
            other => return Err(ArrowError::NotYetImplemented(format!("{other:?}"))),
        }
    }
    let (name, column): (_, ArrayRef) = match difference.format {
        _ if !fingerprints.is_empty() => ("fingerprint", Arc::new(UInt64Array::from(fingerprints))),
        Format::Csv | Format::Tsv | Format::Parquet | Format::Jsonl => {
            return typed(&rows).map_or_else(|| spelt(&rows, &difference.columns), Ok);
        }
        _ if difference.items.iter().any(|item| matches!(item.record, Record::Negative(_))) => {
            ("key", Arc::new(Int64Array::from_iter_values(integers.into_iter().map(|key| key as i64))))
        }
        Format::Int | Format::U32Le | Format::U64Le => ("key", Arc::new(UInt64Array::from(integers))),
        format => {
            let bytes = BinaryArray::from(texts);
            let column = StringArray::try_from_binary(bytes.clone())
                .map_or_else(|_| Arc::new(bytes) as ArrayRef, |text| Arc::new(text));
            (
                match format {
                    Format::Lines => "line",
                    Format::Files => "path",
                    _ => "key",
                },
                column,
            )
        }
    };
    RecordBatch::try_from_iter([(name, column)])
}

/// The rows with their own types, if they all have the same ones.
fn typed(rows: &[&Row]) -> Option<RecordBatch> {
    let (mut batches, mut places) = (Vec::<&RecordBatch>::new(), HashMap::new());
    let mut picks = Vec::with_capacity(rows.len());
    for row in rows {
        let (batch, at) = row.typed()?;
        let place = *places.entry(std::ptr::from_ref(batch)).or_insert_with(|| {
            batches.push(batch);
            batches.len() - 1
        });
        picks.push((place, at));
    }
    batches.first()?;
    arrow_select::interleave::interleave_record_batch(&batches, &picks).ok()
}

fn spelt(rows: &[&Row], names: &[String]) -> Result<RecordBatch> {
    if names.is_empty() {
        return Ok(RecordBatch::new_empty(Arc::new(Schema::empty())));
    }
    let mut columns: Vec<_> = names.iter().map(|_| StringBuilder::new()).collect();
    for row in rows {
        columns.iter_mut().zip(row.fields()).for_each(|(column, field)| column.append_option(field));
    }
    let columns = names
        .iter()
        .zip(&mut columns)
        .map(|(name, column)| (name, Arc::new(column.finish()) as ArrayRef, true));
    RecordBatch::try_from_iter_with_nullable(columns)
}
