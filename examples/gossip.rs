//! Two peers find the few messages that only one has, from 32-bit ids that are salted for their link.

use std::collections::HashMap;

use xorsketch::exact::Sketch;
use xorsketch::{Error, Secret};

const BITS: u32 = 32;
const CHECKSUM_BYTES: usize = 8;
const WORD_BYTES: usize = 4;
const MAX_CAPACITY: usize = 128;

struct Peer {
    messages: HashMap<u64, String>,
    sketch: Sketch,
}

impl Peer {
    fn new(salt: &Secret, numbers: std::ops::Range<u32>) -> Result<Self, Error> {
        // An id may not be 0. With a fresh salt for each link, two messages that collide on one do not on the next.
        let id = |message: &str| 1 + salt.fingerprint(message.as_bytes()) % u64::from(u32::MAX);
        let messages = numbers.map(|number| format!("message {number}"));
        let messages = HashMap::from_iter(messages.map(|message| (id(&message), message)));
        let mut sketch = Sketch::checked(BITS, MAX_CAPACITY)?;
        sketch.toggle_all(&Vec::from_iter(messages.keys().copied()))?;
        Ok(Self { messages, sketch })
    }
}

fn main() -> Result<(), Error> {
    let salt = Secret::new(*b"agreed at hello.");
    let (ours, theirs) = (Peer::new(&salt, 0..3000)?, Peer::new(&salt, 12..3009)?);

    // Any prefix of their words is a sketch, so each request is only for the words that follow.
    let their_words = theirs.sketch.to_bytes();
    let mut received = Vec::new();
    let mut words = 8;
    let ids = loop {
        received.extend_from_slice(&their_words[received.len()..CHECKSUM_BYTES + words * WORD_BYTES]);
        let mut merged = ours.sketch.clone();
        merged.merge_bytes(&received)?;
        match merged.decode() {
            Err(Error::Decode(_)) if words < MAX_CAPACITY => println!("{words} words fall short"),
            decoded => break decoded?,
        }
        words *= 2;
    };

    let (to_send, to_fetch): (Vec<u64>, Vec<u64>) = ids.iter().partition(|id| ours.messages.contains_key(id));
    println!(
        "{} bytes found {} messages to send and {} to fetch",
        received.len(),
        to_send.len(),
        to_fetch.len()
    );
    assert!(
        to_send.len() == 12
            && to_fetch.len() == 9
            && to_fetch.iter().all(|id| theirs.messages.contains_key(id))
    );
    Ok(())
}
