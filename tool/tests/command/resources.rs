//! Inputs that would take far more than their size, and runs that are disturbed.

use std::sync::Arc;

use arrow_array::{BinaryArray, DictionaryArray, Int32Array};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::ArrowWriterOptions;

use crate::parquet::parquet;
use crate::support::{Folder, gzip};

#[test]
fn rows_that_share_one_blob_are_not_unpacked_at_once() {
    let blobs = DictionaryArray::new(
        Int32Array::from(vec![0; 4096]),
        Arc::new(BinaryArray::from(vec![&[7; 200_000][..]])),
    );
    let batch = arrow_array::RecordBatch::try_from_iter([("v", Arc::new(blobs) as _)]).unwrap();
    let options = ArrowWriterOptions::new().with_skip_arrow_metadata(true);
    let mut writer = ArrowWriter::try_new_with_options(Vec::new(), batch.schema(), options).unwrap();
    writer.write(&batch).unwrap();
    let folder = Folder::new();
    folder.write("a.parquet", writer.into_inner().unwrap());
    folder
        .shell("ulimit -v 700000; MALLOC_ARENA_MAX=1 xorsketch diff a.parquet a.parquet --threads 1")
        .is_same();
}

#[test]
fn long_lines_are_merged_a_few_at_a_time() {
    let folder = Folder::new();
    folder.write("a", String::from_iter((10..90).map(|line| format!("{line}{}\n", "x".repeat(3 << 20)))));
    let diff = "MALLOC_ARENA_MAX=1 xorsketch diff a /dev/null --threads 1 --scratch 1MiB | cut -c 3-4";
    folder.shell(&format!("ulimit -d 200000; {diff}")).is(0, &crate::support::numbers(10..90));
}

#[test]
fn the_cost_of_wide_tables_follows_their_bytes() {
    let folder = Folder::new();
    let lines = |range: std::ops::Range<u32>| String::from_iter(range.map(|at| format!("{{\"m{at}\":1}}\n")));
    folder.write("a.jsonl", lines(0..20_000));
    folder.write("b.jsonl", lines(0..20_000) + &lines(0..1));
    let run = folder.shell(
        "ulimit -d 300000; MALLOC_ARENA_MAX=1 xorsketch diff a.jsonl b.jsonl --format jsonl --threads 1",
    );
    assert_eq!(run.sides(), (0, 1));
}

#[test]
fn many_packed_parts_share_one_temporary_file() {
    let folder = Folder::new();
    for part in 0..100 {
        folder.write(
            &format!("a/{part}.parquet.gz"),
            gzip(&parquet(vec![("v", Arc::new(Int32Array::from(vec![part])))])),
        );
    }
    folder.write("b.csv", format!("v\n{}", crate::support::numbers(1..100)));
    folder.shell("ulimit -n 40; xorsketch diff a b.csv").is(1, "< 0\n");
}

#[test]
fn a_file_that_changes_after_it_was_opened_is_an_error() {
    for change in
        ["truncate -s 2 a", "cp -p a old; printf 3 | dd of=a conv=notrunc status=none; touch -r old a"]
    {
        let folder = Folder::with(&[("a", "1\n2\n")]);
        folder.script("export", &format!("sleep 0.5; {change}; seq 2"));
        folder.run("diff a --b-command ./export").refuses(&["a: this changed while it was read"]);
    }
}

#[test]
fn a_signal_while_a_sketch_is_written_leaves_no_file() {
    let folder = Folder::with(&[("a", "x\n")]);
    let script = "xorsketch build a -q --capacity 20M -o out & until [ -s .xorsketch* -o -e out ]; do :; done 2> /dev/null
        kill $!; wait $!; echo $?";
    folder.shell(script).is(0, "143\n");
    assert_eq!(folder.names(), ["a"]);
}
