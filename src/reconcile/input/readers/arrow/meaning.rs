//! What types and footers say of a column's values, beyond what is compared.
//!
//! The types that are known to mean just what they store are listed. All others get a meaning in words, so that
//! two sides can be told to differ in it.

use arrow_schema::{DataType, Field, Schema};
use parquet::basic::{ConvertedType, LogicalType};
use parquet::schema::types::Type;
use serde_json::Value;

use super::leaves::leaves;
use super::pandas;
use super::types::{children, plain};
use crate::reconcile::input::keys::Sense;
use crate::reconcile::input::values::Detail;

const PLAIN_EXTENSIONS: [&str; 3] = ["arrow.uuid", "arrow.json", pandas::PERIOD];
const PLAIN_SPARK_TYPES: [&str; 17] = [
    "boolean",
    "byte",
    "short",
    "integer",
    "long",
    "float",
    "double",
    "decimal",
    "string",
    "char",
    "varchar",
    "binary",
    "date",
    "timestamp",
    "timestamp_ntz",
    "time",
    "void",
];
const SPARK_SCHEMA: &str = "org.apache.spark.sql.parquet.row.metadata";
const SPARK_VERSION: &str = "org.apache.spark.version";
const SPARK_LEGACY_KEYS: [&str; 2] = ["org.apache.spark.legacyDateTime", "org.apache.spark.legacyINT96"];

/// What the footers of one table say.
pub(super) struct Footers {
    spark: Value,
    geo: Value,
    has_julian_dates: bool,
}

impl Footers {
    pub(super) fn of<'a>(get: impl Fn(&str) -> Option<&'a str>) -> Self {
        let json = |key| get(key).and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
        // Before its version 3, Spark had no other calendar, and so did not name it.
        let is_old_spark =
            get(SPARK_VERSION).is_some_and(|version| version.starts_with("2.") || version.starts_with("1."));
        let has_julian_dates = is_old_spark || SPARK_LEGACY_KEYS.iter().any(|key| get(key).is_some());
        Self { spark: json(SPARK_SCHEMA), geo: json("geo"), has_julian_dates }
    }

    pub(super) fn of_schema(schema: &Schema) -> Self {
        Self::of(|key| schema.metadata().get(key).map(String::as_str))
    }

    /// `at` is the column's place, and `stored` its type if the file is Parquet.
    pub(super) fn sense(&self, at: usize, field: &Field, stored: Option<&Type>) -> Sense {
        let mut meanings = Vec::new();
        self.add_arrow(field, &mut meanings);
        if let Some(stored) = stored {
            add_parquet(stored, &mut meanings);
        }
        // A tool that rewrites a table may leave Spark's footer behind, with columns that have moved.
        let spark = &self.spark["fields"][at];
        let spark = if spark["name"] == **field.name() { &spark["type"] } else { &Value::Null };
        add_spark(spark, &mut meanings);
        if let geo @ Value::Object(_) = &self.geo["columns"][field.name()] {
            let [crs, edges, epoch] = ["crs", "edges", "epoch"].map(|setting| &geo[setting]);
            let crs = if crs["id"].is_null() { crs } else { &crs["id"] };
            meanings.push(format!("geometry with crs {crs}, edges {edges} and epoch {epoch}"));
            if let Some(encoding) = geo["encoding"].as_str().filter(|&encoding| encoding != "WKB") {
                meanings.push(format!("the encoding {encoding}"));
            }
        }
        meanings.sort();
        meanings.dedup();
        let detail = if spark == "timestamp" { Detail::Instant } else { detail(field) };
        Sense { detail, meaning: meanings.join(", "), leaves: leaves(field, stored) }
    }

    fn add_arrow(&self, field: &Field, meanings: &mut Vec<String>) {
        if let Some(name) = field.extension_type_name().filter(|name| !PLAIN_EXTENSIONS.contains(name)) {
            let settings = field.extension_type_metadata().unwrap_or_default();
            meanings.push(format!("{name} {settings}").trim_end().to_owned());
        }
        if let Some(frequency) = pandas::frequency(field).filter(|frequency| !pandas::is_printed(frequency)) {
            meanings.push(format!("the numbers of pandas' periods of {frequency}"));
        }
        match plain(field.data_type()) {
            DataType::Date32 | DataType::Timestamp(..) if self.has_julian_dates => {
                meanings.push("Spark's legacy calendar, which is Julian before 1582".to_owned());
            }
            DataType::Union(members, _) => {
                let names = Vec::from_iter(members.iter().map(|(_, member)| member.name().as_str()));
                meanings.push(format!("union of {}", names.join(" and ")));
                members.iter().for_each(|(_, member)| self.add_arrow(member, meanings));
            }
            other => children(other).iter().for_each(|child| self.add_arrow(child, meanings)),
        }
    }
}

fn add_parquet(column: &Type, meanings: &mut Vec<String>) {
    let info = column.get_basic_info();
    match info.logical_type_ref() {
        None if info.converted_type() == ConvertedType::BSON => meanings.push("bson".to_owned()),
        None
        | Some(
            LogicalType::String
            | LogicalType::Enum
            | LogicalType::Json
            | LogicalType::Uuid
            | LogicalType::Map
            | LogicalType::List
            | LogicalType::Integer { .. }
            | LogicalType::Decimal { .. }
            | LogicalType::Float16
            | LogicalType::Date
            | LogicalType::Time { .. }
            | LogicalType::Timestamp { .. }
            // This is the type of a column that is always null.
            | LogicalType::Unknown,
        ) => {}
        Some(LogicalType::Variant { .. }) => meanings.push("variant".to_owned()),
        Some(other) => meanings.push(format!("{other:?}")),
    }
    if column.is_group() {
        column.get_fields().iter().for_each(|child| add_parquet(child, meanings));
    }
}

fn add_spark(of: &Value, meanings: &mut Vec<String>) {
    match of {
        Value::String(name) if !PLAIN_SPARK_TYPES.contains(&name.split('(').next().unwrap_or(name)) => {
            meanings.push(name.clone());
        }
        Value::Object(_) if of["type"] == "udt" => meanings.push(format!("Spark's type {}", of["pyClass"])),
        Value::Object(_) => {
            let fields = of["fields"].as_array().into_iter().flatten().map(|field| &field["type"]);
            let children = ["elementType", "keyType", "valueType"].map(|child| &of[child]);
            fields.chain(children).for_each(|child| add_spark(child, meanings));
        }
        _ => {}
    }
}

fn detail(field: &Field) -> Detail {
    match *plain(field.data_type()) {
        _ if field.extension_type_name() == Some("arrow.bool8") => Detail::Boolean,
        DataType::Decimal32(_, scale)
        | DataType::Decimal64(_, scale)
        | DataType::Decimal128(_, scale)
        | DataType::Decimal256(_, scale) => Detail::Scale(scale.max(0) as u8),
        DataType::Timestamp(_, Some(_)) => Detail::Instant,
        DataType::Duration(_) => Detail::Duration,
        DataType::Float16 => Detail::Half,
        ref other if holds_uuids(other) => Detail::Uuids,
        _ => Detail::None,
    }
}

fn holds_uuids(of: &DataType) -> bool {
    let is_or_holds = |child: &DataType| *child == DataType::FixedSizeBinary(16) || holds_uuids(child);
    children(of).iter().any(|child| is_or_holds(plain(child.data_type())))
}
