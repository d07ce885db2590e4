//! Files as different tools save them.

use crate::support::{Folder, gzip};

/// The same text, saved in each of the ordinary ways.
fn resaved(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf_16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let (head, tail) = text.as_bytes().split_at(5);
    vec![
        ("byte-order mark and CRLF", windows.clone().into()),
        ("carriage returns", text.replace('\n', "\r").into()),
        ("no last newline", text.trim_end().into()),
        ("blank lines", format!("\n{}\n", text.replace('\n', "\n\n")).into()),
        ("UTF-16LE", utf_16(&windows, u16::to_le_bytes)),
        ("UTF-16BE", utf_16(&windows, u16::to_be_bytes)),
        ("unmarked UTF-16", utf_16(text, u16::to_le_bytes)),
        ("gzip in two members", [gzip(head), gzip(tail)].concat()),
        ("zstd", zstd::encode_all(windows.as_bytes(), 1).unwrap()),
    ]
}

#[test]
fn resaved_files_give_the_clean_result() {
    let folder = Folder::new();
    for (format, text) in
        [("lines", "café\ntea\n"), ("int", "1\n22\n333\n"), ("csv", "id,name\n1,café\n2,\"a,b\"\n")]
    {
        folder.write("clean", text);
        for (how, bytes) in resaved(text) {
            folder.write(how, bytes);
            folder.run(&format!("diff clean '{how}' --format {format}")).is_same();
            assert!(folder.run(&format!("diff /dev/null '{how}' --format {format}")).sides().1 >= 2, "{how}");
        }
    }
}

#[test]
fn a_legacy_code_page_is_named_or_refused() {
    let folder = Folder::with(&[("a", "name\ncafé\n")]);
    folder.write("b", b"name\ncaf\xe9\n");
    for format in ["lines", "csv"] {
        folder.run(&format!("diff a b --format {format}")).refuses(&["--encoding"]);
        folder.run(&format!("diff a b --format {format} --encoding windows-1252")).is_same();
    }
    folder.run("diff a b --encoding klingon").refuses(&["klingon"]);
    assert_eq!(folder.run("diff a b --raw").sides(), (1, 1));
}

#[test]
fn raw_lines_keep_every_byte() {
    let folder = Folder::with(&[("a", "x\n\n"), ("b", "x\r\n")]);
    folder.run("diff a b").is_same().says(&["blank lines"]);
    folder.run("diff a b --raw").is(1, "< \n< x\n> x\r\n");
}

#[test]
fn white_space_counts_and_is_pointed_out() {
    let folder = Folder::with(&[("a", "x y\n"), ("b", "x\u{a0}y \n"), ("c", "x z\n")]);
    assert_eq!(folder.run("diff a b").says(&["white space"]).sides(), (1, 1));
    assert!(!folder.run("diff a c").err.contains("white space"));
}

#[test]
fn a_title_is_skipped_or_named() {
    let folder = Folder::with(&[
        ("a.csv", "id,n\n1,2\n3,4\n"),
        ("b.csv", "Report\nid,n\n1,2\n3,4\n"),
        ("ints", "ids\n1\n"),
    ]);
    folder.run("diff a.csv b.csv").refuses(&["b.csv: line 1", "--skip-rows"]);
    folder.run("diff a.csv b.csv --skip-rows 0,1").is_same();
    folder.run("diff ints ints --format int").refuses(&["line 1", "--skip-rows"]);
    folder.run("diff ints ints --format int --skip-rows 1").is_same();
}

#[test]
fn a_cut_compressed_stream_is_refused() {
    let (folder, text) = (Folder::new(), crate::support::numbers(0..100_000));
    for (name, packed) in
        [("gzip", gzip(text.as_bytes())), ("zstd", zstd::encode_all(text.as_bytes(), 1).unwrap())]
    {
        folder.write("cut", &packed[..packed.len() - 3]);
        folder.run("diff cut /dev/null").refuses(&["cut: line ", name, "cut short"]);
    }
}
