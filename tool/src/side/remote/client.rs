//! The asking end: a [`Side`] whose answers come through a transport.

use std::ops::Range;
use std::time::Duration;

use super::message::{self, BASE_LIMIT, Brief, Findings, Found, HELLO, Reply, Request, Vintage};
use super::{Transport, fault, violation};
use crate::input::{Format, MAX_PIECE_BYTES, Reading, Recipe};
use crate::side::{Description, Keying, Side, Sink, Sketched, Traffic};
use crate::support::job::{Error, Monitor, Phase, Result};
use crate::support::record::{Encoded, Origin, Record, Records, Tally};
use crate::support::spill::{Entry, Sorter};
use crate::support::wire::{Tagged, Wire};
use xorsketch::Params;
use xorsketch::format::Estimator;
use xorsketch::format::Header;

/// The fewest bytes of words that are worth a round trip.
const MIN_FETCH_BYTES: usize = 3 << 10;

/// What the records of a reply may take: this much, and so much more for each key.
const RECORDS_LIMIT: usize = 256 << 20;
const RECORDS_LIMIT_PER_KEY: usize = 64 << 10;

pub(crate) struct Client<T> {
    transport: T,
    host: String,
    monitor: Monitor,
    /// What the server's answer to [`HELLO`] came to, once it has been waited for.
    greeting: Option<Result<()>>,
    /// The last description, and the reading that it was given under.
    described: Option<(Reading, Description)>,
    recipe: Option<Recipe>,
    words: Words,
    round_trips: u64,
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
            greeting: None,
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

    fn check_greeting(&mut self) -> Result<()> {
        if let Some(known) = &self.greeting {
            return known.clone();
        }
        let vintage = self.reply(BASE_LIMIT, |reply| match reply {
            Reply::Hello(vintage) => Some(vintage),
            Reply::Words(..) => Some(Vintage::TooOld),
            _ => None,
        });
        let greeting = vintage.and_then(|vintage| match vintage {
            Vintage::Recent => Ok(()),
            Vintage::TooOld => {
                Err(fault("its xorsketch is too old; upgrade it, or name another with --remote-bin")
                    .at(&self.host))
            }
        });
        self.greeting.insert(greeting).clone()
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

    fn request_words(&mut self, wanted: usize) -> Range<usize> {
        let Words { width, len, .. } = self.words;
        let from = self.words.bytes.len() / width;
        let to = wanted.max(MIN_FETCH_BYTES / width).min(len);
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
        Ok(())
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
        let fallback = fallback.map(|format| if format == Format::Jsonl { Format::Csv } else { format });
        // The first request goes out with the greeting, which saves a round trip.
        self.send(&Request::Describe(Box::new(reading.clone()), fallback));
        self.check_greeting()?;
        let description = self.reply(BASE_LIMIT, |reply| match reply {
            Reply::Described(description) => Some(description).filter(message::is_valid),
            _ => None,
        })?;
        self.words = Words::default();
        if let Description::Sketch(header, _) = &description {
            self.words.width = header.key_bytes;
            self.words.len = header.params.buckets();
        }
        self.described = Some((reading.clone(), description.clone()));
        Ok(description)
    }

    fn adopt(&mut self, recipe: &Recipe) -> Result<()> {
        if let Some((reading, Description::Data(shape))) = &self.described {
            let brief = Brief::of(recipe, reading, shape);
            self.transport.send(Request::Adopt(Box::new(brief)).encode_tagged());
        }
        self.recipe = Some(recipe.clone());
        Ok(())
    }

    fn begin(&mut self, keying: Keying, params: Params) -> Result<Sketched> {
        if let Some((_, Description::Sketch(header, label))) = &self.described {
            return Ok(Sketched::of_stored(*header, label.as_deref()));
        }
        if self.words.keying != Some(keying) {
            let width = keying.word_bytes(self.recipe.as_ref().map_or(8, Recipe::key_bytes));
            self.words = Words { keying: Some(keying), width, ..Words::default() };
        }
        self.words.len = params.buckets();
        self.send(&Request::Begin(keying, params));
        // Pairs are sketched only when they are known to differ, so their first words can come at once.
        let asks_at_once = keying == Keying::Pairs && self.words.bytes.is_empty();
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
                Some(Record::Fingerprint(_) | Record::Negative(_)) => false,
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

    fn copy(&mut self, sink: Sink<'_>) -> Result<Tally> {
        self.words = Words::default();
        self.send(&Request::Copy(true));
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
