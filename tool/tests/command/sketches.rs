//! Building, merging, decoding and comparing stored sketches.

use xorsketch::{Params, Sketch};

use crate::support::{Folder, numbers};

#[test]
fn every_key_format_goes_from_data_to_sketch_and_back() {
    let folder = Folder::new();
    let text =
        |spell: fn(u8) -> String| (0..3).map(|key| (spell(key) + "\n").into_bytes()).collect::<Vec<_>>();
    let packed = |width: usize, at: usize| {
        (0..3).map(|key| Vec::from_iter((0..width).map(|i| key * u8::from(i == at)))).collect()
    };
    let cases = [
        ("int", text(|key| key.to_string()), 1),
        ("hex", text(|key| format!("{key:040x}")), 40),
        ("hex", text(|key| format!("{key:04x}")), 4),
        ("uuid", text(|key| format!("{{00000000-0000-0000-0000-{key:012X}}}")), 36),
        ("u32le", packed(4, 0), 1),
        ("u64le", packed(8, 0), 1),
        ("bin128", packed(16, 15), 32),
        ("bin256", packed(32, 31), 64),
    ];
    for (format, keys, width) in cases {
        let [zero, one, two] = [0, 1, 2].map(|key| match format {
            "uuid" => format!("00000000-0000-0000-0000-{key:012}"),
            _ => format!("{key:0width$}"),
        });
        folder.write("a", keys[..2].concat());
        folder.write("b", keys[1..].concat());
        folder.ok(&format!("build a -o a.sk --format {format} --hashes 4 --seed 9"));
        folder
            .feed(
                &format!("build - -o b.sk --format {format} --hashes 4 --seed 9 --capacity 1k"),
                &folder.read("b"),
            )
            .is(0, "");
        folder.run("decode a.sk").is(0, &format!("{zero}\n{one}\n"));
        for sides in [&format!("a b --format {format}"), "a.sk b", "a b.sk"] {
            folder.run(&format!("diff {sides}")).is(1, &format!("< {zero}\n> {two}\n"));
        }
        folder.run("diff a.sk b.sk").is(1, &format!("? {zero}\n? {two}\n"));
        folder.ok("merge a.sk b.sk -o both.sk");
        folder.run("decode both.sk").is(0, &format!("{zero}\n{two}\n"));
    }
}

#[test]
fn shards_merge_into_the_bytes_of_the_whole_on_any_back_end_and_threads() {
    let folder = Folder::with(&[("a", &numbers(0..150_000)), ("b", &numbers(150_000..200_000))]);
    folder
        .shell("xorsketch build a -o a.sk && xorsketch build b -o - | xorsketch merge a.sk - -o merged.sk")
        .is(0, "");
    for (backend, threads) in xorsketch::Backend::available().zip([1, 3, 70]) {
        folder
            .shell(&format!(
                "XORSKETCH_BACKEND={backend} xorsketch build a b -o whole.sk --threads {threads}"
            ))
            .is(0, "");
        assert!(folder.read("whole.sk") == folder.read("merged.sk"), "{backend}");
    }
}

#[test]
fn lookup_names_the_records_behind_fingerprints() {
    let folder = Folder::with(&[("a", "pear\nplum\n"), ("b", "plum\nfig\n")]);
    folder.ok("build a -o a.sk");
    let fingerprint = xxhash_rust::xxh3::xxh3_64(b"pear");
    folder.run("diff a.sk b").is(1, &format!("> fig\n<# {fingerprint:016x}\n"));
    folder.shell("xorsketch diff a.sk b | xorsketch lookup a -").is(0, "< pear\n");
    folder.shell("xorsketch diff b a.sk --output jsonl | xorsketch lookup a - --like a.sk").is(0, "> pear\n");
    folder.shell("xorsketch decode a.sk | xorsketch lookup b -").is(0, "? plum\n");
    folder
        .shell("xorsketch diff a.sk b | xorsketch lookup b -")
        .refuses(&["1 of 1 fingerprints are not in b"]);
    folder.run("lookup a b").refuses(&["no diff's output"]);
}

