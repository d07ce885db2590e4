//! Two replicas of a store keep in step over loopback, while both are written to.
//!
//! An entry is an id and a version, and the higher version wins. It fits a 128-bit key, so a decode gives whole
//! entries. Each replica pulls from the other.

use std::collections::HashMap;
use std::error::Error;
use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use xorsketch::stream::{Progress, ShortReceiver, ShortSender};
use xorsketch::{Params, SharedSketch};

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

/// What a peer may make either end send or take.
const LIMIT_BYTES: usize = 4 << 20;

struct Store {
    versions: Mutex<HashMap<u64, u64>>,
    sketch: SharedSketch<u128>,
}

fn key(id: u64, version: u64) -> u128 {
    u128::from(version) << 64 | u128::from(id)
}

impl Store {
    fn new() -> Result<Self> {
        Ok(Self { versions: Mutex::default(), sketch: SharedSketch::new(Params::for_capacity(1_000_000)?)? })
    }

    /// The sketch changes under the store's own lock, so that the two agree on the order of writes to one id.
    fn put(&self, id: u64, version: u64) {
        let mut versions = self.versions.lock().expect("no writer panics");
        match versions.get(&id) {
            Some(&old) if old >= version => return,
            Some(&old) => self.sketch.replace(key(id, old), key(id, version)),
            None => self.sketch.toggle(key(id, version)),
        }
        versions.insert(id, version);
    }

    /// Answers one pull. A request is a number of bytes, and a reply its length and those bytes.
    fn answer(&self, mut peer: TcpStream) -> Result<()> {
        let mut sender = ShortSender::new(&self.sketch).with_limit(LIMIT_BYTES);
        while let Ok(wanted) = read_number(&mut peer) {
            let bytes = sender.next_bytes(wanted)?;
            peer.write_all(&[&(bytes.len() as u32).to_le_bytes(), bytes].concat())?;
        }
        Ok(())
    }

    /// Takes what the peer has that is newer, and returns the size of the difference.
    fn pull(&self, address: SocketAddr) -> Result<usize> {
        let mut peer = TcpStream::connect(address)?;
        let mut receiver = ShortReceiver::new(&self.sketch).with_limit(LIMIT_BYTES);
        let mut progress = receiver.push(&[])?;
        while let Progress::Wants(wanted) = progress {
            peer.write_all(&(wanted as u32).to_le_bytes())?;
            let mut bytes = vec![0; read_number(&mut peer)?.min(wanted)];
            if bytes.is_empty() {
                return Err("the peer has no more to send".into());
            }
            peer.read_exact(&mut bytes)?;
            progress = receiver.push(&bytes)?;
        }
        let Progress::Done(keys) = progress else { return Err("the exchange has not ended".into()) };
        // Our own entries are among these too, and putting them again changes nothing.
        keys.iter().for_each(|&key| self.put(key as u64, (key >> 64) as u64));
        Ok(keys.len())
    }
}

fn read_number(peer: &mut TcpStream) -> io::Result<usize> {
    let mut bytes = [0; 4];
    peer.read_exact(&mut bytes).map(|()| u32::from_le_bytes(bytes) as usize)
}

fn serve(store: &Arc<Store>) -> Result<SocketAddr> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let (address, store) = (listener.local_addr()?, Arc::clone(store));
    thread::spawn(move || {
        for peer in listener.incoming().flatten() {
            if let Err(error) = store.answer(peer) {
                eprintln!("a pull failed: {error}");
            }
        }
    });
    Ok(address)
}

fn main() -> Result<()> {
    let stores = [Arc::new(Store::new()?), Arc::new(Store::new()?)];
    let addresses = [serve(&stores[0])?, serve(&stores[1])?];

    let writers = [0, 1].map(|replica| {
        let store = Arc::clone(&stores[replica as usize]);
        thread::spawn(move || {
            for write in 0..50_000_u64 {
                store.put(write * (7 + 4 * replica) % 30_000, 2 * write + replica);
                if write % 500 == 0 {
                    thread::sleep(Duration::from_millis(2));
                }
            }
        })
    });
    let mut pulls = 0;
    loop {
        let has_settled = writers.iter().all(thread::JoinHandle::is_finished);
        let differences = stores[0].pull(addresses[1])? + stores[1].pull(addresses[0])?;
        pulls += 2;
        if has_settled && differences == 0 {
            break;
        }
    }

    let [a, b] = stores.each_ref().map(|store| store.versions.lock().expect("no writer panics"));
    assert!(*a == *b && a.len() == 30_000);
    println!("after {pulls} pulls, both replicas have the same {} entries", a.len());
    Ok(())
}
