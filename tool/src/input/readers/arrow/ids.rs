//! From an Arrow column to the ids in it.

use arrow_array::cast::AsArray;
use arrow_array::types::{Int64Type, UInt64Type};
use arrow_array::{Array, RecordBatch};
use arrow_schema::DataType;

use super::types::plain;
use super::values::{self, Visitor};
use crate::input::keys::{Binding, IdColumn, Signs, Slot};
use crate::input::readers::ids::Ids;
use crate::input::readers::packed::KeyBatch;
use crate::input::readers::{Batch, Passed};
use crate::input::reading::Format;
use crate::input::values::Value;
use crate::support::job::{Error, Result};

/// The ids of a batch. `first_row` counts from 0, and is asked only for an error.
pub(super) fn read(
    batch: &RecordBatch,
    binding: &Binding,
    column: &IdColumn,
    first_row: impl Fn() -> u64,
) -> Result<Box<dyn Batch>> {
    let IdColumn { format, recipe } = column;
    let at_row =
        |(row, error): (usize, Error)| error.at(format_args!("row {}", first_row() + row as u64 + 1));
    let array = match &binding.columns[0].1 {
        Slot::Field(index) => batch.column(*index),
        Slot::Constant(text) => {
            let mut ids = Ids::new(*format, recipe, batch.num_rows());
            let pushed =
                (0..batch.num_rows()).try_for_each(|_| ids.push_field(text.as_deref().map(str::as_bytes)));
            return pushed.map(|()| ids.finish(Passed::default())).map_err(|error| at_row((0, error)));
        }
    };
    let are_words = *format == Format::Int && recipe.record_bytes == 8 && cfg!(target_endian = "little");
    let words = match array.data_type() {
        _ if array.null_count() > 0 || !are_words => None,
        DataType::Int64 => Some((array.as_primitive::<Int64Type>().values().inner(), true)),
        DataType::UInt64 => Some((array.as_primitive::<UInt64Type>().values().inner(), false)),
        _ => None,
    };
    // These are the keys already, and are not copied.
    if let Some((words, is_signed)) = words {
        let has_top_bit = words.typed_data::<u64>().iter().fold(0, |all, word| all | word) >> 63 == 1;
        let signs = Signs { has_negative: has_top_bit && is_signed, has_huge: has_top_bit && !is_signed };
        return Ok(Box::new(KeyBatch::new(words.clone(), Passed { signs, ..Passed::default() }, recipe)));
    }

    let mut ids = Ids::new(*format, recipe, array.len());
    match array.as_fixed_size_binary_opt() {
        Some(binary) if binary.null_count() == 0 && ids.are_binary(binary.value_length() as usize) => {
            ids.push_binary(&binary.value_data()[..binary.len() * recipe.record_bytes]);
        }
        _ => values::visit(array, recipe.rules, PushEach { array, ids: &mut ids }).map_err(at_row)?,
    }
    Ok(ids.finish(Passed::default()))
}

struct PushEach<'a, 'b> {
    array: &'a dyn Array,
    ids: &'a mut Ids<'b>,
}

impl<'a> Visitor<'a> for PushEach<'a, '_> {
    /// An error comes with its row.
    type Output = std::result::Result<(), (usize, Error)>;

    fn visit(self, value: impl Fn(usize) -> Value<'a> + 'a) -> Self::Output {
        const HALF_PRECISION: u32 = 11;
        let precision = match plain(self.array.data_type()) {
            DataType::Float16 => HALF_PRECISION,
            DataType::Float32 => f32::MANTISSA_DIGITS,
            _ => f64::MANTISSA_DIGITS,
        };
        let nulls = self.array.nulls().filter(|nulls| nulls.null_count() > 0);
        for row in 0..self.array.len() {
            let value = if nulls.is_some_and(|nulls| nulls.is_null(row)) { Value::Null } else { value(row) };
            self.ids.push_value(&value, precision).map_err(|error| (row, error))?;
        }
        Ok(())
    }
}
