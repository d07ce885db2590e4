//! What pandas keeps in metadata alone: the frequency of periods, and an evenly spaced index.

use arrow_schema::{Field, Schema};
use serde_json::Value;

use crate::input::values::time;

pub(super) const PERIOD: &str = "pandas.period";

/// The frequency of a column of periods, under its present name.
pub(super) fn frequency(field: &Field) -> Option<String> {
    field.extension_type_name().filter(|&name| name == PERIOD)?;
    let settings: Value = serde_json::from_str(field.extension_type_metadata()?).ok()?;
    let frequency = settings["freq"].as_str()?;
    let renamed = [("H", "h"), ("T", "min"), ("S", "s"), ("L", "ms"), ("U", "us"), ("N", "ns")];
    let renamed = renamed.into_iter().find(|&(old, _)| old == frequency).map_or(frequency, |(_, new)| new);
    Some(renamed.strip_prefix("A-").map_or_else(|| renamed.to_owned(), |month| format!("Y-{month}")))
}

/// Whether [`period`] gives the text that pandas has for this frequency.
pub(super) fn is_printed(frequency: &str) -> bool {
    ["Y-DEC", "Q-DEC", "M", "D"].contains(&frequency)
}

/// Years, quarters, months and days as pandas prints them. `None` is its NaT.
pub(super) fn period(ordinal: i64, frequency: &str) -> Option<String> {
    let split = |each_year: i64| {
        (1970 + i128::from(ordinal.div_euclid(each_year)), ordinal.rem_euclid(each_year) + 1)
    };
    let mut text = String::new();
    match frequency {
        _ if ordinal == i64::MIN => return None,
        "Y-DEC" => text = split(1).0.to_string(),
        "Q-DEC" => text = format!("{}Q{}", split(4).0, split(4).1),
        "M" => text = format!("{}-{:02}", split(12).0, split(12).1),
        "D" => time::spell_date(ordinal, &mut text),
        _ => text = format!("period {ordinal} of {frequency}"),
    }
    Some(text)
}

/// A named `RangeIndex`. One without a name is only the order of the rows.
#[derive(Clone)]
pub(super) struct RangeIndex {
    pub(super) name: String,
    start: i64,
    step: i64,
    rows: u64,
}

impl RangeIndex {
    pub(super) fn of(schema: &Schema) -> Option<Self> {
        let settings: Value = serde_json::from_str(schema.metadata().get("pandas")?).ok()?;
        let range = Some(&settings["index_columns"][0]).filter(|index| index["kind"] == "range")?;
        let name = match &range["name"] {
            Value::Null => return None,
            name => name.as_str().map_or_else(|| name.to_string(), str::to_owned),
        };
        let [start, stop, step] =
            [range["start"].as_i64()?, range["stop"].as_i64()?, range["step"].as_i64()?];
        let rows = (step != 0).then(|| stop.abs_diff(start).div_ceil(step.unsigned_abs()))?;
        Some(Self { name, start, step, rows })
    }

    /// Whether it can be one more column of a table of so many rows. That of a whole dataset fits none of its parts.
    pub(super) fn fits(&self, schema: &Schema, rows: u64) -> bool {
        self.rows == rows && schema.column_with_name(&self.name).is_none()
    }

    pub(super) fn words(&self) -> String {
        format!("{:?}, from {} in steps of {},", self.name, self.start, self.step)
    }

    pub(super) fn at(&self, row: u64) -> i64 {
        self.start.wrapping_add(self.step.wrapping_mul(row as i64))
    }
}
