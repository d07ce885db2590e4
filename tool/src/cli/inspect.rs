//! What `inspect` prints.

use xorsketch::Estimate;
use xorsketch_tool::{Reading, SketchFile};

use crate::status::Result;

pub fn facts(sketch: &SketchFile) -> Result<Vec<(&'static str, String)>> {
    let params = sketch.params();
    let state = match sketch.cut_from() {
        None => "whole, and passes its checks".to_owned(),
        Some(buckets) => format!(
            "cut short: {} of {buckets} buckets are here, and make a smaller sketch",
            params.buckets()
        ),
    };
    let layout = match params.min_buckets() == params.hashes() {
        _ if params.is_compact() => "compact",
        true => "foldable",
        false => "uniform",
    };
    let keys = match sketch.estimate()? {
        Estimate { about: Some(about), .. } => format!("about {about}"),
        Estimate { at_least, .. } => format!("at least {at_least}"),
    };
    let columns: Vec<_> = sketch.columns().map(|(name, kind)| format!("{name} ({kind})")).collect();
    let facts = [
        ("version", sketch.version().to_string()),
        ("state", state),
        ("capacity", params.capacity().to_string()),
        ("buckets", params.buckets().to_string()),
        ("layout", layout.to_owned()),
        ("hashes", params.hashes().to_string()),
        ("seed", params.seed().to_string()),
        ("key type", format!("{}-bit", 8 * sketch.key_bytes())),
        ("keys", keys),
        ("format", sketch.format().map_or("bare keys", |format| format.name()).to_owned()),
        ("options", sketch.reading().map(flags).unwrap_or_default()),
        ("records", sketch.records().map(|records| records.to_string()).unwrap_or_default()),
        ("columns", columns.join(", ")),
    ];
    Ok(facts.into_iter().filter(|(_, value)| !value.is_empty()).collect())
}

/// The flags that would give this reading again.
fn flags(reading: &Reading) -> String {
    let switches = [
        ("--raw", reading.raw),
        ("--no-header", reading.no_header),
        ("--strict-nulls", reading.strict_nulls),
        ("--trim", reading.trim),
        ("--normalize", reading.normalize),
    ];
    let values = [
        ("--duplicates", Vec::from_iter(reading.duplicates.map(|how| how.to_string()))),
        ("--dialect", Vec::from_iter(reading.dialect.map(|dialect| dialect.to_string()))),
        ("--rename", reading.renames.iter().map(|(old, new)| format!("{old}={new}")).collect()),
        ("--encoding", Vec::from_iter(reading.encoding.clone())),
        ("--skip-rows", Vec::from_iter(reading.skip_rows.map(|rows| rows.to_string()))),
        ("--delimiter", Vec::from_iter(reading.delimiter.map(|byte| char::from(byte).to_string()))),
        ("--ids", Vec::from_iter(reading.ids.clone())),
        ("--columns", reading.columns.clone()),
        ("--ignore-columns", reading.ignore_columns.clone()),
        ("--exclude", reading.excludes.clone()),
        ("--null", reading.nulls.clone()),
        ("--as", reading.types.iter().map(|(column, kind)| format!("{column}={kind}")).collect()),
    ];
    let switches = switches.into_iter().filter(|&(_, on)| on).map(|(flag, _)| flag.to_owned());
    let values = values.iter().flat_map(|(flag, values)| {
        values.iter().map(move |value| format!("{flag} {}", shlex::try_quote(value).unwrap_or(value.into())))
    });
    switches.chain(values).collect::<Vec<_>>().join(" ")
}
