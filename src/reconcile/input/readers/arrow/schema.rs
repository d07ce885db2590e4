//! From Arrow's types to fields, kinds and nestings.

use std::sync::Arc;

use arrow_schema::{DataType, FieldRef, Schema};

use super::mend::Mending;
use crate::reconcile::compat::Revision;
use crate::reconcile::input::keys::{Field, Shape};
use crate::reconcile::input::reading::Reading;
use crate::reconcile::input::values::json::MAX_DEPTH;
use crate::reconcile::input::values::{Kind, Nesting, name};
use crate::reconcile::note::Remark;
use crate::reconcile::support::job::{Error, Result};

/// The columns of a table that has been mended. `shape` hears of what was revised or left out.
pub(super) fn fields(
    part: &str,
    stored: &Schema,
    mending: &Mending,
    reading: &Reading,
    shape: &mut Shape,
) -> Result<Vec<Field>> {
    mending.revisions().into_iter().for_each(|revision| shape.revise(revision));
    let field = |(number, field): (usize, &FieldRef)| {
        survey(part, field, 0, shape);
        let is_uuid = field.extension_type_name() == Some("arrow.uuid");
        Field {
            name: if reading.no_header { number.to_string() } else { field.name().clone() },
            kind: Some(if is_uuid { Kind::Uuid } else { kind(field.data_type()) }),
            nesting: Some(nesting(field.data_type()))
                .filter(|nesting| !matches!(nesting, Nesting::Scalar(_))),
        }
    };
    Ok((1..).zip(mending.schema(stored)?.fields()).map(field).collect())
}

pub(super) fn check_depth(schema: &Schema) -> Result<()> {
    fn is_within(of: &DataType, depth: usize) -> bool {
        let fits = |child: &DataType| depth > 0 && is_within(child, depth - 1);
        match of {
            DataType::Dictionary(_, values) => fits(values),
            DataType::RunEndEncoded(_, values) => fits(values.data_type()),
            DataType::Union(fields, _) => fields.iter().all(|(_, field)| fits(field.data_type())),
            _ => children(of).iter().all(|child| fits(child.data_type())),
        }
    }
    match schema
        .fields()
        .iter()
        .find(|field| !is_within(field.data_type(), MAX_DEPTH))
        .map(|field| field.name())
    {
        Some(name) => Err(Error::input(format!(
            "column {name:?} nests past the limit of {MAX_DEPTH} levels; flatten it"
        ))),
        None => Ok(()),
    }
}

/// The fields of a list, map or struct.
pub(super) fn children(of: &DataType) -> &[FieldRef] {
    match of {
        DataType::List(child)
        | DataType::LargeList(child)
        | DataType::ListView(child)
        | DataType::LargeListView(child)
        | DataType::FixedSizeList(child, _)
        | DataType::Map(child, _) => std::slice::from_ref(child),
        DataType::Struct(fields) => fields,
        _ => &[],
    }
}

/// A list, map or struct with other types for its [`children`].
pub(super) fn with_children(of: &DataType, types: impl IntoIterator<Item = DataType>) -> DataType {
    let fields: Vec<FieldRef> =
        children(of).iter().zip(types).map(|(field, to)| retyped(field, to)).collect();
    let child = || Arc::clone(&fields[0]);
    match *of {
        DataType::List(_) => DataType::List(child()),
        DataType::LargeList(_) => DataType::LargeList(child()),
        DataType::ListView(_) => DataType::ListView(child()),
        DataType::LargeListView(_) => DataType::LargeListView(child()),
        DataType::FixedSizeList(_, len) => DataType::FixedSizeList(child(), len),
        DataType::Map(_, sorted) => DataType::Map(child(), sorted),
        DataType::Struct(_) => DataType::Struct(fields.into()),
        _ => of.clone(),
    }
}

pub(super) fn retyped(field: &FieldRef, to: DataType) -> FieldRef {
    Arc::new(field.as_ref().clone().with_data_type(to))
}

/// The type of the values behind a dictionary or runs.
fn plain(of: &DataType) -> &DataType {
    match of {
        DataType::Dictionary(_, values) => plain(values),
        DataType::RunEndEncoded(_, values) => plain(values.data_type()),
        _ => of,
    }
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
    if let (Some(extension), Some(settings)) = (field.extension_type_name(), field.extension_type_metadata())
        && !["", "{}"].contains(&settings)
        && extension != super::pandas::PERIOD
    {
        shape.note(
            part,
            Remark::ExtensionSettings { column: field.name().clone(), extension: extension.to_owned() },
        );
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
