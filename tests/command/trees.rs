//! Folders compared by paths and bytes.

use crate::support::Folder;
use crate::verdict::is_signed;

#[test]
fn each_path_that_differs_is_printed_here_over_a_shell_and_against_a_sketch() {
    let folder = Folder::with(&[
        ("a/live/mode", "on\n"),
        ("a/trial/mode", "off\n"),
        ("a/.env", ""),
        ("a/_x.gz", "\x1f"),
    ]);
    folder.shell("mkdir a/empty; ln -s nowhere a/link; ln -s . a/loop; cp -a a b").is(0, "");
    is_signed(&folder, "a b --format files").says(&["a (files, 7 files, 7 records)"]);
    folder.ok("build a --format files -o a.sk");
    is_signed(&folder, "a.sk b");

    let changes =
        "mv b/live b/x; mv b/trial b/live; mv b/x b/trial; rm b/.env; rmdir b/empty; ln -sfn other b/link";
    folder.shell(changes).is(0, "");
    let expected = "< .env\n< empty/\n< link\n> link\n< live/mode\n> live/mode\n< trial/mode\n> trial/mode\n";
    folder.run("diff a b --format files").is(1, expected);
    folder.run("diff host:a host:b --format files --rsh ./rsh").is(1, expected);
    let run = folder.run("diff a.sk b");
    assert_eq!(run.sides(), (5, 3));
    folder
        .feed("lookup a - --like a.sk", run.out.as_bytes())
        .is(0, "< .env\n< empty/\n< link\n< live/mode\n< trial/mode\n");
}

#[test]
fn what_is_no_tree_is_refused() {
    let folder = Folder::with(&[("a/x", "x"), ("b/x", "x")]);
    folder.run("diff a/x b --format files").refuses(&["compares folders"]);
    folder.run("diff a b --format files --trim").refuses(&["--trim"]);
    folder.shell("mkfifo b/pipe; xorsketch diff a b --format files").refuses(&["b/pipe", "move it"]);
}

#[test]
fn a_frozen_sketch_of_a_tree_and_one_of_bytes_and_floats_still_match() {
    let folder = Folder::with(&[("a/d/x", "bytes"), ("a.csv", "b,f\n00ff,0.1000000000000000055\n")]);
    folder.shell("mkdir a/e; ln -s d/x a/l").is(0, "");
    folder.write("tree.sk", include_bytes!("../frozen/v3/tree.sketch"));
    folder.write("table.sk", include_bytes!("../frozen/v3/table.sketch"));
    folder.run("diff tree.sk a").is_same();
    folder.run("diff table.sk a.csv").is_same();
}
