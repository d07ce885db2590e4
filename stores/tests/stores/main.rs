//! A set in real databases: transactions, snapshots and crashes. The engine's own tests cover damaged pages.

mod databases;

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use databases::{Change, Database, Row, row};
use fastrand::Rng;
use rusqlite::Connection;
use xorsketch::sync::Set;

fn both<'a>(added: &'a [Row], removed: &'a [Row]) -> Change<'a> {
    Change { added, removed, to_rows: true, to_set: true, is_durable: true, rolls_back: false }
}

fn rows(times: std::ops::Range<u64>) -> Vec<Row> {
    times.map(row).collect()
}

/// The set is sound, has just the rows, and brings a replica up to date that has most of them.
fn assert_set_is_its_rows(database: &impl Database) {
    let rows = database.rows();
    database.read(|set| {
        set.verify(|_, _| {}).unwrap();
        assert!(set.all().first_items(usize::MAX).unwrap() == rows);
    });
    let mut replica = Set::from_iter(rows.chunks(50).flat_map(|rows| &rows[1..]));
    let mut message = Some(replica.all().offer());
    while let Some(reply) = message.and_then(|message| database.answer(&message).reply) {
        let answer = replica.all().answer(&reply).unwrap();
        replica.insert_all(answer.theirs);
        message = answer.reply;
    }
    assert!(replica.iter().eq(&rows));
}

fn check_rollback<D: Database>() {
    let folder = tempfile::tempdir().unwrap();
    let database = D::open(&folder.path().join("replica"));
    database.write(Change { rolls_back: true, ..both(&rows(9000..9100), &[]) });
    database.write(both(&rows(0..3000), &[]));
    database.write(Change { rolls_back: true, ..both(&rows(3000..6000), &rows(0..200)) });
    assert!(database.rows() == rows(0..3000));
    assert_set_is_its_rows(&database);
}

#[test]
fn a_rollback_leaves_no_trace() {
    check_rollback::<redb::Database>();
    check_rollback::<Connection>();
}

fn check_snapshot<D: Database>(reader: &D, writer: &D) {
    writer.write(both(&rows(0..3000), &[]));
    let before = Set::from_iter(rows(0..3000));
    reader.read(|set| {
        for first in (0..300).step_by(100) {
            writer.write(both(&rows(3000 + first..3100 + first), &rows(first..first + 100)));
            let offer = Set::from_iter(rows(first + 5..3002)).all().offer();
            assert!(set.all().answer(&offer).unwrap() == before.all().answer(&offer).unwrap());
        }
        set.verify(|_, _| {}).unwrap();
    });
    assert!(reader.rows() == rows(300..3300));
    assert_set_is_its_rows(reader);
}

#[test]
fn a_reader_keeps_its_snapshot_while_a_writer_commits() {
    let folder = tempfile::tempdir().unwrap();
    let redb = <redb::Database as Database>::open(&folder.path().join("redb"));
    check_snapshot(&redb, &redb);
    let [reader, writer] = [(); 2].map(|()| <Connection as Database>::open(&folder.path().join("sqlite")));
    check_snapshot(&reader, &writer);
}

/// This names the file in a process that a test has started as its writer.
const WRITER: &str = "XORSKETCH_TEST_WRITER";

const TIMES: u64 = 2000;

/// Says when it has committed once. It ends by itself only if its test has died.
fn keep_writing<D: Database>(path: &Path) {
    let (database, mut rng) = (D::open(path), Rng::new());
    for number in 0..5000 {
        let [added, removed] = [(); 2].map(|()| {
            let first = rng.u64(..TIMES);
            rows(first..first + rng.u64(..40))
        });
        database.write(both(&added, &removed));
        if number == 0 {
            println!("\nwriting");
        }
    }
}

fn check_kills<D: Database>(test: &str) {
    if let Some(path) = std::env::var_os(WRITER) {
        return keep_writing::<D>(path.as_ref());
    }
    let folder = tempfile::tempdir().unwrap();
    let (path, mut rng) = (folder.path().join("replica"), Rng::with_seed(1));
    D::open(&path).write(both(&rows(0..TIMES / 2), &[]));
    for _ in 0..200 {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args(["--exact", test, "--nocapture"]).env(WRITER, &path).stdout(Stdio::piped());
        let mut writer = command.spawn().unwrap();
        let mut lines = BufReader::new(writer.stdout.take().unwrap()).lines();
        assert!(lines.any(|line| line.unwrap() == "writing"));
        std::thread::sleep(Duration::from_micros(rng.u64(..20_000)));
        writer.kill().unwrap();
        assert!(!writer.wait().unwrap().success());
        assert_set_is_its_rows(&D::open(&path));
    }
}

#[test]
fn redb_survives_kills() {
    check_kills::<redb::Database>("redb_survives_kills");
}

#[test]
fn sqlite_survives_kills() {
    check_kills::<Connection>("sqlite_survives_kills");
}
