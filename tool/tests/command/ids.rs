//! A column of ids as keys, and lists of ids as people export them.

use std::sync::Arc;

use arrow_array::*;
use xorsketch::{Params, Sketch};

use crate::parquet::parquet;
use crate::support::Folder;

const UUIDS: [&str; 2] = ["0d5f1c83-08fc-4db7-bc1d-e21ff27e7761", "beef28e4-0a19-4eac-a1e9-9e647eed8e76"];

fn table(ids: impl Array + 'static) -> Vec<u8> {
    let notes = Arc::new(NullArray::new(ids.len()));
    parquet(vec![("note", notes), ("id", Arc::new(ids))])
}

fn binary(ids: &[&str]) -> FixedSizeBinaryArray {
    FixedSizeBinaryArray::try_from_iter(ids.iter().map(|id| const_hex::decode(id.replace('-', "")).unwrap()))
        .unwrap()
}

#[test]
fn the_nightly_job_works_on_a_folder_with_negative_ids() {
    let folder = Folder::with(&[("inserts.csv", "id\n60000\n"), ("deletes.csv", "Id;why\n-50000;gone\n")]);
    folder.write("orders/1.parquet", table(Int64Array::from_iter_values(-50_000..0)));
    folder.write("orders/2.parquet", table(Int32Array::from_iter_values(0..50_000)));
    let export: String = (-49_999..50_000).chain([60_000]).map(|id| format!("x,{id}\n")).collect();
    folder.write("export.csv", format!("note,id\n{export}"));

    folder.ok("build orders --ids id -o 1.sketch").says(&["100000 records", "by the ids in \"id\""]);
    folder.ok("build export.csv --ids id -o 2.sketch");
    folder.run("diff 1.sketch 2.sketch").is(1, "? -50000\n? 60000\n");
    for sides in [
        "1.sketch export.csv",
        "orders export.csv --ids id",
        "host:orders host:export.csv --ids id --rsh ./rsh",
    ] {
        folder.run(&format!("diff {sides}")).is(1, "< -50000\n> 60000\n");
    }
    folder.run("diff 1.sketch export.csv --output csv").is(1, "side,record\na,-50000\nb,60000\n");
    for part in ["inserts", "deletes"] {
        folder.ok(&format!("build {part}.csv --like 1.sketch -o {part}.sketch"));
    }
    folder.ok("merge 1.sketch inserts.sketch --minus deletes.sketch -o today.sketch");
    folder.run("diff today.sketch export.csv").is_same().says(&["by the ids in \"id\" alone"]);
    assert!(folder.read("today.sketch") == folder.read("2.sketch"));
    folder.run("merge deletes.sketch --minus 1.sketch -o x").refuses(&["check the order"]);
}

#[test]
fn the_nightly_job_works_on_a_folder_with_uuids() {
    let ([gone, new], kept) = (UUIDS, "00000000-0000-4000-8000-000000000001");
    let folder = Folder::with(&[("export.csv", &format!("id\n{kept}\n{new}\n"))]);
    for (file, id) in
        [("orders/1.parquet", gone), ("orders/2.parquet", kept), ("inserts", new), ("deletes", gone)]
    {
        folder.write(file, table(StringArray::from(vec![id])));
    }
    for (data, sketch) in
        [("orders", "1"), ("export.csv", "2"), ("inserts", "inserts"), ("deletes", "deletes")]
    {
        folder.ok(&format!("build {data} --ids id -o {sketch}.sketch"));
    }
    folder.run("diff 1.sketch 2.sketch").is(1, &format!("? {gone}\n? {new}\n"));
    folder.run("diff 1.sketch export.csv").is(1, &format!("< {gone}\n> {new}\n"));
    folder.ok("merge 1.sketch inserts.sketch --minus deletes.sketch -o today.sketch");
    folder.run("diff today.sketch export.csv").is_same();
}

#[test]
fn rows_are_taken_away_too_and_other_settings_name_like() {
    let folder = Folder::with(&[
        ("old.csv", "a,b\n1,x\n2,y\n"),
        ("gone.csv", "a,b\n2,y\n"),
        ("new.csv", "a,b\n1,x\n"),
    ]);
    folder.ok("build old.csv -o old.sk");
    folder.ok("build gone.csv -o gone.sk");
    folder.ok("merge old.sk --minus gone.sk -o new.sk");
    folder.run("diff new.sk new.csv").is_same();
    for options in ["--seed 1", "--ids a"] {
        folder.ok(&format!("build gone.csv -o other.sk {options}"));
        folder.run("merge old.sk --minus other.sk -o x").refuses(&["--like"]);
        folder.run("diff old.sk other.sk").refuses(&["--like"]);
    }
}

