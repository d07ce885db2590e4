//! The two sides of a comparison, opened and worked at the same time.

use std::panic::resume_unwind;
use std::thread;

use super::operand::Input;
use super::options::Options;
use crate::input::Reading;
use crate::side::{Local, Side, Traffic};
use crate::support::job::{self, Error, ErrorKind, Job, Result};
use crate::support::record::Origin;

pub(crate) struct Pair {
    pub(crate) sides: [Box<dyn Side>; 2],
    pub(crate) names: [String; 2],
    /// The options of each side alone.
    pub(crate) own: [Reading; 2],
    pub(crate) remote: [bool; 2],
    /// The traffic of each side that has been replaced by its copy.
    pub(crate) spent: [Traffic; 2],
    pub(crate) job: Job,
}

impl Pair {
    /// Two pipes may have one writer, so neither waits for the other to be read.
    pub(crate) fn open(inputs: [Input; 2], options: &Options) -> Result<Self> {
        inputs.iter().try_for_each(Input::check_exists)?;
        let names = inputs.each_ref().map(|input| input.name.clone());
        let own = inputs.each_ref().map(|input| input.own.clone());
        let remote = inputs.each_ref().map(Input::is_remote);
        let job = Job { monitor: options.monitor.for_one_run(), ..options.job() };
        let local = remote == [false; 2];
        let each = Job { threads: if local { options.threads_each() } else { job.threads }, ..job.clone() };

        let (sender, opened) = crossbeam_channel::unbounded();
        let mut sides = [None, None];
        let stop = |_: &Error| job.monitor.abandon();
        for (at, input) in inputs.into_iter().enumerate() {
            if input.is_remote() {
                // Held by this thread, a remote shell is ended whatever befalls the other side.
                sides[at] = Some(input.side(options, false, &each).inspect_err(stop)?);
            } else {
                let sender = sender.clone();
                let options = options.clone();
                let each = each.clone();
                job::spawn(move || drop(sender.send((at, input.side(&options, local, &each)))))?;
            }
        }
        drop(sender);
        while let Ok((at, side)) = job.monitor.receive(&opened, None)? {
            sides[at] = Some(side.inspect_err(stop)?);
        }
        let [Some(a), Some(b)] = sides else {
            return Err(Error::input("opening failed; please report this"));
        };
        Ok(Self { sides: [a, b], names, own, remote, spent: Default::default(), job })
    }

    /// Runs `work` on both sides, which it gets with their origins. The first to fail stops the other.
    pub(crate) fn both<T: Send>(
        &mut self,
        work: impl Fn(Origin, &mut dyn Side) -> Result<T> + Sync,
    ) -> Result<[T; 2]> {
        let [a, b] = &mut self.sides;
        if self.job.threads == 1 && self.remote == [false; 2] {
            return Ok([work(Origin::A, &mut **a)?, work(Origin::B, &mut **b)?]);
        }
        let run =
            |at, side: &mut Box<dyn Side>| work(at, &mut **side).inspect_err(|_| self.job.monitor.abandon());
        thread::scope(|scope| {
            let b =
                thread::Builder::new().spawn_scoped(scope, || run(Origin::B, b)).map_err(Error::threading)?;
            match (run(Origin::A, a), b.join().unwrap_or_else(|panic| resume_unwind(panic))) {
                (Err(stopped), Err(cause)) if stopped.kind() == ErrorKind::Cancelled => Err(cause),
                (a, b) => Ok([a?, b?]),
            }
        })
    }

    pub(crate) fn is_local(&mut self) -> bool {
        self.sides.iter_mut().all(|side| side.local().is_some())
    }

    /// [`both`](Self::both), for a pair that [is local](Self::is_local).
    pub(crate) fn both_local<T: Send>(
        &mut self,
        work: impl Fn(Origin, &mut Local) -> Result<T> + Sync,
    ) -> Result<[T; 2]> {
        self.both(|at, side| work(at, side.local().expect("both sides are local data")))
    }

    pub(crate) fn traffic(&self) -> Traffic {
        let add = |a: Traffic, b: Traffic| Traffic {
            sent: a.sent + b.sent,
            received: a.received + b.received,
            round_trips: a.round_trips.max(b.round_trips),
        };
        self.sides.iter().map(|side| side.traffic()).chain(self.spent).fold(Traffic::default(), add)
    }

    pub(crate) fn inconsistent(&self) -> Error {
        let [a, b] = &self.names;
        Error::input(format!(
            "the answers of {a} and {b} do not add up; check that neither changed meanwhile, and try again"
        ))
    }
}
