//! The names and types inside a column, which two typed tables may not have alike although their values are.

use arrow_schema::{DataType, Field};
use parquet::basic::{LogicalType, Type as Physical};
use parquet::schema::types::Type;

use super::types::{children, plain};
use crate::input::keys::Leaf;

/// `stored` is the column's type if the file is Parquet. Spark's INT96 is an instant, and that of others has no zone.
pub(super) fn leaves(field: &Field, stored: Option<&Type>, is_by_spark: bool) -> Vec<Leaf> {
    let mut primitives = Vec::new();
    stored.into_iter().for_each(|column| add_primitives(column, &mut primitives));
    let mut leaves = Vec::new();
    let mut primitives = primitives.into_iter();
    add_leaves(field, "", &mut |leaf| type_name(leaf, primitives.next(), is_by_spark), &mut leaves);
    // Only the zone of a time of day is not among what a plain column says of itself.
    if children(plain(field.data_type())).is_empty() {
        leaves.retain(|leaf| leaf.type_name.starts_with(TIME_OF_DAY));
    }
    leaves
}

const TIME_OF_DAY: &str = "time of day";

fn add_primitives<'a>(column: &'a Type, primitives: &mut Vec<&'a Type>) {
    if column.is_group() {
        column.get_fields().iter().for_each(|child| add_primitives(child, primitives));
    } else {
        primitives.push(column);
    }
}

fn add_leaves(field: &Field, path: &str, type_of: &mut dyn FnMut(&Field) -> String, leaves: &mut Vec<Leaf>) {
    match plain(field.data_type()) {
        DataType::Struct(members) => {
            for member in members {
                add_leaves(member, &format!("{path}.{}", member.name()), type_of, leaves);
            }
        }
        // Writers name the items of lists and maps as they like.
        DataType::Map(entries, _) => {
            for (part, name) in children(entries.data_type()).iter().zip(["key", "value"]) {
                add_leaves(part, &format!("{path}[{name}]"), type_of, leaves);
            }
        }
        other => match children(other) {
            [item] => add_leaves(item, &format!("{path}[]"), type_of, leaves),
            _ => leaves.push(Leaf { path: path.to_owned(), type_name: type_of(field) }),
        },
    }
}

/// Empty unless a type says more than its kind does.
fn type_name(leaf: &Field, stored: Option<&Type>, is_by_spark: bool) -> String {
    let zoned =
        |name: &str, has_zone: bool| if has_zone { format!("{name} with a zone") } else { name.to_owned() };
    match (plain(leaf.data_type()), stored.and_then(|stored| stored.get_basic_info().logical_type_ref())) {
        _ if stored.is_some_and(|stored| stored.get_physical_type() == Physical::INT96) => {
            zoned("timestamp", is_by_spark)
        }
        (DataType::Timestamp(_, zone), _) => zoned("timestamp", zone.is_some()),
        (DataType::Duration(_), _) => "duration".to_owned(),
        (_, Some(LogicalType::Time(time))) => zoned(TIME_OF_DAY, time.is_adjusted_to_u_t_c),
        (DataType::Time32(_) | DataType::Time64(_), _) => TIME_OF_DAY.to_owned(),
        (_, Some(LogicalType::Uuid)) => "uuid".to_owned(),
        _ if leaf.extension_type_name() == Some("arrow.uuid") => "uuid".to_owned(),
        (of, _) if of.is_binary() || *of == DataType::FixedSizeBinary(16) => "bytes".to_owned(),
        _ => String::new(),
    }
}
