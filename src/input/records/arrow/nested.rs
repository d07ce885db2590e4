//! Lists, structs and maps, as the canonical JSON of `docs/format.md`.

use std::fmt::Write;
use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{Array, OffsetSizeTrait};
use arrow_schema::DataType;

use super::values;
use crate::input::values::{Kind, Value};

pub(super) const MAX_DEPTH: usize = 64;

/// Appends the JSON of one row.
pub(super) type Writer<'a> = Box<dyn Fn(usize, &mut String) + 'a>;

/// Whether a type nests no more than `depth` levels.
pub(super) fn is_within(of: &DataType, depth: usize) -> bool {
    let fits = |child: &DataType| depth > 0 && is_within(child, depth - 1);
    match of {
        DataType::List(child)
        | DataType::LargeList(child)
        | DataType::ListView(child)
        | DataType::LargeListView(child)
        | DataType::FixedSizeList(child, _)
        | DataType::Map(child, _)
        | DataType::RunEndEncoded(_, child) => fits(child.data_type()),
        DataType::Dictionary(_, values) => fits(values),
        DataType::Struct(fields) => fields.iter().all(|field| fits(field.data_type())),
        DataType::Union(fields, _) => fields.iter().all(|(_, field)| fits(field.data_type())),
        _ => true,
    }
}

pub(super) fn text(write: &Writer<'_>, row: usize) -> String {
    let mut out = String::new();
    write(row, &mut out);
    out
}

pub(super) fn writer(array: &dyn Array) -> Writer<'_> {
    let write: Writer<'_> = match array.data_type() {
        DataType::List(_) => offset_list::<i32>(array),
        DataType::LargeList(_) => offset_list::<i64>(array),
        DataType::ListView(_) => view_list::<i32>(array),
        DataType::LargeListView(_) => view_list::<i64>(array),
        DataType::FixedSizeList(..) => {
            let (array, len) =
                (array.as_fixed_size_list(), array.as_fixed_size_list().value_length() as usize);
            list(array.values(), move |row| row * len..(row + 1) * len)
        }
        DataType::Struct(fields) => {
            let names = fields.iter().map(|field| quoted(&field.name().trim().to_lowercase()));
            let members: Vec<_> =
                names.zip(array.as_struct().columns().iter().map(|column| writer(column))).collect();
            Box::new(move |row, out| {
                object(members.iter().map(|(name, write)| (name.clone(), text(write, row))), out)
            })
        }
        DataType::Map(..) => {
            let map = array.as_map();
            let (keys, values) = (writer(map.keys()), writer(map.values()));
            let name = move |at| {
                Some(text(&keys, at)).map(|key| if key.starts_with('"') { key } else { quoted(&key) })
            };
            Box::new(move |row, out| {
                let entries = span(map.value_offsets(), row);
                object(entries.filter_map(|at| Some((name(at)?, text(&values, at)))), out);
            })
        }
        _ => {
            let value = values::getter(array);
            Box::new(move |row, out| scalar(value(row), out))
        }
    };
    Box::new(move |row, out| if array.is_null(row) { out.push_str("null") } else { write(row, out) })
}

fn span<O: OffsetSizeTrait>(offsets: &[O], row: usize) -> Range<usize> {
    offsets[row].as_usize()..offsets[row + 1].as_usize()
}

fn offset_list<O: OffsetSizeTrait>(array: &dyn Array) -> Writer<'_> {
    let array = array.as_list::<O>();
    list(array.values(), |row| span(array.value_offsets(), row))
}

fn view_list<O: OffsetSizeTrait>(array: &dyn Array) -> Writer<'_> {
    let array = array.as_list_view::<O>();
    list(array.values(), |row| {
        array.value_offset(row).as_usize()..(array.value_offset(row) + array.value_size(row)).as_usize()
    })
}

fn list<'a>(items: &'a dyn Array, span: impl Fn(usize) -> Range<usize> + 'a) -> Writer<'a> {
    let write = writer(items);
    Box::new(move |row, out| {
        out.push('[');
        for (place, at) in span(row).enumerate() {
            out.push_str(if place == 0 { "" } else { "," });
            write(at, out);
        }
        out.push(']');
    })
}

/// Members are sorted, since writers do not keep their order.
fn object(members: impl Iterator<Item = (String, String)>, out: &mut String) {
    let mut members: Vec<_> = members.map(|(name, value)| format!("{name}:{value}")).collect();
    members.sort_unstable();
    out.extend(["{", &members.join(","), "}"]);
}

fn scalar(value: Value<'_>, out: &mut String) {
    let (value, bare) = match value {
        // Whole numbers of any type spell alike.
        Value::Float(float) if float.fract() == 0.0 && float.abs() < i128::MAX as f64 => {
            (Value::Integer(float as i128), true)
        }
        Value::Float(float) => (value, float.is_finite()),
        Value::Date(days) => (Value::Timestamp(i128::from(days) * crate::input::values::time::DAY), false),
        Value::Integer(_) | Value::Decimal(_) | Value::Boolean(_) => (value, true),
        _ => (value, false),
    };
    match value.spell(Kind::Text) {
        None => out.push_str("null"),
        Some(text) if bare => out.push_str(&text),
        Some(text) => out.push_str(&quoted(&text)),
    }
}

fn quoted(text: &str) -> String {
    let mut out = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => out.extend(['\\', character]),
            ..' ' => write!(out, "\\u{:04x}", u32::from(character)).expect("a string takes every write"),
            _ => out.push(character),
        }
    }
    out + "\""
}
