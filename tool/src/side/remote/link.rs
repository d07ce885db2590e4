//! A transport over two pipes, with a thread on each, so that no call here
//! outlasts the timeout whatever the other end does.

use std::io::{self, BufReader, BufWriter, Read, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded, unbounded};

use super::frame::{self, Frame, Frames};
use super::{Transport, fault};
use crate::input::Reader;
use crate::support::job::{self, Error, ErrorKind, Monitor, Result};

pub(super) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

/// How often a wait looks for signs of life.
const POLL: Duration = Duration::from_millis(50);

pub(super) struct Link {
    /// Each message, with the timeout then in force. `None` once closed.
    outgoing: Option<Sender<(Vec<u8>, Duration)>>,
    incoming: Receiver<Result<Frame>>,
    /// Disconnects when the writing thread ends.
    written: Receiver<()>,
    sent: Arc<AtomicU64>,
    received: Arc<AtomicU64>,
    timeout: Duration,
    monitor: Monitor,
}

impl Link {
    /// `ended` is called when the other end closes.
    pub(super) fn new(
        input: Reader,
        output: Box<dyn Write + Send>,
        monitor: &Monitor,
        ended: impl FnOnce() + Send + 'static,
    ) -> Result<Self> {
        let (sent, received) = (Arc::default(), Arc::default());
        let (outgoing, queue) = unbounded();
        let (frames, incoming) = bounded(4);
        let (writing, written) = bounded(0);
        let input = Counted(input, Arc::clone(&received));
        let output = Counted(output, Arc::clone(&sent));
        job::spawn(move || {
            write_all(&queue, &mut BufWriter::new(output)).ok();
            drop(writing);
        })?;
        job::spawn(move || {
            let mut input = Frames::new(BufReader::new(input));
            while let Some(frame) = input.next().transpose() {
                let failed = frame.is_err();
                if frames.send(frame).is_err() || failed {
                    return;
                }
            }
            ended();
        })?;
        let (outgoing, monitor) = (Some(outgoing), monitor.clone());
        Ok(Self { outgoing, incoming, written, sent, received, timeout: DEFAULT_TIMEOUT, monitor })
    }

    fn timed_out(&self) -> Error {
        let seconds = self.timeout.as_secs_f64();
        fault(format!(
            "timed out: the other end was silent for {seconds} s; check the connection, or raise --timeout"
        ))
    }

    /// Closes the output, giving what is queued a moment to leave.
    pub(super) fn close(&mut self) {
        self.outgoing = None;
        self.written.recv_timeout(Duration::from_millis(500)).ok();
    }
}

fn write_all(queue: &Receiver<(Vec<u8>, Duration)>, out: &mut dyn Write) -> io::Result<()> {
    out.write_all(frame::GREETING)?;
    out.flush()?;
    let mut timeout = DEFAULT_TIMEOUT;
    loop {
        match queue.recv_timeout(timeout / 3) {
            Ok((message, in_force)) => frame::write(&message, out).map(|()| timeout = in_force)?,
            Err(RecvTimeoutError::Timeout) => frame::write(&[], out)?,
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
    }
}

impl Transport for Link {
    fn send(&mut self, message: Vec<u8>) {
        if let Some(queue) = &self.outgoing {
            queue.send((message, self.timeout)).ok();
        }
    }

    fn drain(&mut self) -> Result<()> {
        let (mut heard, mut bytes) = (Instant::now(), self.bytes());
        while self.outgoing.as_ref().is_some_and(|queue| queue.len() > 8) {
            if self.monitor.check().is_err()
                || self.written.recv_timeout(Duration::from_millis(1)) != Err(RecvTimeoutError::Timeout)
            {
                return Err(Error::new(ErrorKind::Cancelled, "the other end has left"));
            }
            if std::mem::replace(&mut bytes, self.bytes()) != self.bytes() {
                heard = Instant::now();
            } else if heard.elapsed() > self.timeout {
                return Err(self.timed_out());
            }
        }
        Ok(())
    }

    fn next_frame(&mut self) -> Result<Option<Frame>> {
        let mut heard = Instant::now();
        let mut received = self.received.load(Relaxed);
        loop {
            match self.monitor.receive(&self.incoming, Some(Instant::now() + POLL))? {
                Ok(frame) => return frame.map(Some),
                Err(RecvTimeoutError::Disconnected) => return Ok(None),
                Err(_) if self.received.load(Relaxed) != received => {
                    (heard, received) = (Instant::now(), self.received.load(Relaxed))
                }
                Err(_) if heard.elapsed() < self.timeout => {}
                Err(_) => return Err(self.timed_out()),
            }
        }
    }

    fn set_timeout(&mut self, timeout: Duration) {
        self.timeout = timeout.clamp(2 * POLL, Duration::from_secs(u32::MAX.into()));
        self.send(Vec::new());
    }

    fn bytes(&self) -> (u64, u64) {
        (self.sent.load(Relaxed), self.received.load(Relaxed))
    }
}

struct Counted<T>(T, Arc<AtomicU64>);

impl<T> Counted<T> {
    fn count(&self, len: usize) -> usize {
        self.1.fetch_add(len as u64, Relaxed);
        len
    }
}

impl<T: Read> Read for Counted<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map(|len| self.count(len))
    }
}

impl<T: Write> Write for Counted<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).map(|len| self.count(len))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
