//! The answering end: a [`Side`] put on a transport.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::link::Link;
use super::message::{BASE_LIMIT, Bytes, Findings, Reply, Request};
use super::{Transport, violation};
use crate::input::{Reader, Reading, Recipe, Shape};
use crate::job::{Error, ErrorKind, Monitor, Result};
use crate::layout::Params;
use crate::side::{Content, Description, Side};
use crate::wire::Wire;

/// Answers one client until it closes, even in the middle of a pass.
pub(crate) fn serve(
    input: Reader,
    output: Box<dyn Write + Send>,
    threads: usize,
    monitor: &Monitor,
) -> Result<()> {
    let run = monitor.for_one_run();
    let ending = run.clone();
    let mut link = Link::new(input, output, monitor, move || ending.abandon())?;
    let open = |path: &[u8], asked: usize| {
        let path = resolve(path);
        let threads = if asked == 0 { threads } else { asked.min(threads) };
        Content::of_path(&path)?.into_side(&path.display().to_string(), threads, &run)
    };
    let outcome = answer(&mut link, open, Params::MAX_BUCKETS);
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
    open: impl FnOnce(&[u8], usize) -> Result<Box<dyn Side>>,
    max_words: usize,
) -> Result<()> {
    let Some(first) = transport.receive(BASE_LIMIT)? else { return Ok(()) };
    let Some(Request::Open(Bytes(path), timeout, threads)) = Request::decode(&first) else {
        return Err(malformed());
    };
    transport.set_timeout(Duration::from_millis(timeout));
    let mut session =
        Session { side: open(&path, threads), described: None, recipe: None, width: 0, built: 0, max_words };
    // A difference has no more keys than its sketch has words.
    while let Some(message) =
        transport.receive(session.built.saturating_mul(session.width).saturating_add(BASE_LIMIT))?
    {
        match Request::decode(&message).map_or_else(|| Err(malformed()), |request| session.answer(request)) {
            Ok(reply) => reply.into_iter().for_each(|reply| transport.send(reply.encode())),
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
    described: Option<(Reading, Shape)>,
    recipe: Option<Recipe>,
    /// The width and number of the sketch's words.
    width: usize,
    built: usize,
    max_words: usize,
}

impl Session {
    /// The reply, if the request has one.
    fn answer(&mut self, request: Request) -> Result<Option<Reply>> {
        let side = self.side.as_mut().map_err(|error| error.clone())?;
        let reply = match (request, &self.described, &self.recipe) {
            (Request::Describe(reading, fallback), _, None) => {
                self.described = None;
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
            (Request::Begin(order), _, Some(recipe)) => {
                (self.width, self.built) =
                    (order.keying.word_bytes(recipe.key_bytes()), order.params.buckets());
                if self.width > 32 || self.built > self.max_words {
                    return Err(malformed());
                }
                Reply::Begun(side.begin(order)?)
            }
            (Request::Words(from, to), ..) => {
                let words =
                    side.words(to)?.get(from.saturating_mul(self.width)..).unwrap_or_default().to_vec();
                Reply::Words(Bytes(words), if from == 0 { side.estimator(false)? } else { None })
            }
            (Request::Estimator, ..) => Reply::Estimator(side.estimator(true)?),
            (Request::Find(Bytes(keys)), _, Some(_)) => Reply::Found(Findings(side.find(&keys)?)),
            _ => return Err(malformed()),
        };
        Ok(Some(reply))
    }
}
