//! Records that occur more than once, which XOR would hide.

use crate::support::Folder;

#[test]
fn copies_are_counted_between_data_and_never_hidden_by_a_sketch() {
    let (folder, mut rng) = (Folder::new(), fastrand::Rng::with_seed(1));
    for round in 0..40 {
        let copies: Vec<[usize; 2]> = (0..1 + round % 4).map(|_| [rng.usize(..5), rng.usize(..5)]).collect();
        let lines = |each: &dyn Fn(usize, [usize; 2]) -> String| -> String {
            copies.iter().enumerate().map(|(key, &copies)| each(key, copies)).collect()
        };
        let surplus = |key: usize, [a, b]: [usize; 2]| {
            format!("{} {key}\n", if a > b { '<' } else { '>' }).repeat(a.abs_diff(b))
        };
        let (counted, as_sets) =
            (lines(&surplus), lines(&|key, copies| surplus(key, copies.map(|copies| copies.min(1)))));
        folder.write("a", lines(&|key, [a, _]| format!("{key}\n").repeat(a)));
        folder.write("b", lines(&|key, [_, b]| format!("{key}\n").repeat(b)));
        let expect =
            |command: &str, lines: &str| _ = folder.run(command).is((!lines.is_empty()).into(), lines);

        expect("diff a b", &counted);
        expect("diff host:a b --rsh ./rsh --format int", &counted);
        expect("diff a b --duplicates ignore", &as_sets);
        for (how, lines) in [("count", &counted), ("ignore", &as_sets)] {
            folder.ok(&format!("build a -o a.sk --format int --capacity 100 --duplicates {how}"));
            expect("diff a.sk b", lines);
        }
        folder.ok("build a -o a.sk --format int --capacity 100");
        folder.ok("build b -o b.sk --format int --capacity 100");
        for (command, lines) in
            [("diff a.sk b", counted.clone()), ("diff a.sk b.sk", counted.replace(['<', '>'], "?"))]
        {
            match folder.run(command) {
                run if run.status == Some(2) => run.refuses(&["--duplicates count"]),
                run if run.err.contains("not certain") => assert!(run.status == Some(1) && !lines.is_empty()),
                _ => expect(command, &lines),
            }
        }
    }
}

#[test]
fn a_stored_sketch_names_the_flag_that_counts_copies() {
    let folder = Folder::with(&[("twice", "x\nx\ny\n"), ("absent", "y\n")]);
    folder.ok("build twice -o twice.sk");
    folder.ok("build absent -o absent.sk");
    for sides in ["twice.sk absent", "absent.sk twice", "twice.sk absent.sk"] {
        folder.run(&format!("diff {sides}")).refuses(&["--duplicates count"]);
    }
    folder.run("diff twice.sk twice").is_same();
    folder.ok("build twice -o twice.sk --duplicates count");
    folder.shell("xorsketch diff twice.sk absent | xorsketch lookup twice -").is(0, "< x\n< x\n");
}

#[test]
fn the_widest_keys_are_counted_too() {
    let key = "ab".repeat(32) + "\n";
    let folder = Folder::with(&[("a", &key), ("b", &key.repeat(3))]);
    folder.ok("build a -o a.sk --format hex --duplicates count");
    for sides in ["a b --format hex", "a.sk b"] {
        folder.run(&format!("diff {sides}")).is(1, &format!("> {key}").repeat(2));
    }
}