#[test]
fn data_needs_no_size_and_may_come_through_pipes() {
    let folder = Folder::with(&[("a", &numbers(0..400_000)), ("b", &numbers(150_000..500_000))]);
    let expected = folder.run("diff a b");
    assert_eq!(expected.sides(), (150_000, 100_000));
    assert!(folder.shell("cat b | xorsketch diff <(cat a) - --threads 1").out == expected.out);
    folder.shell("mkfifo x y; tee x < a > y & xorsketch diff x y").is_same();
    folder.shell("(cat a > x; cat a > y) & xorsketch diff x y").is_same();
}

#[test]
fn a_diff_reads_only_the_start_of_a_sketch() {
    let folder = Folder::with(&[("a", &numbers(0..50_000)), ("b", &numbers(1000..50_000))]);
    folder.ok("build a -o a.sk --format int --capacity 1M");
    let run = folder.run("diff a.sk b --stats");
    assert!(run.sides() == (1000, 0) && run.figure("bytes moved") < 20_000, "{}", run.err);
    // The pipe stays open, so a read past these bytes would hang.
    let open = "mkfifo pipe; exec 3<> pipe; head -c 15096 a.sk >&3; xorsketch diff pipe b";
    assert_eq!(folder.shell(open).out, run.out);
}

#[test]
fn a_cut_file_is_a_smaller_sketch() {
    let folder = Folder::with(&[("a", &numbers(0..100)), ("many", &numbers(0..50_000))]);
    folder.ok("build a -o a.sk --format int");
    assert!(!folder.ok("inspect a.sk").out.contains("cut"));
    let bytes = folder.read("a.sk");
    for len in [3001, 4096 + 110, bytes.len() - 1] {
        folder.write("cut.sk", &bytes[..len]);
        assert!(folder.ok("inspect cut.sk").out.contains("cut short"));
        folder.run("decode cut.sk").is(0, &numbers(0..100));
        folder.run("merge cut.sk a.sk -o none.sk").is(0, "").says(&["warning", "cut short"]);
        folder.run("decode none.sk").is(0, "");
    }
    folder.write("cut.sk", &bytes[..3001]);
    let run = folder.run("diff cut.sk many");
    assert!((300..49_900).contains(&run.is(3, "").says(&["cut short", "at least"]).figure("differences")));
}

#[test]
fn too_small_a_sketch_tells_the_capacity_that_will_do() {
    let folder = Folder::with(&[("a", &numbers(0..100_000)), ("b", "")]);
    folder.ok("build a -o a.sk --capacity 100");
    folder.ok("build b -o b.sk");
    for command in ["decode a.sk", "diff a.sk b", "diff b.sk a.sk", "diff --rsh ./rsh b host:a.sk"] {
        let run = folder.run(command);
        assert!(
            (70_000..130_000).contains(&run.is(3, "").says(&["a.sk", "about"]).figure("differences")),
            "{}",
            run.err
        );
        let capacity = run.err.split_whitespace().next_back().unwrap();
        folder.ok(&format!("build a -o larger.sk --capacity {capacity}"));
        assert_eq!(folder.run("diff larger.sk b").sides(), (100_000, 0));
    }
}

#[test]
fn the_library_and_the_command_read_each_other() {
    let folder = Folder::with(&[("data", "1\n2\n2\n")]);
    let mut sketch = Sketch::<u64>::new(Params::for_capacity(100).unwrap()).unwrap();
    sketch.toggle_all(&[2, 3]);
    folder.write("bare.sk", sketch.to_bytes());
    folder.run("diff bare.sk data").is(1, "> 1\n< 3\n");
    folder.ok("build data -o data.sk --format int --duplicates ignore");
    sketch.merge(&Sketch::from_bytes(&folder.read("data.sk")).unwrap()).unwrap();
    assert_eq!(sketch.decode().unwrap().iter().sum::<u64>(), 4);
    folder.run("diff bare.sk data.sk").is(1, "? 1\n? 3\n");
}

#[test]
fn the_demo_checks_its_answer() {
    let folder = Folder::new();
    for sizes in ["--keys 1e6 --differences 1001", "--keys 5", "--keys 0", "--keys 3 --differences 6"] {
        let run = folder.ok(&format!("demo {sizes} --threads 3"));
        assert!(run.out.contains("threads:   3") && run.out.contains("correct"), "{}", run.out);
    }
    folder.run("demo --keys 3 --differences 7").refuses(&["--differences"]);
}