#[test]
fn an_integer_is_one_key_in_every_format_and_spelling() {
    let folder = Folder::with(&[
        ("list", "-7\n400000\n"),
        ("quoted", "\"-7\"\r\n\"400000\"\r\n"),
        ("floats", "-7.0\n4e+05\n"),
        ("hex", "-7\n0x61a80\n"),
        ("semicolons.csv", "x;id\na;-7,0\nb;\"400000\"\n"),
        ("objects.jsonl", "{\"id\": -7}\n{\"id\": \"400000\", \"x\": 1}\n"),
        ("parts/id=-7/a.csv", "x\n1\n"),
        ("parts/id=400000/a.csv", "x\n1\n"),
    ]);
    folder.write("doubles", table(Float64Array::from(vec![-7.0, 4e5])));
    folder.write("strings", table(StringArray::from(vec!["-7", "400000"])));
    folder.write(
        "decimals",
        table(Decimal128Array::from(vec![-700, 40_000_000]).with_precision_and_scale(20, 2).unwrap()),
    );
    let mut library = Sketch::<u64>::new(Params::for_capacity(10).unwrap()).unwrap();
    library.toggle_all(&[-7_i64 as u64, 400_000, 9]);
    folder.write("library.sk", library.to_bytes());
    folder.ok("build list --format int -o list.sk");
    for list in ["quoted", "floats", "hex"] {
        folder.run(&format!("diff list {list} --format int")).is_same();
    }
    for data in ["floats", "semicolons.csv", "objects.jsonl", "parts", "doubles", "strings", "decimals"] {
        folder.run(&format!("diff list.sk {data} --ids id")).is_same();
        folder.run(&format!("diff {data} library.sk --ids id")).is(1, "> 9\n");
        folder.ok(&format!("build {data} --ids id -o own.sk"));
        folder.run("diff own.sk list").is_same();
    }
    folder.feed("build - --ids id -o piped.sk", &folder.read("semicolons.csv")).is(0, "");
    folder.run("diff piped.sk --b-command 'cat doubles'").is_same();
    assert_eq!(folder.ok("decode piped.sk").out, "-7\n400000\n");
    folder.write("a.csv", "id\n\"0x10\"\n");
    folder.write("b.csv", "id\n16\n");
    folder.run("diff a.csv b.csv --as id=number").is_same();
}

#[test]
fn a_uuid_or_a_digest_is_one_key_in_every_format_and_spelling() {
    let [first, second] = UUIDS;
    let digits = first.replace('-', "");
    let folder = Folder::with(&[("list", &UUIDS.join("\n")), ("empty.csv", "id\n")]);
    folder.write("binary", table(binary(&UUIDS)));
    folder.ok("build list --format uuid -o list.sk");
    folder.run("diff list.sk binary --ids id").is_same();
    for spelling in
        [first.to_uppercase(), format!("\"{first}\""), format!("0x{digits}"), format!("\\x{digits}")]
    {
        folder.write("one", &spelling);
        folder.write("one.csv", format!("id,x\n{spelling},1\n"));
        for sides in ["list one --format uuid", "list.sk one", "list one.csv --ids id"] {
            folder.run(&format!("diff {sides}")).is(1, &format!("< {second}\n"));
        }
        assert_eq!(folder.run("diff binary host:one.csv --ids id --rsh ./rsh").sides(), (1, 0));
    }
    assert_eq!(folder.run("diff empty.csv list --ids id").sides(), (0, 2));

    let digest = digits.repeat(2);
    folder.write("digests", table(binary(&[&digest])));
    folder.write("digest", format!("\\x{digest}"));
    folder.ok("build digests --ids id -o digests.sk");
    assert_eq!(folder.ok("decode digests.sk").out.trim(), digest);
    folder.run("diff digests.sk digest").is_same();
    folder.run("diff digests list --ids id").refuses(&["another width"]);
}

#[test]
fn minus_one_is_never_the_largest_unsigned_id() {
    let largest = u64::MAX.to_string();
    let folder = Folder::with(&[
        ("minus", "-1"),
        ("largest", &largest),
        ("both", &format!("-1\n{largest}")),
        ("none", ""),
    ]);
    folder.write("typed", table(UInt64Array::from(vec![u64::MAX])));
    folder.ok("build minus --format int -o minus.sk");
    folder.ok("build typed --ids id -o largest.sk");
    for command in [
        "diff minus largest --format int",
        "diff minus host:largest --format int --rsh ./rsh",
        "diff minus typed --ids id",
        "diff minus.sk largest",
        "diff minus.sk largest.sk",
        "merge minus.sk largest.sk -o x",
        "build both --format int -o x",
    ] {
        folder.run(command).refuses(&["negative ids", "2^63"]);
    }
    folder.run("diff minus.sk none").is(1, "< -1\n");
    folder.run("diff largest.sk none").is(1, &format!("< {largest}\n"));
}

