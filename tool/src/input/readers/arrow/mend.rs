//! Putting back what Arrow's own readers drop, so that every value is whole in its array.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Int64Type, IntervalMonthDayNano};
use arrow_array::{
    Array, ArrayRef, Int64Array, IntervalMonthDayNanoArray, RecordBatch, StringArray,
    TimestampMicrosecondArray, TimestampNanosecondArray, make_array,
};
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef};

use super::pandas::{self, RangeIndex};
use super::types::{check_depth, children, with_children};
use crate::compat::{Revision, Rules};
use crate::input::values::{Kind, Value, time};
use crate::support::job::{Error, Result};

/// The Julian day of 1970-01-01.
const EPOCH_DAY: i128 = 2_440_588;

#[derive(Clone)]
pub(super) enum Mend {
    /// These two have been read as their 12 bytes.
    Int96,
    Interval,
    Period(String),
    Children(Vec<Option<Self>>),
}

/// What is done to each batch of one table.
#[derive(Clone, Default)]
pub(super) struct Mending {
    pub(super) columns: Vec<Option<Mend>>,
    /// It becomes the last column.
    pub(super) index: Option<RangeIndex>,
    /// An index that cannot be a column.
    pub(super) left_out: Option<RangeIndex>,
    pub(super) unsigned_intervals: bool,
}

impl Mending {
    /// `leaves` has what each of Parquet's columns needs. `rows` is asked only for an index.
    pub(super) fn new(
        schema: &Schema,
        mut leaves: impl Iterator<Item = Option<Mend>>,
        rows: impl FnOnce() -> Result<u64>,
        rules: Rules,
    ) -> Result<Self> {
        check_depth(schema)?;
        if !rules.keeps_values_whole() {
            return Ok(Self { columns: vec![None; schema.fields().len()], ..Self::default() });
        }
        let mut index = RangeIndex::of(schema);
        let rows = if index.is_some() { rows()? } else { 0 };
        let left_out = index.take_if(|index| !index.fits(schema, rows));
        Ok(Self {
            columns: schema.fields().iter().map(|field| Mend::of(field, &mut leaves)).collect(),
            index,
            left_out,
            unsigned_intervals: false,
        })
    }

    pub(super) fn revisions(&self) -> Vec<Revision> {
        let mut revisions = Vec::from_iter(self.index.as_ref().map(|_| Revision::Index));
        self.columns.iter().flatten().for_each(|mend| mend.revise(&mut revisions));
        revisions
    }

    pub(super) fn schema(&self, stored: &Schema) -> Result<SchemaRef> {
        let stored = Arc::new(stored.clone());
        if self.revisions().is_empty() {
            return Ok(stored);
        }
        Ok(self.apply(RecordBatch::new_empty(stored), 0..)?.schema())
    }

    /// `rows` has the number of each row in its table.
    pub(super) fn apply(&self, batch: RecordBatch, rows: impl Iterator<Item = u64>) -> Result<RecordBatch> {
        if self.index.is_none() && self.columns.iter().all(Option::is_none) {
            return Ok(batch);
        }
        let unsound = |error: ArrowError| super::damaged("a sound table", error);
        let (schema, mut columns, len) = batch.into_parts();
        let mut fields = schema.fields().to_vec();
        for (at, mend) in self.columns.iter().enumerate().filter_map(|(at, mend)| Some((at, mend.as_ref()?)))
        {
            columns[at] = mend.apply(&columns[at], self.unsigned_intervals).map_err(unsound)?;
            fields[at] = Arc::new(Field::new(fields[at].name(), columns[at].data_type().clone(), true));
        }
        if let Some(index) = &self.index {
            fields.push(Arc::new(Field::new(&index.name, DataType::Int64, false)));
            columns.push(Arc::new(Int64Array::from(Vec::from_iter(rows.take(len).map(|row| index.at(row))))));
        }
        RecordBatch::try_new(Arc::new(Schema::new(fields)), columns).map_err::<Error, _>(unsound)
    }
}

