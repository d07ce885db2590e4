//! For every type: the smallest change is found, and another format or dialect is none.

use std::sync::Arc;

use arrow_array::builder::{BinaryBuilder, Int64Builder, ListBuilder, MapBuilder, StringBuilder};
use arrow_array::types::{Float64Type, Int8Type, IntervalMonthDayNano};
use arrow_array::*;
use arrow_ipc::writer::FileWriter;
use fastrand::Rng;

use crate::parquet::parquet;
use crate::support::Folder;

/// One value as an array, and as a database would print it. With `step` 1 it is the next one.
type Sample = fn(&mut Rng, i64) -> (ArrayRef, String);

macro_rules! integer {
    ($array:ident, $type:ident) => {
        |rng, step| {
            let value = rng.$type(..$type::MAX) + $type::try_from(step).unwrap();
            (Arc::new($array::from(vec![value])), value.to_string())
        }
    };
}

/// A count of `10^-digits` seconds within a day.
macro_rules! timed {
    ($array:ident, $digits:literal, $prefix:literal) => {
        |rng, step| {
            let (unit, count) = (10_i64.pow($digits), rng.i64(0..86_399 * 10_i64.pow($digits)) + step);
            let (seconds, fraction) = (count / unit, (unit + count % unit).to_string());
            let text = format!(
                "{}{}:{:02}:{:02}.{}0",
                $prefix,
                seconds / 3600,
                seconds / 60 % 60,
                seconds % 60,
                &fraction[1..]
            );
            (Arc::new($array::from_iter_values([count as _])), text)
        }
    };
}

