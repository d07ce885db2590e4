//! The sending end.

use crate::key::Key;
use crate::sketch::Sketch;

/// Yields a sketch's bytes: its header, then its words in prefix order.
#[derive(Clone, Debug)]
pub struct Sender {
    bytes: Vec<u8>,
    sent: usize,
}

impl Sender {
    /// A sender of `sketch` as it is now.
    pub fn new<K: Key>(sketch: &Sketch<K>) -> Self {
        Self { bytes: sketch.to_bytes(), sent: 0 }
    }

    /// The next `len` bytes, or all that are left.
    pub fn next_bytes(&mut self, len: usize) -> &[u8] {
        let start = self.sent;
        self.sent += len.min(self.remaining());
        &self.bytes[start..self.sent]
    }

    /// The bytes yielded so far.
    pub fn sent(&self) -> usize {
        self.sent
    }

    /// The bytes still to come.
    pub fn remaining(&self) -> usize {
        self.bytes.len() - self.sent
    }
}