impl Mend {
    fn of(field: &Field, leaves: &mut dyn Iterator<Item = Option<Self>>) -> Option<Self> {
        match children(field.data_type()) {
            [] if matches!(field.data_type(), DataType::Struct(_)) => None,
            [] => leaves.next().flatten().or_else(|| pandas::frequency(field).map(Self::Period)),
            fields => {
                let mends: Vec<_> = fields.iter().map(|field| Self::of(field, leaves)).collect();
                mends.iter().any(Option::is_some).then_some(Self::Children(mends))
            }
        }
    }

    fn revise(&self, revisions: &mut Vec<Revision>) {
        match self {
            Self::Int96 => revisions.push(Revision::Int96),
            Self::Interval => revisions.push(Revision::Interval),
            Self::Period(_) => revisions.push(Revision::Period),
            Self::Children(mends) => mends.iter().flatten().for_each(|mend| mend.revise(revisions)),
        }
    }

    fn apply(&self, array: &ArrayRef, unsigned_intervals: bool) -> std::result::Result<ArrayRef, ArrowError> {
        let unexpected =
            || ArrowError::SchemaError(format!("a column is unexpectedly {}", array.data_type()));
        let twelves = || {
            let bytes = array
                .as_fixed_size_binary_opt()
                .filter(|array| array.value_length() == 12)
                .ok_or_else(unexpected)?;
            Ok::<_, ArrowError>(bytes.iter().map(|value| {
                value.map(bytemuck::pod_read_unaligned::<[u32; 3]>).map(|words| words.map(u32::from_le))
            }))
        };
        if let (Self::Period(_), Some(category)) = (self, array.as_any_dictionary_opt()) {
            return Ok(category.with_values(self.apply(category.values(), unsigned_intervals)?));
        }
        Ok(match self {
            Self::Int96 => timestamps(twelves()?.map(|words| words.map(int96)).collect()),
            Self::Interval => {
                let interval = |[months, days, millis]: [u32; 3]| {
                    let millis =
                        if unsigned_intervals { i64::from(millis) } else { i64::from(millis as i32) };
                    IntervalMonthDayNano::new(months as i32, days as i32, millis * 1_000_000)
                };
                Arc::new(twelves()?.map(|words| words.map(interval)).collect::<IntervalMonthDayNanoArray>())
            }
            Self::Period(frequency) => {
                let ordinals = array.as_primitive_opt::<Int64Type>().ok_or_else(unexpected)?;
                Arc::new(
                    ordinals
                        .iter()
                        .map(|ordinal| pandas::period(ordinal?, frequency))
                        .collect::<StringArray>(),
                )
            }
            Self::Children(mends) => {
                let (data, mut mended) = (array.to_data(), Vec::new());
                for (child, mend) in data.child_data().iter().zip(mends) {
                    mended.push(match mend {
                        Some(mend) => mend.apply(&make_array(child.clone()), unsigned_intervals)?.to_data(),
                        None => child.clone(),
                    });
                }
                let data_type =
                    with_children(data.data_type(), mended.iter().map(|child| child.data_type().clone()));
                make_array(data.into_builder().data_type(data_type).child_data(mended).build()?)
            }
        })
    }
}

fn int96([low, high, day]: [u32; 3]) -> i128 {
    (i128::from(day as i32) - EPOCH_DAY) * time::DAY
        + i128::from((u64::from(high) << 32 | u64::from(low)) as i64)
}

/// In the finest unit that holds them all, or else as text.
fn timestamps(nanos: Vec<Option<i128>>) -> ArrayRef {
    let counts = |unit: i128| -> Option<Vec<Option<i64>>> {
        let count = |nanos: i128| i64::try_from(nanos / unit).ok().filter(|_| nanos % unit == 0);
        nanos.iter().map(|nanos| nanos.map_or(Some(None), |nanos| count(nanos).map(Some))).collect()
    };
    if let Some(counts) = counts(1) {
        return Arc::new(TimestampNanosecondArray::from(counts));
    }
    if let Some(counts) = counts(1000) {
        return Arc::new(TimestampMicrosecondArray::from(counts));
    }
    Arc::new(
        nanos.iter().map(|&nanos| Value::Timestamp(nanos?).spell(Kind::Timestamp)).collect::<StringArray>(),
    )
}
