//! A sender and a receiver over TCP. Neither knows the size of the difference.
//!
//! The receiver asks for a number of bytes, and the sender answers with that many.

use std::error::Error;
use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicU64, Ordering};

use xorsketch::stream::{Progress, Receiver, Sender};
use xorsketch::{Params, Sides, Sketch};

fn sketch(keys: std::ops::Range<u64>) -> Result<Sketch<u64>, xorsketch::Error> {
    let mut sketch = Sketch::new(Params::for_capacity(1_000_000)?)?;
    sketch.extend(keys);
    Ok(sketch)
}

/// Answers until the receiver hangs up, and returns the bytes sent.
fn send(mut sender: Sender, mut socket: TcpStream) -> io::Result<usize> {
    let mut wanted = [0; 8];
    while sender.remaining() > 0 && socket.read_exact(&mut wanted).is_ok() {
        socket.write_all(sender.next_bytes(u64::from_le_bytes(wanted) as usize))?;
    }
    Ok(sender.sent())
}

fn receive(mut receiver: Receiver<u64>, mut socket: TcpStream) -> Result<Vec<u64>, Box<dyn Error>> {
    let mut bytes = Vec::new();
    while let Progress::Wants(wanted) = receiver.push(&bytes)? {
        socket.write_all(&(wanted as u64).to_le_bytes())?;
        bytes.clear();
        if (&socket).take(wanted as u64).read_to_end(&mut bytes)? == 0 {
            break;
        }
    }
    Ok(receiver.finish()?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let socket = TcpStream::connect(listener.local_addr()?)?;
    let sender = Sender::new(&sketch(0..5_000_000)?);
    let sending = std::thread::spawn(move || send(sender, listener.accept()?.0));

    let difference = receive(Receiver::new(&sketch(2000..5_000_000)?), socket)?;
    let sent = sending.join().expect("the sender does not panic")?;

    // The receiver's keys need never be in memory at once to tell which are its own.
    let cursor = AtomicU64::new(2000);
    let mut sides = Sides::split_stream(&difference, || {
        let start = cursor.fetch_add(1000, Ordering::Relaxed);
        (start < 5_000_000).then(|| Vec::from_iter(start..start + 1000))
    });
    println!("{sent} bytes found {} keys only here, and {} only there", sides.ours.len(), sides.theirs.len());
    sides.theirs.sort_unstable();
    assert!(sides.ours.is_empty() && sides.theirs.into_iter().eq(0..2000));
    Ok(())
}
