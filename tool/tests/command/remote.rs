//! Diffs across hosts: through a pipe, and through a real sshd if there is one.

use crate::support::{BIN, Folder, numbers, skip};

#[test]
fn a_remote_diff_prints_what_a_local_one_does() {
    let odd = "it's $(touch injected) a.csv";
    let folder = Folder::with(&[(odd, "id,name\n1,x\n2,\"y,\"\n2,\"y,\"\n"), ("b", "NAME;id\nz;1\n")]);
    let local = folder.run(&format!("diff \"{odd}\" b"));
    assert_eq!(local.sides(), (3, 1));
    folder.script("ssh", r#"shift; exec sh -c "$*""#);
    for (a, b) in [("host:", ""), ("", "host:"), ("me@one:", "[::1]:")] {
        folder.run(&format!("diff --rsh ./ssh \"{a}{odd}\" {b}b")).is(1, &local.out);
    }
    assert!(!folder.path("injected").exists());
    folder.shell("HOME=$PWD xorsketch diff --rsh ./rsh host:~/b b").is_same();
}

#[test]
fn bytes_and_round_trips_keep_to_the_difference() {
    let folder = Folder::with(&[("a", &numbers(0..300_000))]);
    // The counts that --stats gives are checked against the pipes themselves.
    folder.script("tap", r#"shift; tee up | "$@" | tee down"#);
    let run = folder.run("diff host:a a --rsh ./tap --stats");
    assert_eq!(
        run.is_same().figure("bytes moved") as usize,
        folder.read("up").len() + folder.read("down").len()
    );
    assert!(run.figure("bytes moved") < 1000 && run.figure("round trips") == 1, "{}", run.err);

    let doubled = |range: std::ops::Range<u64>| numbers(range.clone().chain(range));
    for (size, extra) in [(1, 0), (30, 0), (1000, 0), (20_000, 0), (290_000, 0), (10, 5), (5000, 5000)] {
        folder.write("b", numbers(size..300_000) + &doubled(1_000_000..1_000_000 + extra));
        let run = folder.run("diff host:a b --rsh ./rsh --stats --seed 1");
        assert_eq!(run.sides(), (size as usize, 2 * extra as usize));
        let allowed = 24 * (size + 2 * extra) + 16_000 + numbers(0..size).len() as u64;
        assert!(
            run.figure("bytes moved") <= allowed && run.figure("round trips") <= 12,
            "{size}: {}",
            run.err
        );
    }
}

#[test]
fn a_remote_sketch_is_fetched_in_part() {
    let folder = Folder::with(&[("a", &numbers(0..1000)), ("b", &numbers(1..1000))]);
    folder.ok("build a -o a.sk --format int");
    assert!(folder.run("diff host:a.sk b --rsh ./rsh --stats").is(1, "< 0\n").figure("bytes moved") < 5000);
    folder.run("diff a.sk host:b --rsh ./rsh").is(1, "< 0\n");
    folder.write("cut.sk", &folder.read("a.sk")[..700]);
    folder.run("diff one:cut.sk two:b --rsh ./rsh").is(1, "< 0\n");
}

#[test]
fn a_busy_host_is_not_silent() {
    let folder = Folder::with(&[("b", "x\n")]);
    let slow = "mkfifo a; (sleep 3; echo x) > a & xorsketch diff host:a b --rsh ./rsh --timeout 1.5";
    folder.shell(slow).is_same();
}

#[test]
fn through_a_real_sshd() {
    let Ok(rsh) = std::env::var("XORSKETCH_TEST_RSH") else {
        return skip("XORSKETCH_TEST_RSH names no ssh command for 127.0.0.1; .ci/run sets one up");
    };
    let folder = Folder::with(&[("a b", &numbers(0..50_000)), ("b", &numbers(700..50_300))]);
    let diff = |path: &str, program: &str| {
        folder.run(&format!(
            "diff '127.0.0.1:{}' b --rsh '{rsh}' --remote-bin {program}",
            folder.path(path).display()
        ))
    };
    diff("a b", BIN).is(1, &folder.run("diff 'a b' b").out);
    diff("missing", BIN).refuses(&["127.0.0.1", "No such file"]);
    diff("a b", "/no/such/program").refuses(&["--remote-bin"]);
}
