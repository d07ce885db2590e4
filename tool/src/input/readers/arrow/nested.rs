//! Lists, structs and maps, as the canonical JSON of `docs/label.md`.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{Array, OffsetSizeTrait};
use arrow_schema::DataType;

use crate::compat::Rules;
use crate::input::values::{Value, json, name};

/// Gives the value of any row.
pub(super) type Getter<'a> = Box<dyn Fn(usize) -> Value<'a> + 'a>;

/// How the values at the bottom of a nested one are read.
#[derive(Clone, Copy)]
pub(super) struct Leaves {
    pub(super) getter: for<'a> fn(&'a dyn Array, Rules) -> Getter<'a>,
    pub(super) rules: Rules,
}

/// Appends the JSON of one row.
pub(super) type Writer<'a> = Box<dyn Fn(usize, &mut String) + 'a>;

pub(super) fn text(write: &Writer<'_>, row: usize) -> String {
    let mut out = String::new();
    write(row, &mut out);
    out
}

pub(super) fn writer(array: &dyn Array, leaves: Leaves) -> Writer<'_> {
    let write: Writer<'_> = match array.data_type() {
        DataType::List(_) => offset_list::<i32>(array, leaves),
        DataType::LargeList(_) => offset_list::<i64>(array, leaves),
        DataType::ListView(_) => view_list::<i32>(array, leaves),
        DataType::LargeListView(_) => view_list::<i64>(array, leaves),
        DataType::FixedSizeList(..) => {
            let (array, len) =
                (array.as_fixed_size_list(), array.as_fixed_size_list().value_length() as usize);
            list(array.values(), leaves, move |row| row * len..(row + 1) * len)
        }
        DataType::Struct(fields) => {
            let names = fields.iter().map(|field| field.name().as_str());
            let keys = if leaves.rules.keeps_values_whole() {
                name::keys(names)
            } else {
                names.map(name::loose).collect()
            };
            let writers = array.as_struct().columns().iter().map(|column| writer(column, leaves));
            let members: Vec<_> = keys.iter().map(|key| json::quoted(key)).zip(writers).collect();
            Box::new(move |row, out| {
                json::object(members.iter().map(|(name, write)| (name.clone(), text(write, row))), out);
            })
        }
        DataType::Map(..) => {
            let map = array.as_map();
            let keys = writer(map.keys(), leaves);
            let values = writer(map.values(), leaves);
            Box::new(move |row, out| {
                let entries = span(map.value_offsets(), row);
                json::object(entries.map(|at| (json::name(text(&keys, at)), text(&values, at))), out);
            })
        }
        _ => {
            let value = (leaves.getter)(array, leaves.rules);
            Box::new(move |row, out| json::scalar(value(row), leaves.rules, out))
        }
    };
    Box::new(move |row, out| if array.is_null(row) { out.push_str("null") } else { write(row, out) })
}

fn span<O: OffsetSizeTrait>(offsets: &[O], row: usize) -> Range<usize> {
    offsets[row].as_usize()..offsets[row + 1].as_usize()
}

fn offset_list<O: OffsetSizeTrait>(array: &dyn Array, leaves: Leaves) -> Writer<'_> {
    let array = array.as_list::<O>();
    list(array.values(), leaves, |row| span(array.value_offsets(), row))
}

fn view_list<O: OffsetSizeTrait>(array: &dyn Array, leaves: Leaves) -> Writer<'_> {
    let array = array.as_list_view::<O>();
    list(array.values(), leaves, |row| {
        array.value_offset(row).as_usize()..(array.value_offset(row) + array.value_size(row)).as_usize()
    })
}

fn list<'a>(items: &'a dyn Array, leaves: Leaves, span: impl Fn(usize) -> Range<usize> + 'a) -> Writer<'a> {
    let write = writer(items, leaves);
    Box::new(move |row, out| {
        out.push('[');
        for (place, at) in span(row).enumerate() {
            out.push_str(if place == 0 { "" } else { "," });
            write(at, out);
        }
        out.push(']');
    })
}
