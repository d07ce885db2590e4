//! The Rust peer of `pairs.py`, which says what it does.

use std::error::Error;
use std::io::{self, Read, Write};

use xorsketch::Secret;
use xorsketch::sync::Set;

fn receive() -> io::Result<Vec<u8>> {
    let mut len = [0; 4];
    io::stdin().read_exact(&mut len)?;
    let mut frame = vec![0; u32::from_le_bytes(len) as usize];
    io::stdin().read_exact(&mut frame).map(|()| frame)
}

fn send(frame: &[u8]) -> io::Result<()> {
    io::stdout().write_all(&[&(frame.len() as u32).to_le_bytes(), frame].concat())?;
    io::stdout().flush()
}

fn main() -> Result<(), Box<dyn Error>> {
    let [_, role, secret, from, to, limit, count] = &Vec::from_iter(std::env::args())[..] else {
        return Err("pairs.py starts this".into());
    };
    let mut set = Set::with_secret(&Secret::new(secret.as_bytes().try_into()?));
    set.insert_all((0..count.parse()?).map(|_: usize| receive()).collect::<io::Result<Vec<_>>>()?);
    let limit = limit.parse()?;
    if role == "offer" {
        send(&set.range(from..to).with_limit(limit).offer())?;
    }
    loop {
        let message = receive()?;
        if message.is_empty() {
            return Ok(set.iter().try_for_each(send)?);
        }
        let answer = set.range(from..to).with_limit(limit).answer(&message)?;
        set.insert_all(answer.theirs);
        send(&answer.reply.unwrap_or_default())?;
    }
}
