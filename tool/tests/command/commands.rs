//! Sides that are the output of a command.

use std::time::{Duration, Instant};

use crate::support::{BIN, Folder, skip};

/// With `./ssh`, which passes its command through a shell as the real one does.
fn folder() -> Folder {
    let folder = Folder::with(&[("b", "1\n2\n")]);
    folder.script("ssh", r#"shift; exec sh -c "$*""#);
    folder
}

#[test]
fn a_command_takes_its_side_s_place_and_runs_once() {
    let folder = folder();
    let export = r#""echo >> runs; printf '%s\n' 1 \"it's\" '$HOME *'""#;
    for host in ["", "--a-host db"] {
        folder
            .run(&format!("diff b --a-command {export} {host} --rsh ./ssh"))
            .is(1, "< $HOME *\n> 2\n< it's\n");
    }
    assert_eq!(folder.read("runs"), b"\n\n");
    folder.run("diff b --b-command 'seq 2; echo careful >&2'").is_same().says(&["careful"]);
    folder.ok("build --command 'seq 2' -o s.sk");
    folder.run("diff b --b-command 'cat s.sk'").is_same();
    folder.run("diff b b --a-command true").refuses(&["two sides"]);
    folder.run("diff b b --a-host db").refuses(&["--a-command"]);
}

#[test]
fn both_commands_run_at_the_same_time() {
    let meet = |ours, theirs| {
        format!(
            "'seq 200000; touch {ours}; for _ in $(seq 600); do [ -e {theirs} ] && exit; sleep .05; done; false'"
        )
    };
    for hosts in ["", "--a-host one", "--b-host two", "--a-host one --b-host two"] {
        folder()
            .run(&format!(
                "diff --a-command {} --b-command {} {hosts} --rsh ./ssh",
                meet("x", "y"),
                meet("y", "x")
            ))
            .is_same();
    }
}

fn check_killed(folder: &Folder, remote: &str) {
    let dying = "'seq 100000; echo lost the server >&2; kill -9 $$'";
    for quiet in ["", "-q"] {
        folder
            .run(&format!("diff --a-command {dying} --b-command 'seq 100000' {remote} {quiet}"))
            .refuses(&["SIGKILL", "lost the server"]);
    }
}

#[test]
fn an_export_that_dies_halfway_is_an_error() {
    let folder = folder();
    check_killed(&folder, "");
    check_killed(&folder, "--a-host db --rsh ./ssh");
    folder.run("build --command 'seq 100000; exit 7' -o s.sk").refuses(&["exit status: 7"]);
    assert!(!folder.path("s.sk").exists());
    folder.ok("build b -o b.sk");
    folder.run("diff b --a-command 'cat b.sk; exit 4'").refuses(&["exit status: 4"]);
}

#[test]
fn so_it_is_through_a_real_sshd() {
    let Ok(rsh) = std::env::var("XORSKETCH_TEST_RSH") else {
        return skip("XORSKETCH_TEST_RSH names no ssh command for 127.0.0.1; .ci/run sets one up");
    };
    let (folder, remote) = (folder(), format!("--a-host 127.0.0.1 --rsh '{rsh}' --remote-bin {BIN}"));
    check_killed(&folder, &remote);
    folder.run(&format!(r#"diff b --a-command "printf '%s\n' 1 \"\$((1 + 1))\"" {remote}"#)).is_same();
}

#[test]
fn no_child_outlives_an_interrupt_or_the_other_side_s_failure() {
    let folder = folder();
    let hang = "--a-command 'sleep 600 & echo $! > pid; wait'";
    let started = "until [ -s pid ]; do sleep .05; done";
    // Tests that run in the background have inherited an ignored SIGINT.
    let diff = format!("set -m; env --default-signal=INT xorsketch diff b {hang}");
    for script in [
        format!("{diff} & {started}; kill -INT $!; wait"),
        format!("{diff} --a-host db --rsh ./ssh & {started}; kill -INT $!; wait"),
        format!("xorsketch diff {hang} --b-command '{started}; false'"),
    ] {
        folder.shell(&format!("rm -f pid; {script}"));
        let start = Instant::now();
        while folder.shell("ps -o stat= -p $(cat pid) | grep -qv Z").status == Some(0) {
            assert!(start.elapsed() < Duration::from_secs(30), "{script}");
            std::thread::sleep(Duration::from_millis(20));
        }
    }
}

#[test]
fn any_step_of_a_pipeline_can_fail_it() {
    let folder = Folder::with(&[("a", "x\ty\n"), ("b", "y\n")]);
    let dies = "--command '(echo x; echo lost >&2; exit 3) | sort'";
    folder.run(&format!("build {dies} -o a.sk")).refuses(&["exit status: 3", "lost"]);
    assert_eq!(folder.names(), ["a", "b"]);
    folder.run("diff b --b-command 'yes | head -n 1'").is_same();
    folder.run(r#"diff --a-command 'echo "x\ty"' --b-command 'echo "x\ty" | cat'"#).is_same();
}
