//! The asking end: a [`Side`] whose answers come through a transport.

use std::ops::Range;
use std::time::Duration;

use super::message::{self, BASE_LIMIT, Brief, Findings, Found, HELLO, Reply, Request};
use super::{Transport, violation};
use crate::estimator::Estimator;
use crate::format::Header;
use crate::layout::Params;
use crate::reconcile::compat::{Rules, peers};
use crate::reconcile::input::keys::Column;
use crate::reconcile::input::values::Detail;
use crate::reconcile::input::{Format, MAX_PIECE_BYTES, Reading, Recipe};
use crate::reconcile::side::{Description, Keying, Side, Sink, Sketched, Traffic};
use crate::reconcile::support::job::{Error, Monitor, Phase, Result};
use crate::reconcile::support::record::{Encoded, Origin, Record, Records, Tally};
use crate::reconcile::support::spill::{Entry, Sorter};
use crate::reconcile::support::wire::{Tagged, Wire};

/// The fewest bytes of words that are worth a round trip.
const MIN_FETCH_BYTES: usize = 1536;

/// What the records of a reply may take: this much, and so much more for each key.
const RECORDS_LIMIT: usize = 256 << 20;
const RECORDS_LIMIT_PER_KEY: usize = 64 << 10;

pub(crate) struct Client<T> {
    transport: T,
    host: String,
    monitor: Monitor,
    /// The server's answer to [`HELLO`], once it has been waited for.
    server: Option<Result<Server>>,
    /// The last description, and the reading that it was given under.
    described: Option<(Reading, Description)>,
    recipe: Option<Recipe>,
    words: Words,
    round_trips: u64,
}

/// What the other end can do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Server {
    /// It has only the reading rules of version 1, and ends the session at a request that it cannot read.
    WithoutTags,
    WithTags,
    /// It also has all that a label of version 3 can ask for.
    WithVersion3,
    /// It also has `--exclude`.
    Latest,
}

/// What has come of one sketch. It stays good when that is rebuilt larger.
#[derive(Default)]
struct Words {
    keying: Option<Keying>,
    width: usize,
    bytes: Vec<u8>,
    /// How many words the other end has, as far as is known.
    len: usize,
    estimator: Option<Estimator>,
    fetches: u32,
}

impl<T: Transport> Client<T> {
    pub(crate) fn new(
        mut transport: T,
        host: &str,
        path: &[u8],
        timeout: Duration,
        threads: usize,
        monitor: &Monitor,
    ) -> Self {
        transport.set_timeout(timeout);
        let millis = timeout.as_millis().try_into().unwrap_or(u64::MAX);
        transport.send(Request::Open(path.to_vec(), millis, threads).encode());
        transport.send(HELLO.encode());
        Self {
            transport,
            host: host.to_owned(),
            monitor: monitor.clone(),
            server: None,
            described: None,
            recipe: None,
            words: Words::default(),
            round_trips: 0,
        }
    }

    /// Sends a request, and gives its reply to `accept`.
    fn ask<R>(
        &mut self,
        request: &Request,
        limit: usize,
        accept: impl FnOnce(Reply) -> Option<R>,
    ) -> Result<R> {
        self.send(request);
        self.reply(limit, accept)
    }

    fn send(&mut self, request: &Request) {
        self.transport.send(request.encode_tagged());
        self.round_trips += 1;
    }

    fn server(&mut self) -> Result<Server> {
        if let Some(known) = &self.server {
            return known.clone();
        }
        let server = self.reply(BASE_LIMIT, |reply| match reply {
            Reply::Hello(abilities) if abilities.has_excludes => Some(Server::Latest),
            Reply::Hello(abilities) if abilities.has_version_3 => Some(Server::WithVersion3),
            Reply::Hello(_) => Some(Server::WithTags),
            Reply::Words(..) => Some(Server::WithoutTags),
            _ => None,
        });
        self.server.insert(server).clone()
    }

    /// Waits for a reply of up to `limit` bytes. `accept` gives `None` for one that is out of place.
    fn reply<R>(&mut self, limit: usize, accept: impl FnOnce(Reply) -> Option<R>) -> Result<R> {
        let message = match self.transport.receive(limit) {
            Ok(Some(message)) => message,
            Ok(None) => return Err(self.transport.closed().at(&self.host)),
            Err(error) => return Err(error.at(&self.host)),
        };
        match Reply::decode_tagged(&message) {
            Ok(Reply::Failed(error)) => Err(error.at(&self.host)),
            Ok(reply) => accept(reply).ok_or_else(|| self.malformed()),
            Err(_) => Err(self.malformed()),
        }
    }

