//! From Arrow's types to fields, kinds and nestings.

use arrow_schema::{DataType, FieldRef, Schema};

use super::mend::Mending;
use super::types::{children, plain};
use crate::compat::Revision;
use crate::input::keys::{Field, Sense, Shape};
use crate::input::reading::Reading;
use crate::input::values::{Kind, Nesting, name};
use crate::note::Remark;
use crate::support::job::Result;

/// The columns of a table that has been mended. `shape` hears of what was revised or left out.
pub(super) fn fields(
    part: &str,
    stored: &Schema,
    mending: &Mending,
    reading: &Reading,
    shape: &mut Shape,
) -> Result<Vec<Field>> {
    mending.revisions().into_iter().for_each(|revision| shape.revise(revision));
    if let Some(index) = &mending.left_out {
        shape.note(part, Remark::IndexLeftOut(index.words()));
    }
    let field = |(number, field): (usize, &FieldRef)| {
        survey(part, field, 0, shape);
        let is_uuid = field.extension_type_name() == Some("arrow.uuid");
        Field {
            name: if reading.no_header { number.to_string() } else { field.name().clone() },
            kind: Some(if is_uuid { Kind::Uuid } else { kind(field.data_type()) }),
            nesting: Some(nesting(field.data_type()))
                .filter(|nesting| !matches!(nesting, Nesting::Scalar(_))),
            sense: Sense::default(),
        }
    };
    Ok((1..).zip(mending.schema(stored)?.fields()).map(field).collect())
}

fn survey(part: &str, field: &FieldRef, depth: usize, shape: &mut Shape) {
    let of = plain(field.data_type());
    if depth > 0 && kind(of) == Kind::Bytes {
        shape.revise(Revision::NestedBytes);
    }
    let names = children(of).iter().map(|child| child.name().as_str());
    if !name::keys(names.clone()).into_iter().eq(names.map(name::loose)) {
        shape.revise(Revision::StructNames);
    }
    if depth > 0 && matches!(of, DataType::Union(..)) {
        shape.note(part, Remark::NestedUnion);
    }
    match of {
        DataType::Union(fields, _) => fields.iter().for_each(|(_, child)| survey(part, child, depth, shape)),
        _ => children(of).iter().for_each(|child| survey(part, child, depth + 1, shape)),
    }
}

fn nesting(of: &DataType) -> Nesting {
    let child = |field: &FieldRef| nesting(field.data_type());
    match (plain(of), children(plain(of))) {
        (DataType::Interval(_), _) => Nesting::Interval,
        (DataType::Struct(_), fields) => {
            let keys = name::keys(fields.iter().map(|field| field.name().as_str()));
            Nesting::Struct(keys.into_iter().zip(fields.iter().map(child)).collect())
        }
        (DataType::Map(..), [entries]) => match children(entries.data_type()) {
            [key, value] => Nesting::Map(Box::new([child(key), child(value)])),
            _ => Nesting::Scalar(Kind::Text),
        },
        (_, [item]) => Nesting::List(Box::new(child(item))),
        _ => Nesting::Scalar(kind(of)),
    }
}

fn kind(of: &DataType) -> Kind {
    match plain(of) {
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
        other if other.is_numeric() => Kind::Number,
        _ => Kind::Text,
    }
}
