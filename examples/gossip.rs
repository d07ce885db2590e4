//! Twenty nodes spread their messages by gossip, over datagrams of which a fifth are lost and some are damaged.
//!
//! A node keeps no state for a peer: it answers whatever arrives. So a lost datagram only ends one exchange early.

use std::collections::VecDeque;

use xorsketch::sync::{Scope, Set};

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

fn main() {
    let mut nodes = vec![Set::new(); NODES];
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
        while let Some(Datagram { from, to, mut bytes }) = network.pop_front() {
            datagrams += 1;
            if rng.usize(..5) == 0 {
                continue;
            }
            if rng.usize(..50) == 0 {
                bytes.truncate(rng.usize(..bytes.len()));
            }
            // Anyone can send a datagram, so a bad one is dropped like one that never came.
            let Ok(answer) = scope(&nodes[to]).answer(&bytes) else { continue };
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
}