    fn malformed(&self) -> Error {
        violation("a malformed reply").at(&self.host)
    }

    /// Asks for more than is wanted, and for more so each time, to save round trips.
    fn request_words(&mut self, wanted: usize) -> Range<usize> {
        let Words { keying, width, fetches, len, .. } = self.words;
        let extra = match fetches {
            0 => 2 * MIN_FETCH_BYTES / width,
            // This follows a rough estimate, which aims low. A pair stands for two differences, and can afford more.
            1 if keying == Some(Keying::Pairs) => wanted / 3 + MIN_FETCH_BYTES / width,
            1 => wanted / 10 + 2 * MIN_FETCH_BYTES / width,
            _ => (wanted / 32 + MIN_FETCH_BYTES / width).saturating_mul(1 << (fetches - 2).min(16)),
        };
        let from = self.words.bytes.len() / width;
        let to = wanted.saturating_add(extra).min(len);
        self.transport.send(Request::Words(from, to).encode());
        from..to
    }

    fn take_words(&mut self, Range { start: from, end: to }: Range<usize>) -> Result<()> {
        let width = self.words.width;
        // Only a stored sketch can be cut short, and not below its smallest size.
        let least = self.stored().map_or(to, |header| header.params.min_buckets().min(to));
        let least = least.saturating_sub(from) * width;
        let most = (to - from) * width;
        let fits = |len: usize| (least..=most).contains(&len) && len.is_multiple_of(width);
        let (bytes, estimator) = self.reply(most + (64 << 10), |reply| match reply {
            Reply::Words(bytes, estimator) if fits(bytes.len()) => Some((bytes, estimator)),
            _ => None,
        })?;
        let words = &mut self.words;
        words.bytes.extend_from_slice(&bytes);
        if bytes.len() < most {
            words.len = words.bytes.len() / width;
        }
        if estimator.is_some() {
            words.estimator = estimator;
        }
        words.fetches += 1;
        Ok(())
    }

    fn too_old(&self, feature: &str) -> Error {
        peers::server_too_old(feature).at(&self.host)
    }

    fn stored(&self) -> Option<Header> {
        match self.described {
            Some((_, Description::Sketch(header, _))) => Some(header),
            _ => None,
        }
    }
}

impl<T: Transport> Side for Client<T> {
    fn describe(&mut self, reading: &Reading, fallback: Option<Format>) -> Result<Description> {
        if let Some(flag) = reading.latest_flag()
            && self.server()? < Server::WithVersion3
        {
            return Err(self.too_old(flag));
        }
        if !reading.excludes.is_empty() && self.server()? < Server::Latest {
            return Err(self.too_old("--exclude"));
        }
        // A request that any server can read goes out with the greeting, which saves a round trip.
        let suits_any_server = reading.later_flag().is_none() && reading.rules.keeps_values_whole();
        let mut sent = Box::new(reading.clone());
        if (!suits_any_server || self.server.is_some()) && self.server()? == Server::WithoutTags {
            if let Some(flag) = reading.later_flag() {
                return Err(self.too_old(flag));
            }
            sent.rules = Rules::Version2;
        }
        let fallback = fallback.map(|format| if format == Format::Jsonl { Format::Csv } else { format });
        self.send(&Request::Describe(sent, fallback));
        let server = self.server()?;
        let mut description = self.reply(BASE_LIMIT, |reply| match reply {
            Reply::Described(description) => Some(description).filter(message::is_valid),
            _ => None,
        })?;
        self.words = Words::default();
        match &mut description {
            Description::Data(shape) if server == Server::WithoutTags => shape.rules = Rules::Bridge,
            Description::Data(_) => {}
            Description::Sketch(header, _) => {
                self.words.width = header.key_bytes;
                self.words.len = header.params.buckets();
            }
        }
        self.described = Some((reading.clone(), description.clone()));
        Ok(description)
    }

    fn adopt(&mut self, recipe: &Recipe) -> Result<()> {
        if let Some((reading, Description::Data(shape))) = &self.described {
            let mut recipe = recipe.clone();
            if !matches!(self.server, Some(Ok(Server::WithVersion3 | Server::Latest)))
                && recipe.columns.iter().any(Column::converts)
            {
                return Err(self.too_old("--as COLUMN=bytes or =float"));
            }
            if self.server == Some(Ok(Server::WithoutTags)) {
                if recipe.has_json() {
                    return Err(self.too_old("--format jsonl"));
                }
                // It leaves nested text as it is, and knows no details.
                for column in &mut recipe.columns {
                    column.nesting = None;
                    column.detail = Detail::None;
                }
            }
            let brief = Brief::of(&recipe, reading, shape);
            self.transport.send(Request::Adopt(Box::new(brief)).encode_tagged());
        }
        self.recipe = Some(recipe.clone());
        Ok(())
    }

