//! A side on another host, and the server that answers for it. `docs/protocol.md`
//! specifies what passes between them.

mod child;
mod client;
pub(crate) mod frame;
mod link;
mod message;
pub(crate) mod server;

use std::time::Duration;

pub(crate) use child::Connection;
pub use child::Shell;
pub(crate) use client::Client;
pub(crate) use server::serve;

use crate::support::job::{Error, ErrorKind, Result};

/// Carries messages to and from the other end.
pub(crate) trait Transport: Send {
    /// Queues a message. A fault shows at the next receive.
    fn send(&mut self, message: Vec<u8>);

    /// Waits until most of what is queued has left.
    fn drain(&mut self) -> Result<()> {
        Ok(())
    }

    /// The next piece of a message, or `None` if the other end has closed.
    fn next_frame(&mut self) -> Result<Option<frame::Frame>>;

    /// How long either end may be silent.
    fn set_timeout(&mut self, timeout: Duration);

    /// The bytes sent and received.
    fn bytes(&self) -> (u64, u64);

    /// Why the other end has closed.
    fn closed(&mut self) -> Error {
        fault("the other end closed the connection early; check its messages, and try again")
    }

    /// The next message, which may have up to `limit` bytes.
    fn receive(&mut self, limit: usize) -> Result<Option<Vec<u8>>> {
        let mut message = Vec::new();
        while let Some(frame) = self.next_frame()? {
            if frame.bytes.len() > limit - message.len() {
                return Err(violation(format_args!("a message past its limit of {limit} bytes")));
            }
            message.try_reserve(frame.bytes.len()).map_err(|_| {
                Error::new(ErrorKind::OutOfMemory, "a message takes more memory than is available; free some")
            })?;
            message.extend_from_slice(&frame.bytes);
            if !frame.more {
                return Ok(Some(message));
            }
        }
        if message.is_empty() { Ok(None) } else { Err(self.closed()) }
    }
}

fn fault(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Remote, message)
}

fn violation(what: impl std::fmt::Display) -> Error {
    fault(format!(
        "the other end broke the protocol with {what}; check that it runs xorsketch over a clean channel"
    ))
}
