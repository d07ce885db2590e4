//! A folder as a tree: each entry but a folder with others in it is a record, known by its path and its bytes.

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use xxhash_rust::xxh3::{Xxh3, xxh3_64_with_seed};

use super::batch::{Batch, Feed, Passed, Spelt};
use super::picks::{Picks, Place, keep};
use crate::input::source::{Content, Node};
use crate::support::job::{Error, Monitor, Result};
use crate::support::record::Records;

/// A batch ends at either of these, so that all threads have work.
const BATCH_NODES: usize = 256;
const BATCH_BYTES: u64 = 4 << 20;
const BUFFER_BYTES: usize = 128 << 10;

pub(crate) struct TreeFeed {
    nodes: Arc<[Node]>,
    batches: Vec<Place>,
    picks: Option<Picks>,
    salt: u64,
    next: AtomicUsize,
    monitor: Monitor,
}

impl TreeFeed {
    pub(crate) fn new(nodes: Arc<[Node]>, salt: u64, picks: Option<Picks>, monitor: &Monitor) -> Self {
        let batches = match &picks {
            Some(picks) => picks.batches.iter().map(|(place, _)| *place).collect(),
            None => batches(&nodes),
        };
        Self { nodes, batches, picks, salt, next: AtomicUsize::new(0), monitor: monitor.clone() }
    }

    fn read(&self, place: Place) -> Result<Box<dyn Batch>> {
        let range: Range<usize> = place.start as usize..place.end() as usize;
        let mut nodes = Vec::from_iter(&self.nodes[range]);
        let picks = self.picks.as_ref().and_then(|picks| picks.at(place));
        keep(&mut nodes, picks.map(|picks| picks.items()).transpose()?.as_deref())?;

        let mut keys = Vec::new();
        let mut records = Records::default();
        let mut buffer = vec![0; BUFFER_BYTES];
        for node in nodes {
            let key = self.fingerprint(node, &mut buffer).map_err(|error| error.at(node.path.display()))?;
            keys.extend(key.to_le_bytes());
            records.push_text(&node.name);
        }
        Ok(Box::new(Spelt { keys, records, passed: Passed::default() }))
    }

    /// As `docs/label.md` specifies it.
    fn fingerprint(&self, node: &Node, buffer: &mut [u8]) -> Result<u64> {
        let mut hash = Xxh3::with_seed(self.salt);
        hash.update(&node.name);
        hash.update(b"\0");
        match &node.content {
            Content::File(stamp) => match node.open()? {
                Ok(mut file) => {
                    hash.update(b"f");
                    while let len @ 1.. = file.read(buffer).map_err(Error::reading)? {
                        self.monitor.check()?;
                        self.monitor.advance(len as u64);
                        hash.update(&buffer[..len]);
                    }
                    stamp.check(&node.path)?;
                }
                Err(kind) => hash.update(&kind),
            },
            Content::Link(target) => hash.update(&[b"l", &target[..]].concat()),
            Content::Nothing => return Ok(empty_folder_key(&node.name, self.salt)),
            Content::Special(kind) => hash.update(kind),
        }
        Ok(hash.digest())
    }
}

/// `name` ends in a slash.
pub(crate) fn empty_folder_key(name: &[u8], salt: u64) -> u64 {
    xxh3_64_with_seed(&[name, b"\0d"].concat(), salt)
}

fn batches(nodes: &[Node]) -> Vec<Place> {
    let mut batches = Vec::<Place>::new();
    let mut bytes = 0;
    for (at, node) in nodes.iter().enumerate() {
        match batches.last_mut() {
            Some(batch) if batch.len < BATCH_NODES && bytes < BATCH_BYTES => batch.len += 1,
            _ => {
                batches.push(Place { start: at as u64, len: 1, ..Place::default() });
                bytes = 0;
            }
        }
        bytes += node.len();
    }
    batches
}

impl Feed for TreeFeed {
    fn next(&self) -> Option<(Place, Result<Box<dyn Batch>>)> {
        let place = *self.batches.get(self.next.fetch_add(1, Ordering::Relaxed))?;
        Some((place, self.read(place)))
    }
}
