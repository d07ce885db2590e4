//! The asking end: a [`Side`] whose answers come through a transport.

use std::ops::Range;
use std::time::Duration;

use super::message::{self, BASE_LIMIT, Brief, Bytes, Findings, Reply, Request};
use super::{Transport, violation};
use crate::estimator::Estimator;
use crate::format::Header;
use crate::input::{Format, Reading, Recipe, Record};
use crate::job::Result;
use crate::side::{Description, Found, Head, Keying, Order, Side, Traffic};
use crate::wire::Wire;

/// The fewest bytes of words that are worth a round trip.
const MIN_FETCH_BYTES: usize = 1536;

/// What the records of a reply may take: this much, and so much more for each key.
const RECORDS_LIMIT: usize = 256 << 20;
const RECORDS_LIMIT_PER_KEY: usize = 64 << 10;

pub(crate) struct Client<T> {
    transport: T,
    host: String,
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
    fetches: u32,
}

impl<T: Transport> Client<T> {
    pub(crate) fn new(mut transport: T, host: &str, path: &[u8], timeout: Duration, threads: usize) -> Self {
        transport.set_timeout(timeout);
        let millis = timeout.as_millis().try_into().unwrap_or(u64::MAX);
        transport.send(Request::Open(Bytes(path.to_vec()), millis, threads).encode());
        Self {
            transport,
            host: host.to_owned(),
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
        self.transport.send(request.encode());
        self.round_trips += 1;
        self.reply(limit, accept)
    }

    fn reply<R>(&mut self, limit: usize, accept: impl FnOnce(Reply) -> Option<R>) -> Result<R> {
        let reply =
            self.transport.receive(limit).and_then(|reply| reply.ok_or_else(|| self.transport.closed()));
        match Reply::decode(&reply.map_err(|error| error.at(&self.host))?) {
            Some(Reply::Failed(error)) => Err(error.at(&self.host)),
            reply => reply.and_then(accept).ok_or_else(|| violation("a malformed reply").at(&self.host)),
        }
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
        let (from, to) = (self.words.bytes.len() / width, wanted.saturating_add(extra).min(len));
        self.transport.send(Request::Words(from, to).encode());
        from..to
    }

    fn take_words(&mut self, Range { start: from, end: to }: Range<usize>) -> Result<()> {
        let Words { width, fetches, len, .. } = self.words;
        // Only a stored sketch can be cut short, and not below its smallest size.
        let least = self.stored().map_or(to, |header| header.params.min_buckets().min(to));
        let (least, most) = (least.saturating_sub(from) * width, (to - from) * width);
        let fits = |len: usize| (least..=most).contains(&len) && len.is_multiple_of(width);
        let (bytes, estimator) = self.reply(most + (64 << 10), |reply| match reply {
            Reply::Words(Bytes(bytes), estimator) if fits(bytes.len()) => Some((bytes, estimator)),
            _ => None,
        })?;
        let words = &mut self.words;
        words.bytes.extend_from_slice(&bytes);
        words.len = if bytes.len() < most { words.bytes.len() / width } else { len };
        (words.estimator, words.fetches) = (estimator.or(words.estimator.take()), fetches + 1);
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
        let description = self.ask(
            &Request::Describe(Box::new(reading.clone()), fallback),
            BASE_LIMIT,
            |reply| match reply {
                Reply::Described(description) => Some(description).filter(message::is_valid),
                _ => None,
            },
        )?;
        if let Description::Sketch(header, _) = description {
            self.words = Words { width: header.key_bytes, len: header.params.buckets(), ..Words::default() };
        }
        self.described = Some((reading.clone(), description.clone()));
        Ok(description)
    }

    fn adopt(&mut self, recipe: &Recipe) -> Result<()> {
        if let Some((reading, Description::Data(shape))) = &self.described {
            self.transport.send(Request::Adopt(Brief::of(recipe, reading, shape)).encode());
        }
        self.recipe = Some(recipe.clone());
        Ok(())
    }

    fn begin(&mut self, order: Order) -> Result<Head> {
        if let Some((_, Description::Sketch(header, label))) = &self.described {
            return Ok(Head::of_stored(*header, label.as_deref()));
        }
        if self.words.keying != Some(order.keying) {
            let width = order.keying.word_bytes(self.recipe.as_ref().map_or(8, Recipe::key_bytes));
            self.words = Words { keying: Some(order.keying), width, ..Words::default() };
        }
        self.words.len = order.params.buckets();
        self.transport.send(Request::Begin(order).encode());
        self.round_trips += 1;
        // Pairs are sketched only when they are known to differ, so their first words can come at once.
        let asked = (order.keying == Keying::Pairs && self.words.fetches == 0).then(|| self.request_words(0));
        let head = self.reply(BASE_LIMIT, |reply| match reply {
            Reply::Begun(head) => Some(head).filter(|head| head.tally.is_some()),
            _ => None,
        })?;
        asked.map_or(Ok(()), |asked| self.take_words(asked)).map(|()| head)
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

    fn find(&mut self, keys: &[u8]) -> Result<Vec<Found>> {
        let Some(recipe) = self.recipe.clone().filter(|_| self.stored().is_none()) else {
            return Ok(Vec::new());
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
        self.ask(&Request::Find(Bytes(keys.to_vec())), limit, |reply| match reply {
            Reply::Found(Findings(found)) if found.iter().all(fits) => Some(found),
            _ => None,
        })
    }

    fn traffic(&self) -> Traffic {
        let (sent, received) = self.transport.bytes();
        // The first description comes with the greeting.
        Traffic { sent, received, round_trips: self.round_trips.saturating_sub(1) }
    }
}
