//! Two processes each hold a replica of a key-value store. Both take writes, and they keep in step over a socket.
//!
//! The set has one item for each key: its latest write, as the line `key version value`. A delete is a write with no
//! value. It has to stay, or the peer would bring the old value back.

use std::collections::HashMap;
use std::error::Error;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Command, Stdio};
use std::sync::RwLock;
use std::thread;
use std::time::Duration;

use xorsketch::sync::Set;

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

const LIMIT_BYTES: usize = 64 << 10;
const TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Default)]
struct Store {
    /// For each key, its version and its line.
    latest: HashMap<String, (u64, String)>,
    set: Set,
}

impl Store {
    /// Takes a write from here or from the peer. One that is outdated, or comes twice, changes nothing.
    fn apply(&mut self, line: &str) -> Result<()> {
        let [key, version, ..] = line.split(' ').collect::<Vec<_>>()[..] else {
            return Err("a write has no version".into());
        };
        let write = (version.parse()?, line.to_owned());
        if self.latest.get(key).is_none_or(|latest| *latest < write) {
            if let Some((_, old)) = self.latest.insert(key.to_owned(), write) {
                self.set.remove(old);
            }
            self.set.insert(line);
        }
        Ok(())
    }

    /// Sets the value of `key`, or deletes it.
    fn write(&mut self, key: &str, value: Option<&str>) -> Result<()> {
        let version = self.latest.get(key).map_or(1, |(version, _)| version + 1);
        self.apply(&value.map_or(format!("{key} {version}"), |value| format!("{key} {version} {value}")))
    }

    /// The numbers of keys and of deleted ones, and a checksum of all.
    fn summary(&self) -> String {
        let deleted = self.latest.values().filter(|(_, line)| line.split(' ').count() == 2).count();
        let lines = Vec::from_iter(self.set.iter()).join(&b'\n');
        format!(
            "{} keys, {deleted} deleted, checksum {:x}",
            self.latest.len(),
            xxhash_rust::xxh3::xxh3_64(&lines)
        )
    }
}

/// Runs one exchange, which starts with our offer or with the peer's, and returns the number of differences.
/// An empty message tells the peer that there is no reply.
fn sync(store: &RwLock<Store>, peer: &mut TcpStream, we_offer: bool) -> Result<usize> {
    let read = || store.read().expect("no writer panics");
    if we_offer {
        let offer = read().set.all().with_limit(LIMIT_BYTES).offer();
        send(peer, &offer)?;
    }
    let mut differences = 0;
    while let Some(message) = receive(peer)? {
        let answer = read().set.all().with_limit(LIMIT_BYTES).answer(&message)?;
        differences += answer.ours.len() + answer.theirs.len();
        for line in &answer.theirs {
            store.write().expect("no writer panics").apply(str::from_utf8(line)?)?;
        }
        send(peer, answer.reply.as_deref().unwrap_or_default())?;
        if answer.reply.is_none() {
            break;
        }
    }
    Ok(differences)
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

/// Inserts, updates and deletes, on keys that the other replica writes too. The last write says that it is done.
fn take_writes(store: &RwLock<Store>, name: &str, stride: usize) -> Result<()> {
    for write in 0..50_000 {
        let value = (write % 10 != 0).then(|| format!("{name}-{write}"));
        store
            .write()
            .expect("no writer panics")
            .write(&format!("k{}", write * stride % 20_000), value.as_deref())?;
        if write % 500 == 0 {
            thread::sleep(Duration::from_millis(2));
        }
    }
    store.write().expect("no writer panics").write(name, Some("done"))
}

/// Runs `work` on the peer while the store takes writes, and returns the store's summary.
fn run_replica(
    (name, stride): (&str, usize),
    mut peer: TcpStream,
    work: impl FnOnce(&RwLock<Store>, &mut TcpStream) -> Result<()>,
) -> Result<String> {
    peer.set_read_timeout(Some(TIMEOUT))?;
    peer.set_write_timeout(Some(TIMEOUT))?;
    let store = RwLock::default();
    thread::scope(|scope| {
        let writer = scope.spawn(|| take_writes(&store, name, stride));
        work(&store, &mut peer).and(writer.join().expect("no writer panics"))
    })?;
    Ok(store.into_inner().expect("no writer panics").summary())
}

/// Prints its address, answers until the peer hangs up, and prints its summary.
fn server() -> Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    println!("{}", listener.local_addr()?);
    let summary = run_replica(("server", 7), listener.accept()?.0, |store, peer| {
        while peer.peek(&mut [0])? > 0 {
            sync(store, peer, false)?;
        }
        Ok(())
    })?;
    println!("{summary}");
    Ok(())
}

fn main() -> Result<()> {
    if std::env::args().nth(1).is_some_and(|role| role == "server") {
        return server();
    }
    let mut server = Command::new(std::env::current_exe()?).arg("server").stdout(Stdio::piped()).spawn()?;
    let mut lines = BufReader::new(server.stdout.take().expect("it is piped")).lines();
    let mut next_line = || -> Result<String> { Ok(lines.next().ok_or("the server has ended early")??) };

    let mut exchanges = 0;
    let summary = run_replica(("client", 11), TcpStream::connect(next_line()?)?, |store, peer| {
        loop {
            let is_done = |name| store.read().expect("no writer panics").latest.contains_key(name);
            let have_settled = is_done("client") && is_done("server");
            exchanges += 1;
            if sync(store, peer, true)? == 0 && have_settled {
                return Ok(());
            }
        }
    })?;
    assert_eq!(summary, next_line()?);
    assert!(server.wait()?.success());
    println!("after {exchanges} exchanges, both replicas have {summary}");
    Ok(())
}
