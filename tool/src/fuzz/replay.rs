//! A transport that plays back bytes, for fuzzing either end without threads.

use std::io::Cursor;
use std::time::Duration;

use crate::side::Side;
use crate::side::remote::frame::{self, Frame, Frames};
use crate::side::remote::{Transport, server};
use crate::support::job::{Job, Result};

/// A real server would go up to the memory at hand.
const MAX_WORDS: usize = 1 << 18;

pub(crate) struct Replay {
    input: Frames<Cursor<Vec<u8>>>,
    output: Vec<u8>,
}

impl Replay {
    pub(crate) fn new(input: &[u8]) -> Self {
        Self { input: Frames::new(Cursor::new(input.to_vec())), output: frame::GREETING.to_vec() }
    }

    /// What a server of `side` makes of the bytes, and what it sends.
    pub(crate) fn serve(
        mut self,
        side: impl FnOnce(&[u8]) -> Result<Box<dyn Side>>,
        job: Job,
    ) -> (Result<()>, Vec<u8>) {
        (server::answer(&mut self, |path, _| side(path), MAX_WORDS, job), self.output)
    }
}

impl Transport for Replay {
    fn send(&mut self, message: Vec<u8>) {
        frame::write(&message, &mut self.output).expect("a vector takes every write");
    }

    fn next_frame(&mut self) -> Result<Option<Frame>> {
        self.input.next()
    }

    fn set_timeout(&mut self, _: Duration) {}

    fn bytes(&self) -> (u64, u64) {
        (self.output.len() as u64, 0)
    }
}
