//! The answering end: a [`Side`] put on a transport.

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use super::link::Link;
use super::message::{BASE_LIMIT, Findings, Found, Reply, Request, Vintage};
use super::{Transport, violation};
use crate::input::{Listing, Part, Reader, Reading, Recipe, Shape};
use crate::side::{self, Description, Side};
use crate::support::job::{Error, ErrorKind, Job, Result, lock};
use crate::support::record::Origin;
use crate::support::spill::Sorter;
use crate::support::wire::{Tagged, Undecodable, Wire};
use xorsketch::Params;

/// Findings go out in messages of about this size.
const FINDINGS_BYTES: usize = 256 << 10;

/// Answers one client until it closes, even in the middle of a pass. With an
/// `export`, the data is that command's output, whatever path the client names.
pub(crate) fn serve(
    input: Reader,
    output: Box<dyn Write + Send>,
    export: Option<&OsStr>,
    job: &Job,
) -> Result<()> {
    let run = job.monitor.for_one_run();
    let ending = run.clone();
    let mut link = Link::new(input, output, &job.monitor, move || ending.abandon())?;
    let job = Job { monitor: run, ..job.clone() };
    let open = |path: &[u8], job: &Job| {
        let path = resolve(path);
        let name = path.display().to_string();
        let listing = match export {
            Some(export) => Part::of_command("its command".to_owned(), export, &job.monitor)?.into(),
            None => Listing::of(&path)?,
        };
        side::open(&name, listing, export.is_some(), job)
    };
    let outcome = answer(&mut link, open, Params::MAX_BUCKETS, job);
    link.close();
    outcome
}

/// No shell sees the path, so `~` is expanded here.
fn resolve(path: &[u8]) -> PathBuf {
    #[cfg(unix)]
    let path = Path::new(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(path));
    #[cfg(not(unix))]
    let path = &Path::new(&*String::from_utf8_lossy(path)).to_owned();
    match (path.strip_prefix("~"), std::env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => path.to_owned(),
    }
}

pub(crate) fn answer(
    transport: &mut dyn Transport,
    open: impl FnOnce(&[u8], &Job) -> Result<Box<dyn Side>>,
    max_words: usize,
    mut job: Job,
) -> Result<()> {
    let Some(first) = transport.receive(BASE_LIMIT)? else { return Ok(()) };
    let Ok(Request::Open(path, timeout, threads)) = Request::decode_tagged(&first) else {
        return Err(malformed());
    };
    transport.set_timeout(Duration::from_millis(timeout));
    job.threads = if threads == 0 { job.threads } else { threads.min(job.threads) };
    let side = open(&path, &job);
    let mut session = Session {
        side,
        job,
        is_greeted: false,
        described: None,
        recipe: None,
        width: 0,
        built: 0,
        max_words,
    };
    // A difference has no more keys than its sketch has words.
    while let Some(message) =
        transport.receive(session.built.saturating_mul(session.width).saturating_add(BASE_LIMIT))?
    {
        let reply = match Request::decode_tagged(&message) {
            Ok(request) => session.answer(request, transport),
            Err(Undecodable::Unknown(_)) => {
                Err(Error::usage("its xorsketch is too old for an option in use; upgrade it"))
            }
            Err(Undecodable::Malformed) => Err(malformed()),
        };
        match reply {
            Ok(None) => {}
            Ok(Some(reply)) => transport.send(reply.encode_tagged()),
            Err(error) if error.kind() == ErrorKind::Cancelled => break,
            Err(error) if error.kind() == ErrorKind::Remote => return Err(error),
            Err(error) => transport.send(Reply::Failed(error).encode()),
        }
    }
    Ok(())
}

fn malformed() -> Error {
    violation("a request that is malformed or out of place")
}

struct Session {
    side: Result<Box<dyn Side>>,
    job: Job,
    /// A client that does not say hello is too old.
    is_greeted: bool,
    described: Option<(Reading, Shape)>,
    recipe: Option<Recipe>,
    /// The width and number of the sketch's words.
    width: usize,
    built: usize,
    max_words: usize,
}

impl Session {
    /// The reply, if the request has one. What comes before a long one is sent on the way.
    fn answer(&mut self, request: Request, transport: &mut dyn Transport) -> Result<Option<Reply>> {
        if let Request::Words(1, 0) = request {
            self.is_greeted = true;
            return Ok(Some(Reply::Hello(Vintage::Recent)));
        }
        if !self.is_greeted {
            return Err(Error::usage("the xorsketch that asks is too old for this one; upgrade it"));
        }
        let side = self.side.as_mut().map_err(|error| error.clone())?;
        let reply = match (request, &self.described, &self.recipe) {
            (Request::Describe(reading, fallback), ..) => {
                (self.described, self.recipe) = (None, None);
                let description = side.describe(&reading, fallback)?;
                match &description {
                    Description::Data(shape) => self.described = Some((*reading, shape.clone())),
                    Description::Sketch(header, _) => self.width = header.key_bytes,
                }
                Reply::Described(description)
            }
            (Request::Adopt(brief), Some((reading, shape)), None) => {
                let recipe = brief.expand(reading, shape).ok_or_else(malformed)?;
                return side.adopt(self.recipe.insert(recipe)).map(|()| None);
            }
            (Request::Begin(keying, params), _, Some(recipe)) => {
                self.width = keying.word_bytes(recipe.key_bytes());
                self.built = params.buckets();
                if self.width > 32 || self.built > self.max_words {
                    return Err(malformed());
                }
                Reply::Begun(side.begin(keying, params)?)
            }
            (Request::Words(from, to), ..) => {
                let words =
                    side.words(to)?.get(from.saturating_mul(self.width)..).unwrap_or_default().to_vec();
                Reply::Words(words, if from == 0 { side.estimator(false)? } else { None })
            }
            (Request::Estimator, ..) => Reply::Estimator(side.estimator(true)?),
            (Request::Find(keys), _, Some(_)) => {
                let found = Sorter::new(&self.job);
                side.find(&keys, Origin::A, &found)?;
                Reply::Found(send_findings(found, transport)?)
            }
            (Request::Copy(_), _, Some(_)) => {
                let transport = Mutex::new(transport);
                Reply::Copied(side.copy(&|piece| send_some(&Reply::Piece(piece), *lock(&transport)))?)
            }
            _ => return Err(malformed()),
        };
        Ok(Some(reply))
    }
}

fn send_some(reply: &Reply, transport: &mut dyn Transport) -> Result<()> {
    transport.send(reply.encode());
    transport.drain()
}

/// Sends all but the last of the findings, and returns those.
fn send_findings(found: Sorter, transport: &mut dyn Transport) -> Result<Findings> {
    let mut entries = found.finish()?.read()?;
    let mut findings = Vec::new();
    let mut bytes = 0;
    while let Some(entry) = entries.next()? {
        let record = (!entry.record.is_none()).then(|| entry.record.decode());
        findings.push(Found { index: entry.lead.number() as usize, record, copies: entry.copies });
        bytes += entry.record.0.len() + 1;
        if bytes >= FINDINGS_BYTES {
            send_some(&Reply::FoundSome(Findings(std::mem::take(&mut findings))), transport)?;
            bytes = 0;
        }
    }
    Ok(Findings(findings))
}
