//! What a stored set costs, beside a table of the same rows with an index on their ids. It prints a table of the manual.
//!
//! `cargo bench -p xorsketch-stores -- [redb | sqlite]... [ITEMS]...` picks the databases and the sizes.

#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../tests/stores/databases.rs"]
mod databases;

use std::path::Path;
use std::time::Instant;

use databases::{Change, Database, Row, row};
use xorsketch::sync::{Answer, Set};

const LOAD_BATCH: u64 = 500_000;
const DIFFERENCES: u64 = 100;
const ROUNDS: u64 = 7;

/// A warm sync is the best of so many.
const WARM_RUNS: usize = 4;

/// Larger sets are not built in memory. They are loaded in ten transactions, with a cache of so many bytes an item.
/// That holds the index, most of which each transaction would otherwise write many times.
const MOST_IN_MEMORY: u64 = 10_000_000;
const LOAD_CACHE_BYTES: usize = 100;

type Figures = Vec<(String, String)>;

fn main() {
    let words = Vec::from_iter(std::env::args().skip(1));
    let mut sizes = Vec::from_iter(words.iter().filter_map(|word| word.parse::<u64>().ok()));
    if sizes.is_empty() {
        sizes = vec![1_000_000, 10_000_000];
    }
    let is_named = |name: &str| words.iter().any(|word| word == name);
    let mut columns = Vec::new();
    for &items in &sizes {
        if is_named("redb") || !is_named("sqlite") {
            columns.push((format!("redb, {items:e}"), measure::<redb::Database>(items)));
        }
        if is_named("sqlite") || !is_named("redb") {
            columns.push((format!("SQLite, {items:e}"), measure::<rusqlite::Connection>(items)));
        }
    }
    let line = |cells: Vec<&str>| println!("| {} |", cells.join(" | "));
    let is_large = sizes.iter().any(|&items| items > MOST_IN_MEMORY);
    println!("<!-- sync_stored{} -->", if is_large { "_large" } else { "" });
    line(["items"].into_iter().chain(columns.iter().map(|(name, _)| &name[..])).collect());
    line(vec!["---"; 1 + columns.len()]);
    for (at, (name, _)) in columns[0].1.iter().enumerate() {
        line([&name[..]].into_iter().chain(columns.iter().map(|(_, figures)| &figures[at].1[..])).collect());
    }
    println!("<!-- end -->");
}

fn measure<D: Database>(items: u64) -> Figures {
    let folder = tempfile::tempdir().unwrap();
    let [set, plain, twin] = ["set", "plain", "twin"].map(|name| folder.path().join(name));
    let mut figures = Figures::new();
    let mut note = |name: &str, [ours, theirs]: [f64; 2]| {
        let digits = |figure: f64| format!("{figure:.*}", if figure < 10.0 { 2 } else { 0 });
        let beside = if theirs.is_nan() { String::new() } else { format!(" ({:.2}×)", ours / theirs) };
        figures.push((name.to_owned(), digits(ours) + &beside));
    };

    let ours = load::<D>(&set, items, true);
    std::fs::copy(&set, &twin).unwrap();
    let [cold, warm, in_memory] = sync::<D>([&set, &twin], items);
    std::fs::remove_file(twin).unwrap();
    let theirs = load::<D>(&plain, items, false);

    note("the first load, µs an item", [ours.micros, theirs.micros]);
    note("most memory while loading, MB", [ours.megabytes, theirs.megabytes]);
    note("bytes an item on the disk", [&set, &plain].map(|path| disk_bytes(path) / items as f64));
    note("opening both and syncing 100 differences, ms", [cold / 1e3, f64::NAN]);
    note("the same sync again, ms (over one in memory)", [warm / 1e3, in_memory / 1e3]);

    // Otherwise the file that was loaded last would be the one in the system's cache.
    for path in [&set, &plain] {
        std::io::copy(&mut std::fs::File::open(path).unwrap(), &mut std::io::sink()).unwrap();
    }
    let databases = [&set, &plain].map(|path| D::open(path));
    let mut newest = 2 * items..;
    for (count, rounds) in [(1, 501), (100, 51), (10_000, 5)] {
        let micros = time_writes(&databases, rounds, || newest.by_ref().take(count).map(row).collect());
        note(&format!("appends, {count} in a transaction, µs each"), micros);
    }
    let mut rng = fastrand::Rng::with_seed(1);
    for (count, rounds) in [(1, 501), (100, 51)] {
        let micros =
            time_writes(&databases, rounds, || (0..count).map(|_| row(rng.u64(..2 * items) | 1)).collect());
        note(&format!("inserts in random order, {count} in a transaction, µs each"), micros);
    }
    eprintln!("{items} items: {figures:?}");
    figures
}

fn adding(added: &[Row], to_set: bool) -> Change<'_> {
    Change { added, to_set, to_rows: !to_set, ..Change::default() }
}

