//! A whole diff of two files of lines, for its flamegraph. `perf/files.py` times the command.

use std::io::Write;

use criterion::Criterion;
use xorsketch_tool::{Input, Options, Origin};

use crate::contest::Contest;

pub fn diff(criterion: &mut Criterion) {
    const LINES: u64 = 2_000_000;
    let write = |first: u64| {
        let text: String = (first..first + LINES).map(|line| format!("{line:047}\n")).collect();
        let mut file = tempfile::NamedTempFile::new().unwrap();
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
