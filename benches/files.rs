//! Whole jobs of the tool, for their flamegraphs. `perf/files.py` and `perf/ids.py` time the command.

mod common;

use std::io::Write;
use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, RecordBatch};
use criterion::Criterion;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use tempfile::NamedTempFile;
use xorsketch::Params;
use xorsketch_tool::{Input, Options, Origin};

use common::contest::Contest;

fn main() {
    let mut criterion = common::criterion().configure_from_args();
    diff(&mut criterion);
    build_ids(&mut criterion);
}

fn diff(criterion: &mut Criterion) {
    const LINES: u64 = 2_000_000;
    let write = |first: u64| {
        let text: String = (first..first + LINES).map(|line| format!("{line:047}\n")).collect();
        let mut file = NamedTempFile::new().unwrap();
        file.write_all(text.as_bytes()).unwrap();
        file
    };
    let mut contest = Contest::new("files", LINES as usize);
    contest.add(
        "diff",
        2 * LINES as usize,
        || [0, 500].map(write),
        |[a, b]| {
            xorsketch_tool::diff(Input::path(a.path()), Input::path(b.path()), &Options::default()).unwrap()
        },
        |_, difference| assert_eq!([Origin::A, Origin::B].map(|origin| difference.count(origin)), [500, 500]),
    );
    contest.run(criterion);
}

/// Sorted ids in Parquet, with Snappy.
fn build_ids(criterion: &mut Criterion) {
    const IDS: usize = 20_000_000;
    let write = || {
        let ids: ArrayRef = Arc::new(Int64Array::from_iter_values(0..IDS as i64));
        let batch = RecordBatch::try_from_iter([("id", ids)]).unwrap();
        let properties =
            WriterProperties::builder().set_compression(Compression::SNAPPY).set_dictionary_enabled(false);
        let file = NamedTempFile::new().unwrap();
        let mut writer = ArrowWriter::try_new(&file, batch.schema(), Some(properties.build())).unwrap();
        writer.write(&batch).unwrap();
        writer.close().unwrap();
        file
    };
    let mut options = Options::default();
    options.reading.ids = Some("id".to_owned());
    let params = Params::for_capacity(100_000).unwrap();
    let mut contest = Contest::new("files", IDS);
    contest.add(
        "ids",
        IDS,
        write,
        |file| xorsketch_tool::build(vec![Input::path(file.path())], params, &options).unwrap(),
        |_, sketch| assert_eq!(sketch.records(), Some(IDS as u64)),
    );
    contest.run(criterion);
}