    fn begin(&mut self, keying: Keying, params: Params) -> Result<Sketched> {
        if let Some((_, Description::Sketch(header, label))) = &self.described {
            return Ok(Sketched::of_stored(*header, label.as_deref()));
        }
        if params.is_compact() && self.server()? == Server::WithoutTags {
            return Err(self.too_old("a --compact sketch"));
        }
        if self.words.keying != Some(keying) {
            let width = keying.word_bytes(self.recipe.as_ref().map_or(8, Recipe::key_bytes));
            self.words = Words { keying: Some(keying), width, ..Words::default() };
        }
        self.words.len = params.buckets();
        self.send(&Request::Begin(keying, params));
        // Pairs are sketched only when they are known to differ, so their first words can come at once.
        let asks_at_once = keying == Keying::Pairs && self.words.fetches == 0;
        let asked = if asks_at_once { Some(self.request_words(0)) } else { None };
        let sketched = self.reply(BASE_LIMIT, |reply| match reply {
            Reply::Begun(sketched) => Some(sketched).filter(|sketched| sketched.tally.is_some()),
            _ => None,
        })?;
        if let Some(asked) = asked {
            self.take_words(asked)?;
        }
        Ok(sketched)
    }

    fn words(&mut self, len: usize) -> Result<&[u8]> {
        let expected = len.min(self.words.len);
        if self.words.bytes.len() < expected * self.words.width {
            let asked = self.request_words(expected);
            self.round_trips += 1;
            self.take_words(asked)?;
        }
        Ok(&self.words.bytes[..len.min(self.words.len) * self.words.width])
    }

    fn estimator(&mut self, insist: bool) -> Result<Option<Estimator>> {
        if !insist || self.words.estimator.is_some() {
            return Ok(self.words.estimator.clone());
        }
        self.ask(&Request::Estimator, BASE_LIMIT, |reply| match reply {
            Reply::Estimator(estimator) => Some(estimator),
            _ => None,
        })
    }

    fn find(&mut self, keys: &[u8], side: Origin, sorter: &Sorter) -> Result<()> {
        let Some(recipe) = self.recipe.clone().filter(|_| self.stored().is_none()) else {
            return Ok(());
        };
        let count = keys.len() / recipe.key_bytes();
        let fits = |found: &Found| {
            let record_fits = match &found.record {
                None => !recipe.fingerprints,
                Some(Record::Row(row)) => {
                    recipe.format.is_table() && row.fields().count() == recipe.columns.len()
                }
                Some(Record::Fingerprint(_)) => false,
                Some(_) => recipe.fingerprints && !recipe.format.is_table(),
            };
            record_fits && found.index < count && (1..1 << 56).contains(&found.copies)
        };
        let limit = count.saturating_mul(RECORDS_LIMIT_PER_KEY).saturating_add(RECORDS_LIMIT);
        self.send(&Request::Find(keys.to_vec()));
        let mut inlet = sorter.inlet();
        let mut records = Records::default();
        loop {
            let (findings, is_last) = self.reply(limit, |reply| match reply {
                Reply::Found(Findings(found)) if found.iter().all(fits) => Some((found, true)),
                Reply::FoundSome(Findings(found)) if found.iter().all(fits) => Some((found, false)),
                _ => None,
            })?;
            for Found { index, record, copies } in findings {
                let record = record.map(|record| records.only(&record)).unwrap_or_default();
                inlet.push(Entry::new(Encoded(&Encoded::of_integer(index as u64)), record, side, copies))?;
            }
            if is_last {
                return Ok(());
            }
        }
    }

    fn copy(&mut self, pack: bool, sink: Sink<'_>) -> Result<Tally> {
        self.words = Words::default();
        self.send(&Request::Copy(pack));
        loop {
            match self.reply(MAX_PIECE_BYTES, Some)? {
                Reply::Copied(tally) => return Ok(tally),
                Reply::Piece(piece) => {
                    self.monitor.plan(Phase::Spooling, piece.len() as u64);
                    self.monitor.advance(piece.len() as u64);
                    sink(piece)?;
                }
                _ => return Err(self.malformed()),
            }
        }
    }

    fn traffic(&self) -> Traffic {
        let (sent, received) = self.transport.bytes();
        // The first description comes with the greeting.
        Traffic { sent, received, round_trips: self.round_trips.saturating_sub(1) }
    }
}
