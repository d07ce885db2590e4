//! Twenty nodes spread their messages by gossip, over datagrams of which a fifth are lost.
//!
//! A node keeps no state for a peer: it answers whatever arrives. So a lost datagram only ends one exchange early.

use std::collections::VecDeque;

use xorsketch::sync::{Scope, Set};
use xorsketch::{Error, Secret};

const NODES: usize = 20;
const MESSAGES_EACH: usize = 100;

struct Datagram {
    from: usize,
    to: usize,
    bytes: Vec<u8>,
}

fn scope(node: &Set) -> Scope<'_> {
    node.all().with_limit(Scope::MIN_LIMIT)
}

fn main() -> Result<(), Error> {
    // Anyone may post a message, so the nodes share a secret. Draw a real one from the system's random source.
    let secret = Secret::new(*b"16 random bytes!");
    let mut nodes = vec![Set::with_secret(&secret); NODES];
    for (number, node) in nodes.iter_mut().enumerate() {
        node.insert_all((0..MESSAGES_EACH).map(|message| format!("message {message} from node {number}")));
    }

    let mut rng = fastrand::Rng::with_seed(1);
    let (mut rounds, mut datagrams) = (0, 0);
    while nodes.iter().any(|node| node.len() < NODES * MESSAGES_EACH) {
        let offer = |(from, node)| Datagram {
            from,
            to: (from + rng.usize(1..NODES)) % NODES,
            bytes: scope(node).offer(),
        };
        let mut network = VecDeque::from_iter(nodes.iter().enumerate().map(offer));
        while let Some(Datagram { from, to, bytes }) = network.pop_front() {
            datagrams += 1;
            if rng.usize(..5) == 0 {
                continue;
            }
            let answer = scope(&nodes[to]).answer(&bytes)?;
            nodes[to].insert_all(answer.theirs);
            network.extend(answer.reply.map(|bytes| Datagram { from: to, to: from, bytes }));
        }
        rounds += 1;
    }
    assert!(nodes.iter().all(|node| *node == nodes[0]));
    println!(
        "after {rounds} rounds and {datagrams} datagrams, each node has all {} messages",
        nodes[0].len()
    );
    Ok(())
}
