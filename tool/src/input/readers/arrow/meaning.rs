//! What types and footers say of a column's values, beyond what is compared.
//!
//! The types that are known to mean just what they store are listed. All others get a meaning in words, so that
//! two sides can be told to differ in it.

use std::collections::BTreeMap;

use arrow_schema::{DataType, Field, Schema};
use parquet::basic::{ConvertedType, LogicalType, Type as Physical};
use parquet::schema::types::Type;
use serde_json::{Map, Value};

use super::leaves::leaves;
use super::pandas;
use super::types::{children, plain};
use crate::input::keys::Sense;
use crate::input::values::Detail;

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
const JULIAN: &str = "Spark's legacy calendar, which is Julian before 1582";

/// GeoParquet's settings that only sum up a column's values, and those that mean what their absence does.
const GEO_SUMMARIES: [&str; 3] = ["bbox", "covering", "geometry_types"];
const GEO_DEFAULTS: [(&str, &str); 2] = [("encoding", "WKB"), ("edges", "planar")];

/// What the footers of one table say.
pub(super) struct Footers {
    spark: Value,
    geo: Value,
    is_by_spark: bool,
    has_julian_dates: bool,
    has_julian_int96: bool,
}

impl Footers {
    pub(super) fn of<'a>(get: impl Fn(&str) -> Option<&'a str>) -> Self {
        let json = |key| get(key).and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
        // Spark had no other calendar before 3.0, or for INT96 before 3.1, and so did not name it. Before 2.4.1 it did
        // not name its version either.
        let is_by_spark = get(SPARK_VERSION).or(get(SPARK_SCHEMA)).is_some();
        let version = get(SPARK_VERSION).unwrap_or_default();
        let has_julian_dates = ["1.", "2."].iter().any(|old| version.starts_with(old))
            || SPARK_LEGACY_KEYS.iter().any(|key| get(key).is_some());
        let has_julian_int96 =
            has_julian_dates || version.starts_with("3.0.") || is_by_spark && version.is_empty();
        Self { spark: json(SPARK_SCHEMA), geo: json("geo"), is_by_spark, has_julian_dates, has_julian_int96 }
    }

    pub(super) fn of_schema(schema: &Schema) -> Self {
        Self::of(|key| schema.metadata().get(key).map(String::as_str))
    }

    /// `at` is the column's place, and `stored` its type if the file is Parquet.
    pub(super) fn sense(&self, at: usize, field: &Field, stored: Option<&Type>) -> Sense {
        let mut meanings = Vec::new();
        self.add_arrow(field, &mut meanings);
        if let Some(stored) = stored {
            add_parquet(stored, self.has_julian_int96, &mut meanings);
        }
        // A tool that rewrites a table may leave Spark's footer behind, with columns that have moved.
        let spark = &self.spark["fields"][at];
        let spark = if spark["name"] == **field.name() { &spark["type"] } else { &Value::Null };
        add_spark(spark, &mut meanings);
        if let Value::Object(settings) = &self.geo["columns"][field.name()] {
            meanings.push(geometry(settings));
        }
        meanings.sort();
        meanings.dedup();
        let detail = if spark == "timestamp" { Detail::Instant } else { detail(field) };
        Sense { detail, meaning: meanings.join(", "), leaves: leaves(field, stored, self.is_by_spark) }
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
                meanings.push(JULIAN.to_owned());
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

/// All settings of a GeoParquet column, known or not. A `crs` of null is unknown, and a missing one is WGS 84.
fn geometry(settings: &Map<String, Value>) -> String {
    let mut words = vec![match settings.get("crs") {
        None => "crs missing, which is OGC:CRS84".to_owned(),
        Some(crs) => format!("crs {}", crs.get("id").unwrap_or(crs)),
    }];
    for (name, value) in BTreeMap::from_iter(settings) {
        let is_default = GEO_DEFAULTS.iter().any(|(own, default)| own == name && value == default);
        if name != "crs" && !is_default && !value.is_null() && !GEO_SUMMARIES.contains(&name.as_str()) {
            words.push(format!("{name} {value}"));
        }
    }
    format!("geometry with {}", words.join(" and "))
}

fn add_parquet(column: &Type, has_julian_int96: bool, meanings: &mut Vec<String>) {
    if has_julian_int96 && column.is_primitive() && column.get_physical_type() == Physical::INT96 {
        meanings.push(JULIAN.to_owned());
    }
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
        column.get_fields().iter().for_each(|child| add_parquet(child, has_julian_int96, meanings));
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
