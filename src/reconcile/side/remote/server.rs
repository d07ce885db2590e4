//! The answering end: a [`Side`] put on a transport.

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use super::link::Link;
use super::message::{Abilities, BASE_LIMIT, Findings, Found, Reply, Request};
use super::{Transport, violation};
use crate::layout::Params;
use crate::reconcile::compat::{Rules, peers};
use crate::reconcile::input::{Format, Listing, Part, Reader, Reading, Recipe, Shape};
use crate::reconcile::side::{self, Description, Side};
use crate::reconcile::support::job::{Error, ErrorKind, Job, Result, lock};
use crate::reconcile::support::record::Origin;
use crate::reconcile::support::spill::Sorter;
use crate::reconcile::support::wire::{Tagged, Undecodable, Wire};

/// Findings go to a later client in messages of about this size.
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
    let mut session =
        Session { side, job, is_old: true, described: None, recipe: None, width: 0, built: 0, max_words };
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
            Ok(Some(reply)) => {
                transport.send(if session.is_old { reply.encode() } else { reply.encode_tagged() })
            }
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
    /// The client has only the reading rules of version 1, and knows no tagged fields. A later one says hello.
    is_old: bool,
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
            self.is_old = false;
            return Ok(Some(Reply::Hello(Abilities { has_version_3: true, has_excludes: true })));
        }
        let side = self.side.as_mut().map_err(|error| error.clone())?;
        let reply = match (request, &self.described, &self.recipe) {
            (Request::Describe(reading, fallback), ..) => {
                (self.described, self.recipe) = (None, None);
                let reading =
                    Reading { rules: if self.is_old { Rules::Bridge } else { reading.rules }, ..*reading };
                let description = side.describe(&reading, fallback)?;
                if self.is_old {
                    check_old_client_takes(&description)?;
                }
                match &description {
                    Description::Data(shape) => self.described = Some((reading, shape.clone())),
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
            // Words are asked for only if the sides differ, which that client may have caused itself.
            (Request::Words(..), Some((_, shape)), _) if self.is_old && shape.misleads_version_1 => {
                return Err(peers::client_too_old(peers::MISREAD));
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
                Reply::Found(send_findings(found, (!self.is_old).then_some(transport))?)
            }
            (Request::Copy(pack), _, Some(_)) => {
                let transport = Mutex::new(transport);
                Reply::Copied(side.copy(pack, &|piece| send_some(&Reply::Piece(piece), *lock(&transport)))?)
            }
            _ => return Err(malformed()),
        };
        Ok(Some(reply))
    }
}

fn check_old_client_takes(description: &Description) -> Result<()> {
    let built_with = |what: &str| Err(peers::client_too_old(&format!("this sketch was built with {what}")));
    match description {
        Description::Data(shape) if shape.format == Format::Jsonl => {
            Err(peers::client_too_old("this is JSON Lines"))
        }
        Description::Sketch(_, Some(label)) if !label.is_plain() => {
            built_with(label.reading.later_flag().unwrap_or("a later reading of its values"))
        }
        Description::Sketch(header, _) if header.params.is_compact() => built_with("--compact"),
        _ => Ok(()),
    }
}

fn send_some(reply: &Reply, transport: &mut dyn Transport) -> Result<()> {
    transport.send(reply.encode());
    transport.drain()
}

/// Sends all but the last of the findings, if the client takes them in parts, and returns those.
fn send_findings(found: Sorter, mut transport: Option<&mut dyn Transport>) -> Result<Findings> {
    let mut entries = found.finish()?.read()?;
    let mut findings = Vec::new();
    let mut bytes = 0;
    while let Some(entry) = entries.next()? {
        let record = (!entry.record.is_none()).then(|| entry.record.decode());
        findings.push(Found { index: entry.lead.number() as usize, record, copies: entry.copies });
        bytes += entry.record.0.len() + 1;
        if let (Some(transport), FINDINGS_BYTES..) = (&mut transport, bytes) {
            send_some(&Reply::FoundSome(Findings(std::mem::take(&mut findings))), *transport)?;
            bytes = 0;
        }
    }
    Ok(Findings(findings))
}
