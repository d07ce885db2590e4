//! A faulty peer gives an error and no output, and leaves no process behind.

use crate::support::{Folder, numbers};

const GREET: &str = "echo xorsketch protocol 1";

#[track_caller]
fn assert_fails(peer: &str, words: &[&str]) {
    let folder = Folder::with(&[("a", &numbers(0..50_000)), ("b", &numbers(9000..50_000))]);
    folder.script("peer", &format!("echo $$ > pid; shift; {peer}"));
    folder.run("diff host:a b --rsh ./peer --timeout 2").refuses(&[&["host"], words].concat());
    assert_ne!(folder.shell("kill -0 $(cat pid)").status, Some(0), "the peer is still there");
}

#[test]
fn a_killed_peer() {
    assert_fails("kill -9 $$", &["closed", "signal: 9"]);
    for bytes in [10, 24, 60, 3000, 15_000] {
        assert_fails(&format!(r#"exec dd bs=1 count={bytes} < <(exec "$@" <&0) 2> /dev/null"#), &["closed"]);
    }
}

#[test]
fn a_silent_peer() {
    assert_fails("exec sleep 1000", &["silent", "--timeout"]);
    assert_fails(&format!("{GREET}; printf '\\x40abc'; exec sleep 1000"), &["silent"]);
}

#[test]
fn a_missing_file_or_program() {
    assert_fails(r#"cd /; exec "$@""#, &["a: No such file"]);
    assert_fails("exec no-such-program", &["not found", "--remote-bin"]);
    Folder::with(&[("b", "")]).run("diff host:a b --rsh ./absent").refuses(&["cannot run ./absent", "--rsh"]);
}

#[test]
fn another_protocol_version() {
    assert_fails("echo xorsketch protocol 2; exec cat > /dev/null", &["version 2", "same release"]);
    let run = Folder::new().feed("serve --stdio", b"xorsketch protocol 7\n");
    run.is(2, "xorsketch protocol 1\n").says(&["version 7"]);
}

#[test]
fn a_login_banner() {
    assert_fails(r#"echo Welcome; exec "$@""#, &["Welcome", "banner"]);
    assert_fails("exec yes", &["banner"]);
}

#[test]
fn a_length_past_the_limits() {
    assert_fails(&format!(r"{GREET}; printf '\xff\xff\xff\xff\xff\x7f'; exec sleep 1000"), &["limit"]);
    let endless = r"while printf '\x81\x80\x80\x01' && head -c 1048576 /dev/zero; do :; done";
    assert_fails(&format!("{GREET}; {endless}"), &["limit"]);
    assert_fails(&format!(r"{GREET}; printf '\x04\xff\xff'; exec cat > /dev/null"), &["malformed"]);
}

#[test]
fn a_file_that_changes_between_passes() {
    // Words come only after the first pass, and the second waits for them to be passed on.
    let tamper = r#""$@" | { dd bs=1 count=500 2> /dev/null; echo extra >> a; cat; }"#;
    assert_fails(tamper, &["a: this changed"]);
}

#[test]
fn a_host_cannot_pass_as_an_option() {
    let folder = Folder::with(&[("b", "")]);
    folder.script("peer", "touch ran");
    for host in ["-oProxyCommand=x", "me@-oProxyCommand=x", "a b", "a;b"] {
        folder.run(&format!("diff --rsh ./peer -- '{host}:a' b")).refuses(&["not a host name"]);
    }
    assert!(!folder.path("ran").exists());
}
