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

#[test]
fn a_pipe_or_a_socket_is_an_entry_of_its_kind() {
    let folder = Folder::with(&[("a/x", ""), ("b/x", ""), ("b/file", "")]);
    folder.shell("mkfifo a/both b/both a/file a/socket").is(0, "");
    let _socket = std::os::unix::net::UnixListener::bind(folder.path("b/socket")).unwrap();
    folder.run("diff a b --format files").is(1, "< file\n> file\n< socket\n> socket\n");
    folder.ok("build a -o a.sk --format files");
    folder.run("diff a.sk a").is_same();
}

#[test]
fn names_cannot_mislead() {
    let folder = Folder::with(&[
        ("a/x\n> y", ""),
        ("a/\"x\"", ""),
        ("a/men\u{fc}", ""),
        ("a/old/x", ""),
        ("b/menu\u{308}", ""),
    ]);
    folder.shell("mkdir b/old").is(0, "");
    folder
        .run("diff a b --format files")
        .is(1, "< \"\\\"x\\\"\"\n> menu\u{308}\n< men\u{fc}\n< old/x\n< \"x\\n> y\"\n")
        .says(&["1 path", "normal form"]);
}

#[test]
fn a_folder_that_both_sides_have_is_not_listed() {
    let folder = Folder::with(&[("b/e/f", "")]);
    folder.shell("mkdir -p a/e a/gone a/g b/g/h/i").is(0, "");
    for host in ["", "--rsh ./rsh host:"] {
        let run = folder.run(&format!("diff {host}a b --format files"));
        run.is(1, "> e/f\n> g/h/i/\n< gone/\n").says(&["1 only in", "2 only in b"]);
    }
    folder.ok("build a --format files -o a.sk");
    assert_eq!(folder.run("diff a.sk b").sides(), (1, 2));
    folder.ok("build b --format files -o b.sk");
    folder.run("diff a b.sk").says(&["the sketch may have files in it"]);
}

#[test]
fn a_link_that_leads_nowhere_is_named_with_the_flag_that_compares_it() {
    let folder = Folder::with(&[("a/x", "x\n")]);
    folder.shell("ln -s gone a/link; mkdir b; ln -s loop b/loop").is(0, "");
    folder.run("diff a a").refuses(&["a/link", "leads nowhere", "--format files"]);
    folder.run("build b -o b.sk").refuses(&["b/loop", "--format files"]);
}

#[test]
fn exclusions_follow_gitignore_and_a_sketch_remembers_them() {
    let folder = Folder::with(&[
        ("a/build/x", "1"),
        ("a/src/build", "1"),
        ("a/logs/1.log", "1"),
        ("a/keep.log", "1"),
        ("b/src/build", "1"),
        ("b/logs/2.log", "2"),
        ("b/keep.log", "2"),
    ]);
    let excludes = "--exclude /build/ --exclude '*.log'";
    for host in ["", "--rsh ./rsh host:"] {
        folder.run(&format!("diff {host}a b --format files --strict {excludes}")).is_same();
    }
    folder
        .run(&format!("diff a b --format files {excludes} --exclude '!keep.log'"))
        .is(1, "< keep.log\n> keep.log\n");

    folder.ok(&format!("build a -o a.sk --format files {excludes}"));
    assert!(folder.ok("inspect a.sk").out.contains(excludes));
    folder.write("frozen.sk", include_bytes!("../frozen/v3/excludes.sketch"));
    for sides in ["a.sk b", "b a.sk --format files", "frozen.sk b"] {
        folder.run(&format!("diff {sides}")).is_same().says(&["built with --exclude"]);
    }
    folder.run(&format!("diff a.sk b --strict {excludes}")).is_same();
    folder.run("diff a.sk b --exclude x").refuses(&["--exclude", "build it again"]);
    folder.ok("build a -o all.sk --format files");
    folder.run("diff a.sk all.sk").refuses(&["the same --exclude"]);
    folder.run("diff a b --format files --exclude '{a'").refuses(&["--exclude"]);
    folder.run("diff a/keep.log b/keep.log --exclude x").refuses(&["--exclude does not apply"]);
}
