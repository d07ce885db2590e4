//! Two processes each hold a replica of a key-value store, in a file of redb. Both take writes, and they keep in step
//! over a socket. One of them is killed midway, and starts again from its file.
//!
//! The set has one item for each key: its latest write, as the line `key version value`. A delete is a write with no
//! value. It has to stay, or the peer would bring the old value back.

use std::error::Error;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::thread;
use std::time::Duration;

use redb::{Database, ReadableDatabase, ReadableTable, TableDefinition, WriteTransaction};
use xorsketch::sync::StoredSet;
use xorsketch_stores::{Pages, Redb};

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

/// For each key, its version and its line.
const ROWS: TableDefinition<'_, &str, (u64, &str)> = TableDefinition::new("rows");
const SET: Pages<'_> = Pages::new("set");

const LIMIT_BYTES: usize = 64 << 10;
const TIMEOUT: Duration = Duration::from_secs(60);

/// Each replica commits so many batches of its own writes.
const BATCHES: u64 = 40;

fn open(path: &Path) -> Result<Database> {
    let database = Database::create(path)?;
    let transaction = database.begin_write()?;
    transaction.open_table(ROWS)?;
    transaction.open_table(SET)?;
    transaction.commit()?;
    Ok(database)
}

/// Takes a write from here or from the peer. One that is outdated, or comes twice, changes nothing.
fn apply(transaction: &WriteTransaction, line: &str) -> Result<()> {
    let [key, version, ..] = line.split(' ').collect::<Vec<_>>()[..] else {
        return Err("a write has no version".into());
    };
    let write = (version.parse()?, line);
    let mut rows = transaction.open_table(ROWS)?;
    if rows.get(key)?.is_none_or(|latest| latest.value() < write) {
        let mut set = StoredSet::open(Redb(transaction.open_table(SET)?))?;
        if let Some(old) = rows.insert(key, write)? {
            set.remove(old.value().1)?;
        }
        set.insert(line)?;
    }
    Ok(())
}

/// Sets the value of `key`, or deletes it.
fn write(transaction: &WriteTransaction, key: &str, value: Option<&str>) -> Result<()> {
    let version = transaction.open_table(ROWS)?.get(key)?.map_or(1, |latest| latest.value().0 + 1);
    apply(transaction, &value.map_or(format!("{key} {version}"), |value| format!("{key} {version} {value}")))
}

/// Each batch also writes the key that is its replica's name, whose version thus counts them.
fn batches_of(database: &Database, name: &str) -> Result<u64> {
    Ok(database.begin_read()?.open_table(ROWS)?.get(name)?.map_or(0, |latest| latest.value().0))
}

/// Inserts, updates and deletes, on keys that the other replica writes too.
fn take_writes(database: &Database, name: &str, stride: u64) -> Result<()> {
    for batch in batches_of(database, name)?..BATCHES {
        let transaction = database.begin_write()?;
        for number in 25 * batch..25 * (batch + 1) {
            let value = (number % 10 != 0).then(|| format!("{name}-{number}"));
            write(&transaction, &format!("k{}", number * stride % 900), value.as_deref())?;
        }
        write(&transaction, name, Some("batch"))?;
        transaction.commit()?;
        thread::sleep(Duration::from_millis(20));
    }
    Ok(())
}

/// The number of rows, and a checksum of them.
fn summary(database: &Database) -> Result<String> {
    let mut lines = Vec::new();
    for row in database.begin_read()?.open_table(ROWS)?.iter()? {
        lines.push(row?.1.value().1.to_owned());
    }
    Ok(format!(
        "{} keys, checksum {:x}",
        lines.len(),
        xxhash_rust::xxh3::xxh3_64(lines.join("\n").as_bytes())
    ))
}

/// Runs one exchange, which starts with our offer or with the peer's, and returns the number of differences.
/// An empty message tells the peer that there is no reply.
fn sync(database: &Database, peer: &mut TcpStream, we_offer: bool) -> Result<usize> {
    let set = || -> Result<_> { Ok(StoredSet::open(Redb(database.begin_read()?.open_table(SET)?))?) };
    if we_offer {
        send(peer, &set()?.all().with_limit(LIMIT_BYTES).offer()?)?;
    }
    let mut differences = 0;
    while let Some(message) = receive(peer)? {
        let answer = set()?.all().with_limit(LIMIT_BYTES).answer(&message)?;
        differences += answer.ours.len() + answer.theirs.len();
        if !answer.theirs.is_empty() {
            let transaction = database.begin_write()?;
            answer.theirs.iter().try_for_each(|line| apply(&transaction, str::from_utf8(line)?))?;
            transaction.commit()?;
        }
        send(peer, answer.reply.as_deref().unwrap_or_default())?;
        if answer.reply.is_none() {
            break;
        }
    }
    Ok(differences)
}

