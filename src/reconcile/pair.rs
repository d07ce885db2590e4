//! The two sides of a comparison, opened and worked at the same time.

use std::panic::resume_unwind;
use std::thread;

use super::{Input, Options, Traffic};
use crate::job::{self, Error, ErrorKind, Monitor, Result};
use crate::side::Side;

pub(super) struct Pair {
    pub(super) sides: [Box<dyn Side>; 2],
    pub(super) names: [String; 2],
    pub(super) skip_rows: [Option<u64>; 2],
    pub(super) remote: [bool; 2],
    pub(super) threads: usize,
    pub(super) monitor: Monitor,
}

impl Pair {
    /// Two pipes may have one writer, so neither waits for the other to be read.
    pub(super) fn open(inputs: [Input; 2], options: &Options) -> Result<Self> {
        inputs.iter().try_for_each(Input::check_exists)?;
        let names = inputs.each_ref().map(|input| input.name.clone());
        let (skip_rows, remote) =
            (inputs.each_ref().map(|input| input.skip_rows), inputs.each_ref().map(Input::is_remote));
        let (monitor, local) = (options.monitor.for_one_run(), remote == [false; 2]);
        let threads = if local { options.threads_each() } else { options.threads() };

        let (sender, opened) = crossbeam_channel::unbounded();
        let mut sides = [None, None];
        for (at, input) in inputs.into_iter().enumerate() {
            let (sender, options, monitor) = (sender.clone(), options.clone(), monitor.clone());
            if input.is_remote() {
                // Held by this thread, the child is ended whatever befalls the other side.
                sides[at] = Some(input.side(&options, threads, false, &monitor)?);
            } else {
                job::spawn(move || drop(sender.send((at, input.side(&options, threads, local, &monitor)))))?;
            }
        }
        drop(sender);
        while let Ok((at, side)) = monitor.receive(&opened, None)? {
            sides[at] = Some(side.inspect_err(|_| monitor.abandon())?);
        }
        let [Some(a), Some(b)] = sides else {
            return Err(Error::input("opening failed; please report this"));
        };
        Ok(Self { sides: [a, b], names, skip_rows, remote, threads: options.threads(), monitor })
    }

    /// Runs `work` on both sides. The first to fail stops the other.
    pub(super) fn both<T: Send>(
        &mut self,
        work: impl Fn(&mut dyn Side) -> Result<T> + Sync,
    ) -> Result<[T; 2]> {
        let [a, b] = &mut self.sides;
        if self.threads == 1 && self.remote == [false; 2] {
            return Ok([work(&mut **a)?, work(&mut **b)?]);
        }
        let run = |side: &mut Box<dyn Side>| work(&mut **side).inspect_err(|_| self.monitor.abandon());
        thread::scope(|scope| {
            let b = thread::Builder::new().spawn_scoped(scope, || run(b)).map_err(Error::threading)?;
            match (run(a), b.join().unwrap_or_else(|panic| resume_unwind(panic))) {
                (Err(stopped), Err(cause)) if stopped.kind() == ErrorKind::Cancelled => Err(cause),
                (a, b) => Ok([a?, b?]),
            }
        })
    }

    pub(super) fn traffic(&self) -> Traffic {
        let [a, b] = self.sides.each_ref().map(|side| side.traffic());
        Traffic {
            sent: a.sent + b.sent,
            received: a.received + b.received,
            round_trips: a.round_trips.max(b.round_trips),
        }
    }
}