fn text(rng: &mut Rng, step: i64) -> String {
    let mut text: String = (0..rng.usize(..8))
        .map(|_| rng.choice("aN\\\"',;\t\n\r {}é0".chars().collect::<Vec<_>>()).unwrap())
        .collect();
    text.push_str(&" ".repeat(step as usize));
    text
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn double(rng: &mut Rng, step: i64) -> f64 {
    f64::from_bits(rng.u64(..0x7fe << 52) + step as u64) * if rng.bool() { 1.0 } else { -1.0 }
}

const SAMPLES: &[Sample] = &[
    integer!(Int8Array, i8),
    integer!(Int16Array, i16),
    integer!(Int32Array, i32),
    integer!(Int64Array, i64),
    integer!(UInt8Array, u8),
    integer!(UInt32Array, u32),
    integer!(UInt64Array, u64),
    timed!(TimestampSecondArray, 0, "1970-01-01T"),
    timed!(TimestampMillisecondArray, 3, "01-Jan-1970 "),
    timed!(TimestampMicrosecondArray, 6, "1970/1/1 "),
    timed!(TimestampNanosecondArray, 9, "1970-01-01 "),
    timed!(Time32MillisecondArray, 3, ""),
    timed!(Time64NanosecondArray, 9, ""),
    timed!(DurationMicrosecondArray, 6, "0 days "),
    |_, step| (Arc::new(BooleanArray::from(vec![step == 1])), ["f", "t"][step as usize].into()),
    |rng, step| {
        let value = double(rng, step);
        (
            Arc::new(Float64Array::from(vec![value])),
            if rng.bool() { format!("{value:e}") } else { format!("{value:.19e}") },
        )
    },
    |rng, step| {
        let value = f32::from_bits(rng.u32(..0xfe << 23) + step as u32);
        (Arc::new(Float32Array::from(vec![value])), value.to_string())
    },
    |rng, step| {
        let digits = (rng.i128(..) >> rng.u32(4..120)) + i128::from(step);
        (
            Arc::new(Decimal128Array::from(vec![digits]).with_precision_and_scale(38, 9).unwrap()),
            format!("{digits}e-9"),
        )
    },
    |rng, step| {
        let digits = format!("{}{:030}", rng.u128(1..), rng.i64(0..i64::MAX) + step);
        let array = Decimal256Array::from_iter_values([digits.parse().unwrap()]);
        (Arc::new(array.with_precision_and_scale(76, 30).unwrap()), format!("{digits}e-30"))
    },
    |rng, step| {
        let day = rng.i32(0..30) + step as i32;
        (Arc::new(Date32Array::from(vec![day])), format!("Jan {} 1970", day + 1))
    },
    |rng, step| {
        let text = text(rng, step);
        (Arc::new(LargeStringArray::from(vec![&*text])), text)
    },
    |rng, step| {
        let text = text(rng, step);
        (Arc::new(DictionaryArray::<Int8Type>::from_iter([&*text])), text)
    },
    |rng, step| {
        let bytes = [rng.u8(..), rng.u8(..), rng.u8(..255) + step as u8];
        (Arc::new(BinaryArray::from(vec![&bytes[..]])), format!("X'{}'", hex(&bytes)))
    },
    |rng, step| {
        let values = [Some(double(rng, step)), None];
        let text = format!("{{{:e},NULL}}", values[0].unwrap());
        (Arc::new(ListArray::from_iter_primitive::<Float64Type, _, _>([Some(values)])), text)
    },
    |rng, step| {
        let (mut list, bytes) = (ListBuilder::new(BinaryBuilder::new()), [rng.u8(128..)]);
        // The next value is the spelling of this one.
        let bytes = if step == 0 { bytes.to_vec() } else { format!("\\x{}", hex(&bytes)).into_bytes() };
        list.append_value([Some(&bytes)]);
        (Arc::new(list.finish()), format!("{{\"\\\\x{}\"}}", hex(&bytes)))
    },
    |rng, step| {
        let (mut map, key, value) = (
            MapBuilder::new(None, StringBuilder::new(), Int64Builder::new()),
            text(rng, 0),
            rng.i64(..i64::MAX) + step,
        );
        map.keys().append_value(&key);
        map.values().append_value(value);
        map.append(true).unwrap();
        (Arc::new(map.finish()), format!("{{ {}: {value} }}", serde_json::json!(key)))
    },
    |rng, step| {
        let (first, second) = (text(rng, step), text(rng, 0));
        let field = |text: &str| Arc::new(StringArray::from(vec![text])) as ArrayRef;
        let array = StructArray::try_from(vec![("x", field(&first)), ("X", field(&second))]).unwrap();
        (Arc::new(array), serde_json::json!({ "X": second, "x": first }).to_string())
    },
    // Parquet has no such type, so this one comes last.
    |rng, step| {
        let (months, days) = (rng.i32(0..99) + step as i32, rng.i32(-9..9));
        let array = IntervalMonthDayNanoArray::from(vec![IntervalMonthDayNano::new(months, days, 1000)]);
        (Arc::new(array), format!("{} years {} mons {days} days 00:00:00.000001", months / 12, months % 12))
    },
];

/// A row of values and a row of nulls in each format, by its name and options.
fn formats(columns: &[(ArrayRef, String)]) -> Vec<(&'static str, &'static str, Vec<u8>)> {
    let names: Vec<String> = (0..columns.len()).map(|at| format!("c{at}")).collect();
    let with_null = |(array, _): &(ArrayRef, _)| {
        arrow_select::concat::concat(&[array, &new_null_array(array.data_type(), 1)]).unwrap()
    };
    let arrays = Vec::from_iter(names.iter().map(String::as_str).zip(columns.iter().map(with_null)));
    let batch = RecordBatch::try_from_iter(arrays.clone()).unwrap();
    let mut ipc = FileWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    ipc.write(&batch).unwrap();

    let table = |delimiter: &str, null: &str, field: &dyn Fn(&str) -> String| {
        let values = Vec::from_iter(columns.iter().map(|(_, text)| field(text)));
        [
            names.join(delimiter),
            values.join(delimiter),
            vec![null; names.len()].join(delimiter),
            String::new(),
        ]
        .join("\n")
        .into_bytes()
    };
    let escaped = |text: &str| text.replace('\\', "\\\\");
    let object: serde_json::Map<_, _> =
        names.iter().cloned().zip(columns.iter().map(|(_, text)| text.as_str().into())).collect();
    vec![
        ("t.arrow", "", ipc.into_inner().unwrap()),
        ("t.parquet", "--ignore-columns LAST", parquet(arrays[..arrays.len() - 1].to_vec())),
        ("t.csv", "", table(",", "", &|text| format!("\"{}\"", text.replace('"', "\"\"")))),
        (
            "spark",
            "--b-dialect spark",
            table(",", "", &|text| format!("\"{}\"", escaped(text).replace('"', "\\\""))),
        ),
        (
            "pg",
            "--b-dialect postgres",
            table("\t", "\\N", &|text| {
                escaped(text).replace('\t', "\\t").replace('\n', "\\n").replace('\r', "\\r")
            }),
        ),
        (
            "my",
            "--b-dialect mysql",
            table("\t", "\\N", &|text| escaped(text).replace('\t', "\\\t").replace('\n', "\\\n")),
        ),
        ("t.jsonl", "", format!("{}\n{{}}\n", serde_json::Value::from(object)).into_bytes()),
    ]
}

#[test]
fn the_smallest_step_is_found_and_another_format_is_no_difference() {
    let (folder, last) = (Folder::new(), SAMPLES.len() - 1);
    for round in 0..3 * SAMPLES.len() {
        let (stepped, seed) = (round % SAMPLES.len(), |at: usize| Rng::with_seed((100 * round + at) as u64));
        let table = |step: i64| {
            formats(&Vec::from_iter(
                SAMPLES
                    .iter()
                    .enumerate()
                    .map(|(at, sample)| sample(&mut seed(at), step * i64::from(at == stepped))),
            ))
        };
        let (same, changed) = (table(0), table(1));
        folder.write("ours", &same[0].2);
        // Each round takes some of the formats, so that every type meets every one.
        for at in [round / SAMPLES.len() * 2, round / SAMPLES.len() * 2 + 1, 6] {
            let (name, options) = (same[at].0, same[at].1.replace("LAST", &format!("c{last}")));
            folder.write(name, &same[at].2);
            folder.run(&format!("diff ours {name} {options}")).is_same();
            folder.write(name, &changed[at].2);
            if stepped != last || name != "t.parquet" {
                assert_eq!(
                    folder.run(&format!("diff ours {name} {options}")).sides(),
                    (1, 1),
                    "c{stepped} in {name}"
                );
            }
        }
    }
}