struct Load {
    micros: f64,
    megabytes: f64,
}

/// Appends the rows of the even times.
fn load<D: Database>(path: &Path, items: u64, to_set: bool) -> Load {
    let (database, batch) = if items <= MOST_IN_MEMORY {
        (D::open(path), LOAD_BATCH)
    } else {
        (D::with_cache(path, LOAD_CACHE_BYTES * items as usize), items / 10)
    };
    let (start, mut megabytes) = (Instant::now(), 0.0_f64);
    for first in (0..items).step_by(batch as usize) {
        let rows = Vec::from_iter((first..items.min(first + batch)).map(|number| row(2 * number)));
        database.write(Change { is_durable: true, ..adding(&rows, to_set) });
        megabytes = megabytes.max(megabytes_in_use());
    }
    Load { micros: micros_since(start) / items as f64, megabytes }
}

/// The microseconds of an exchange just after opening, of the same again, and of the same in memory.
fn sync<D: Database>(paths: [&Path; 2], items: u64) -> [f64; 3] {
    let spread = (0..DIFFERENCES).map(|number| row((2 * number * items / DIFFERENCES) | 1));
    let own = [0, 1].map(|side| Vec::from_iter(spread.clone().skip(side).step_by(2)));
    for (path, own) in paths.iter().zip(&own) {
        D::open(path).write(Change { is_durable: true, ..adding(own, true) });
    }
    let in_memory = (items <= MOST_IN_MEMORY).then(|| {
        own.each_ref()
            .map(|own| Set::from_iter((0..items).map(|number| row(2 * number)).chain(own.iter().copied())))
    });
    let rounds = Vec::from_iter((0..ROUNDS).map(|_| {
        let start = Instant::now();
        let databases = paths.map(D::open);
        let stored = |start: Instant| {
            let offer = databases[0].read(|set| set.all().offer().unwrap());
            exchange(offer, &own, |side, message| databases[side].answer(message));
            micros_since(start)
        };
        let plain = |sets: &[Set; 2]| {
            let start = Instant::now();
            exchange(sets[0].all().offer(), &own, |side, message| sets[side].all().answer(message).unwrap());
            micros_since(start)
        };
        let best = |run: &dyn Fn() -> f64| (0..WARM_RUNS).map(|_| run()).fold(f64::INFINITY, f64::min);
        let (cold, warm) = (stored(start), best(&|| stored(Instant::now())));
        [cold, warm, in_memory.as_ref().map_or(f64::NAN, |sets| best(&|| plain(sets)))]
    }));
    [0, 1, 2].map(|at| median(rounds.iter().map(|round| round[at])))
}

/// Runs an exchange to its end, and checks that each side has got the other's `own` rows.
fn exchange(offer: Vec<u8>, own: &[Vec<Row>; 2], answer: impl Fn(usize, &[u8]) -> Answer) {
    let (mut message, mut side, mut learned) = (Some(offer), 1, [Vec::new(), Vec::new()]);
    while let Some(bytes) = message {
        let answer = answer(side, &bytes);
        learned[1 - side].extend(answer.theirs);
        (message, side) = (answer.reply, 1 - side);
    }
    learned.iter_mut().for_each(|learned| learned.sort());
    assert!(learned[0] == own[0] && learned[1] == own[1], "a wrong difference was reported");
}

/// The microseconds a row, for the set and for the plain table, which take turns.
fn time_writes<D: Database>(
    [set, plain]: &[D; 2],
    rounds: usize,
    mut rows: impl FnMut() -> Vec<Row>,
) -> [f64; 2] {
    let rounds = Vec::from_iter((0..rounds).map(|_| {
        let rows = rows();
        let micros = [(set, true), (plain, false)].map(|(database, to_set)| {
            let start = Instant::now();
            database.write(adding(&rows, to_set));
            micros_since(start) / rows.len() as f64
        });
        assert!(set.read(|set| set.contains(rows[0]).unwrap()));
        micros
    }));
    [0, 1].map(|at| median(rounds.iter().map(|round| round[at])))
}

fn micros_since(start: Instant) -> f64 {
    start.elapsed().as_secs_f64() * 1e6
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// A file of redb grows by doubling, so its length says little.
#[cfg(unix)]
fn disk_bytes(path: &Path) -> f64 {
    512.0 * std::os::unix::fs::MetadataExt::blocks(&path.metadata().unwrap()) as f64
}

#[cfg(not(unix))]
fn disk_bytes(path: &Path) -> f64 {
    path.metadata().unwrap().len() as f64
}

/// The blocks that the allocator has handed out. Only glibc tells.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(unsafe_code)]
fn megabytes_in_use() -> f64 {
    // SAFETY: this only asks for numbers.
    let info = unsafe { libc::mallinfo2() };
    (info.uordblks + info.hblkhd) as f64 / 1e6
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn megabytes_in_use() -> f64 {
    f64::NAN
}
