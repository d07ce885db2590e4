//! From an Arrow batch to the fingerprints and spellings of its rows.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch};
use arrow_schema::DataType;

use super::nested::Getter;
use super::types::plain;
use super::values::{self, Visitor};
use crate::input::keys::{Binding, FieldHasher, Slot};
use crate::input::marks::{Leniency, Marks};
use crate::input::readers::batch::{Batch, SPELT_BYTES};
use crate::input::values::Value;
use crate::support::job::Result;
use crate::support::record::Records;

/// The keys of a batch: its ids, or the fingerprints of its rows. `first_row` is for an error.
pub(super) fn keys(
    batch: RecordBatch,
    binding: &Arc<Binding>,
    first_row: impl Fn() -> u64,
) -> Result<Box<dyn Batch>> {
    match &binding.ids {
        Some(column) => super::ids::read(&batch, binding, column, first_row),
        None => TypedRows::hash(batch, Arc::clone(binding)),
    }
}

struct TypedRows {
    batch: RecordBatch,
    binding: Arc<Binding>,
    keys: Vec<u64>,
    marks: Marks,
}

impl TypedRows {
    fn hash(batch: RecordBatch, binding: Arc<Binding>) -> Result<Box<dyn Batch>> {
        let keys = binding
            .fingerprints(batch.num_rows(), |hasher, index, sums| add(batch.column(index), hasher, sums))?;
        let mut marks = Marks::default();
        for (column, (hasher, slot)) in binding.columns.iter().enumerate() {
            if let Slot::Field(index) = *slot {
                mark(batch.column(index), hasher, &keys, |leniency, key, lost| {
                    marks.of_column(leniency, column).add(key, lost)
                });
            }
        }
        binding.mark_constants(&keys, &mut marks);
        Ok(Box::new(Self { batch, binding, keys, marks }))
    }
}

/// Shows `add` what the hashes of a column have lost, with the key of each row.
fn mark(array: &dyn Array, hasher: &FieldHasher, keys: &[u64], mut add: impl FnMut(Leniency, u64, &str)) {
    if let (Some(union), DataType::Union(members, _)) = (array.as_union_opt(), array.data_type()) {
        for (row, &key) in keys.iter().enumerate() {
            let member = members.iter().find(|(id, _)| *id == union.type_id(row));
            add(Leniency::UnionMember, key, member.map_or("", |(_, member)| member.name()));
        }
    }
    if hasher.may_lose_spelling() && plain(array.data_type()).is_string() {
        let value = values::getter(array, hasher.grammar.rules);
        for (row, &key) in keys.iter().enumerate() {
            if let Value::Text(text) = value(row)
                && matches!(hasher.judge_field(Some(&text)), Ok((_, true)))
            {
                add(Leniency::Spelling, key, &text);
            }
        }
    }
}

/// Adds the hash of each value of a column to its row's sum.
fn add(array: &dyn Array, hasher: &FieldHasher, sums: &mut [u64]) -> Result<()> {
    // A short dictionary is hashed once. A fault in it counts only if a row has that value.
    if let Some(dictionary) =
        array.as_any_dictionary_opt().filter(|array| (1..=sums.len()).contains(&array.values().len()))
    {
        let mut hashes = vec![0; dictionary.values().len()];
        if add(dictionary.values(), hasher, &mut hashes).is_ok() {
            let (nulls, null) = (array.nulls(), hasher.of_null());
            for (row, (sum, key)) in sums.iter_mut().zip(dictionary.normalized_keys()).enumerate() {
                *sum = sum.wrapping_add(if nulls.is_some_and(|nulls| nulls.is_null(row)) {
                    null
                } else {
                    hashes[key]
                });
            }
            return Ok(());
        }
    }
    values::visit(array, hasher.grammar.rules, AddHashes { array, hasher, sums })
}

struct AddHashes<'a> {
    array: &'a dyn Array,
    hasher: &'a FieldHasher,
    sums: &'a mut [u64],
}

impl<'a> Visitor<'a> for AddHashes<'_> {
    type Output = Result<()>;

    fn visit(self, value: impl Fn(usize) -> Value<'a> + 'a) -> Result<()> {
        let nulls = self.array.nulls().filter(|nulls| nulls.null_count() > 0);
        let null = self.hasher.of_null();
        for (row, sum) in self.sums.iter_mut().enumerate() {
            let is_null = nulls.is_some_and(|nulls| nulls.is_null(row));
            *sum = sum.wrapping_add(if is_null { null } else { self.hasher.of_value(value(row))? });
        }
        Ok(())
    }
}

impl Batch for TypedRows {
    fn keys(&self) -> &[u8] {
        bytemuck::cast_slice(&self.keys)
    }

    fn marks(&self) -> Option<&Marks> {
        Some(&self.marks)
    }

    fn spell(&self, picks: &[u32], out: &mut Records) {
        let getter = |(hasher, source): &'_ (FieldHasher, Slot)| -> Getter<'_> {
            match source {
                Slot::Field(index) => values::getter(self.batch.column(*index), hasher.grammar.rules),
                Slot::Constant(text) => {
                    let value = text.clone().map_or(Value::Null, |text| Value::Text(text.into()));
                    Box::new(move |_| value.clone())
                }
            }
        };
        let getters = Vec::from_iter(self.binding.columns.iter().map(getter));
        let mut buffer = String::new();
        for &pick in picks {
            out.push_row();
            for ((hasher, _), value) in self.binding.columns.iter().zip(&getters) {
                out.push_field(hasher.spell(&value(pick as usize), &mut buffer).map(str::as_bytes));
            }
            if out.bytes() >= SPELT_BYTES {
                return;
            }
        }
    }

    /// The compared columns, unless one of those is only a folder's name.
    fn typed(&self, picks: &[u32]) -> Option<RecordBatch> {
        use arrow_array::{ArrayRef, UInt32Array};
        let place =
            |(_, source): &(_, Slot)| if let Slot::Field(index) = *source { Some(index) } else { None };
        let places: Vec<usize> = self.binding.columns.iter().map(place).collect::<Option<_>>()?;
        let compared = self.batch.project(&places).ok()?;
        let picks = UInt32Array::from(picks.to_vec());
        let taken = arrow_select::take::take_record_batch(&compared, &picks).ok()?;
        // A view would keep its whole page alive.
        let compact = |column: &ArrayRef| -> ArrayRef {
            match column.data_type() {
                DataType::Utf8View => Arc::new(column.as_string_view().gc()),
                DataType::BinaryView => Arc::new(column.as_binary_view().gc()),
                _ => Arc::clone(column),
            }
        };
        RecordBatch::try_new(taken.schema(), taken.columns().iter().map(compact).collect()).ok()
    }
}