fn prepared(peer: TcpStream) -> io::Result<TcpStream> {
    // Otherwise the system holds a short message back, for about 40 ms.
    peer.set_nodelay(true)?;
    peer.set_read_timeout(Some(TIMEOUT))?;
    peer.set_write_timeout(Some(TIMEOUT))?;
    Ok(peer)
}

fn send(peer: &mut TcpStream, message: &[u8]) -> io::Result<()> {
    peer.write_all(&[&(message.len() as u32).to_le_bytes(), message].concat())
}

fn receive(peer: &mut TcpStream) -> Result<Option<Vec<u8>>> {
    let mut len = [0; 4];
    peer.read_exact(&mut len)?;
    let len = u32::from_le_bytes(len) as usize;
    if len > LIMIT_BYTES {
        return Err("the peer has passed the limit".into());
    }
    let mut message = vec![0; len];
    peer.read_exact(&mut message)?;
    Ok((len > 0).then_some(message))
}

/// Prints its address, answers until the peer hangs up, and prints its summary.
fn serve(path: &Path) -> Result<()> {
    let (database, listener) = (open(path)?, TcpListener::bind("127.0.0.1:0")?);
    println!("{}", listener.local_addr()?);
    let mut peer = prepared(listener.accept()?.0)?;
    thread::scope(|scope| {
        let writer = scope.spawn(|| take_writes(&database, "server", 7));
        while peer.peek(&mut [0])? > 0 {
            sync(&database, &mut peer, false)?;
        }
        writer.join().expect("no writer panics")
    })?;
    println!("{}", summary(&database)?);
    Ok(())
}

/// The other process.
struct Server {
    process: Child,
    output: io::Lines<BufReader<ChildStdout>>,
}

impl Server {
    fn start(path: &Path) -> Result<(Self, TcpStream)> {
        let mut process = Command::new(std::env::current_exe()?).arg(path).stdout(Stdio::piped()).spawn()?;
        let output = BufReader::new(process.stdout.take().expect("it is piped")).lines();
        let mut server = Self { process, output };
        let peer = prepared(TcpStream::connect(server.next_line()?)?)?;
        Ok((server, peer))
    }

    fn next_line(&mut self) -> Result<String> {
        Ok(self.output.next().ok_or("the server has ended early")??)
    }
}

/// Syncs until both replicas have all writes, and kills the server once. Returns the server's summary.
fn keep_in_step(database: &Database, server_path: &Path) -> Result<String> {
    let (mut server, mut peer) = Server::start(server_path)?;
    while batches_of(database, "server")? < BATCHES / 4 {
        sync(database, &mut peer, true)?;
    }
    server.process.kill()?;
    server.process.wait()?;
    println!("the server was killed after {} of its {BATCHES} batches", batches_of(database, "server")?);

    let (mut server, mut peer) = Server::start(server_path)?;
    loop {
        let have_settled = batches_of(database, "client")? + batches_of(database, "server")? == 2 * BATCHES;
        if sync(database, &mut peer, true)? == 0 && have_settled {
            break;
        }
    }
    drop(peer);
    let summary = server.next_line()?;
    assert!(server.process.wait()?.success());
    Ok(summary)
}

fn main() -> Result<()> {
    if let Some(path) = std::env::args_os().nth(1) {
        return serve(path.as_ref());
    }
    let folder = tempfile::tempdir()?;
    let database = open(&folder.path().join("client.redb"))?;
    let servers_summary = thread::scope(|scope| {
        let writer = scope.spawn(|| take_writes(&database, "client", 11));
        let summary = keep_in_step(&database, &folder.path().join("server.redb"));
        writer.join().expect("no writer panics").and(summary)
    })?;
    assert_eq!(summary(&database)?, servers_summary);
    println!("both replicas have {servers_summary}");
    Ok(())
}