#[test]
fn what_is_no_id_is_named_with_its_row_and_a_remedy() {
    let folder = Folder::new();
    let build = |name: &str| folder.run(&format!("build {name} --ids id -o x"));
    for (field, words) in
        [("", "null"), ("1.5", "fraction"), ("1.23457E+15", "too coarse"), ("n/a", "not an integer")]
    {
        folder.write("t.csv", format!("id,x\n1,a\n{field},b\n"));
        build("t.csv").refuses(&["t.csv: line 3", words]);
    }
    folder
        .write("t", table(Int64Array::from_iter((0..30_000).map(|id| Some(id).filter(|&id| id != 25_000)))));
    build("t").refuses(&["t: row 25001", "null"]);
    folder.run("build t --ids order -o x").refuses(&["--ids", "\"note\""]);
    folder.run("build t --format int -o x").refuses(&["typed table", "--ids"]);
    folder.write("t", table(Float32Array::from(vec![1.0, 16_777_216.0])));
    build("t").refuses(&["row 2", "too coarse"]);
    folder.write("list", "1,0\n");
    folder.run("build list --format int -o x").refuses(&["line 1", "separators", "--ids"]);
    folder.write("array", b"\x93NUMPY\x01\x00\x76\x00{'descr'");
    folder.run("build array --format u64le -o x").refuses(&["numpy"]);
    assert!(!folder.path("x").exists());
}

#[test]
fn repeated_ids_withhold_no_difference_and_are_owned_up_to() {
    let list = |ids: &mut dyn Iterator<Item = u32>| ids.map(|id| format!("{id}\n")).collect::<String>();
    let folder = Folder::with(&[("new", &list(&mut (1000..3000)))]);
    let against = |repeated: &[u32]| {
        folder.write("old", list(&mut (0..3000).chain(repeated.iter().copied())));
        folder.ok("build old --format int -o old.sk");
        folder.run("diff old.sk new")
    };
    // The tally tells which one it is.
    assert_eq!(against(&[2000]).says(&["1 surplus copy"]).sides(), (1001, 0));
    assert_eq!(against(&[2000, 2001]).says(&["not certain", "listed for new"]).sides(), (1000, 2));
    assert_eq!(against(&[5]).says(&["not certain"]).sides(), (999, 0));
    assert_eq!(folder.run("diff old new --format int").sides(), (1001, 0));
    folder.write("twice", table(Int64Array::from(vec![1, 2, 2, 3, 3])));
    folder.write("once", table(Int64Array::from(vec![1, 2])));
    folder.run("diff twice once --ids id").is(1, "< 2\n< 3\n< 3\n");
    // The second side's copies are worked out from the tally where they can be, and counted where not.
    for (ids, surplus) in
        [(vec![1, 2, 2], "> 2\n"), (vec![1, 2, 3, 3, 3], "> 3\n> 3\n> 3\n"), (vec![1, 1, 2, 2], "> 1\n> 2\n")]
    {
        folder.write("more", table(Int64Array::from(ids)));
        folder.run("diff once more --ids id").is(1, surplus);
    }
}

#[test]
fn keys_that_differ_only_in_spelling_get_their_note() {
    for rows in [4, 6000] {
        let table = |end: &str| {
            (1..=rows).fold("id,town\n".to_owned(), |text, id| text + &format!("{id}{end},t{id}\n"))
        };
        let folder = Folder::with(&[("a.csv", &table("")), ("b.csv", &table(".0"))]);
        folder.run("diff a.csv b.csv --key id").says(&["--as id=number"]);
    }
}

#[test]
fn a_file_without_a_header_may_have_only_the_chosen_columns() {
    let folder = Folder::with(&[("a", "501\n502\n"), ("b.csv", "town,id\nx,502\n")]);
    for options in ["--a-no-header --columns id", "--a-no-header --ids id", "--ids id"] {
        folder.run(&format!("diff a b.csv {options}")).is(1, "< 501\n");
    }
}

#[test]
fn frozen_sketches_of_ids_match_their_data_and_have_their_bytes() {
    let folder = Folder::with(&[("signed.csv", "id\n-7\n5\n"), ("uuid.csv", &format!("id\n{}\n", UUIDS[0]))]);
    let frozen: [(&str, &[u8]); 2] = [
        ("signed", include_bytes!("../frozen/ids/signed.sketch")),
        ("uuid", include_bytes!("../frozen/ids/uuid.sketch")),
    ];
    for (name, bytes) in frozen {
        folder.write("frozen.sk", bytes);
        folder.run(&format!("diff frozen.sk {name}.csv")).is_same();
        folder.ok(&format!("build {name}.csv --ids id --capacity 2 -o new.sk"));
        assert!(folder.read("new.sk") == bytes);
    }
}
