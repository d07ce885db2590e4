//! Walking and rebuilding Arrow's nested types.

use std::sync::Arc;

use arrow_schema::{DataType, FieldRef, Schema};

use crate::input::values::json::MAX_DEPTH;
use crate::support::job::{Error, Result};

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
pub(super) fn plain(of: &DataType) -> &DataType {
    match of {
        DataType::Dictionary(_, values) => plain(values),
        DataType::RunEndEncoded(_, values) => plain(values.data_type()),
        _ => of,
    }
}
