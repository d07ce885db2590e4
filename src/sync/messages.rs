//! The body of a message, as `docs/messages.md` specifies it.

use std::borrow::Cow;

use super::bounds::Bounds;
use super::envelope;
use super::hashing::{END, Slice, Totals, Width};
use super::ladder::MIN_WORDS;
use super::parity_levels::{MAX_LEVEL_BYTES, MAX_LEVELS, ParityLevels};
use crate::error::Error;
use crate::format::BARE_TRAILER_BYTES;

const VERSION: u8 = 1;

/// The most that a message takes beside its bounds, its items, and its keys, words or parities.
pub(super) const OVERHEAD_BYTES: usize = 120;

// The first byte after the secret's identity has these flags, above the number of the step.
const IS_WIDE: u8 = 0x10;
const HAS_END_BOUND: u8 = 0x20;

/// In place of a length, this stands for the end of all hashes.
const AT_END: u8 = u8::MAX;

#[derive(Debug, PartialEq)]
pub(super) struct Message<'a> {
    pub(super) bounds: Cow<'a, Bounds>,
    pub(super) limit: usize,
    pub(super) width: Width,
    /// The differences that there would be in all, if they were everywhere as dense as they seem to be next.
    pub(super) density: u64,
    /// The upper bits of the hash at which the exchange has set out, and at which it ends after going round.
    pub(super) origin: u16,
    /// Items that the receiver lacks.
    pub(super) items: Vec<&'a [u8]>,
    pub(super) step: Step<'a>,
}

/// What a message asks of its receiver. All hashes from the origin up to its slice or its start have been dealt with.
#[derive(Debug, PartialEq)]
pub(super) enum Step<'a> {
    /// Nothing: the exchange is over.
    End,
    /// To describe its own items from `start` on.
    Pass { start: u128 },
    /// To compare its items in a slice with the sender's, of which this is a sketch in bare bytes.
    Sketch { slice: Slice, totals: Totals, parities: Option<ParityLevels>, bare: Cow<'a, [u8]> },
    /// The same, where these are all of the sender's keys in rising order.
    List { slice: Slice, tag_sum: u64, keys: Vec<u128> },
    /// To send those items of `keys` that are in the slice, and to go on after it. If the keys are narrow, the tags
    /// of all of them must have this sum, or else the slice has to be compared again.
    Request { slice: Slice, tag_sum: u64, keys: Vec<u128> },
    /// To report that the sender's limit is too low for it to make an offer.
    Refusal,
}

/// The bytes that an item takes in a message.
pub(super) fn item_bytes(len: usize) -> usize {
    len + len.max(1).ilog2() as usize / 7 + 1
}

impl<'a> Message<'a> {
    pub(super) fn to_bytes(&self, identity: u32) -> Vec<u8> {
        let items: usize = self.items.iter().map(|item| item_bytes(item.len())).sum();
        let (number, step_bytes) = match &self.step {
            Step::End => (0, 0),
            Step::Pass { .. } => (1, 0),
            Step::Sketch { bare, .. } => (2, bare.len()),
            Step::List { keys, .. } => (3, keys.len() * self.width.bytes()),
            Step::Request { keys, .. } => (4, keys.len() * self.width.bytes()),
            Step::Refusal => (5, 0),
        };
        let width_flag = if self.width == Width::Wide { IS_WIDE } else { 0 };
        let bound_flag = if self.bounds.to.is_some() { HAS_END_BOUND } else { 0 };

        envelope::seal(OVERHEAD_BYTES + items + step_bytes, |bytes| {
            bytes.push(VERSION);
            bytes.extend(identity.to_le_bytes());
            bytes.push(number | width_flag | bound_flag);
            let mut out = Writer(bytes);
            out.number(if self.limit == envelope::MAX_BYTES { 0 } else { self.limit as u64 });
            out.number(self.density);
            out.number(self.origin.into());
            out.bytes(&self.bounds.from);
            self.bounds.to.iter().for_each(|to| out.bytes(to));
            out.number(self.items.len() as u64);
            self.items.iter().for_each(|item| out.bytes(item));
            out.step(&self.step, self.width);
        })
    }

    /// Memory is taken in proportion to the bytes, never to what they claim.
    pub(super) fn from_bytes(bytes: &'a [u8], identity: u32) -> Result<Self, Error> {
        const MALFORMED: Error = Error::DamagedMessage("its fields contradict each other");
        let mut input = Reader(envelope::open(bytes)?);
        let [version] = input.array().ok_or(MALFORMED)?;
        if version != VERSION {
            return Err(Error::UnsupportedMessage { version });
        }
        if input.array().ok_or(MALFORMED)? != identity.to_le_bytes() {
            return Err(Error::OtherSecret);
        }
        input.message().filter(|_| input.0.is_empty()).ok_or(MALFORMED)
    }
}

struct Writer<'a>(&'a mut Vec<u8>);

impl Writer<'_> {
    fn step(&mut self, step: &Step<'_>, width: Width) {
        match step {
            Step::End | Step::Refusal => {}
            Step::Pass { start } => self.position(*start),
            Step::Sketch { slice, totals, parities, bare } => {
                self.slice_and_sum(*slice, totals.tag_sum);
                self.number(totals.count);
                self.number(parities.as_ref().map_or(0, |parities| parities.level_bytes as u64));
                parities.iter().for_each(|parities| self.bytes(&parities.bytes));
                self.0.extend_from_slice(bare);
            }
            Step::List { slice, tag_sum, keys } | Step::Request { slice, tag_sum, keys } => {
                self.slice_and_sum(*slice, *tag_sum);
                keys.iter().for_each(|key| self.0.extend_from_slice(&key.to_be_bytes()[..width.bytes()]));
            }
        }
    }

    fn slice_and_sum(&mut self, slice: Slice, tag_sum: u64) {
        self.position(slice.start);
        self.position(slice.end);
        self.0.extend(tag_sum.to_le_bytes());
    }

    fn position(&mut self, position: u128) {
        if position == END {
            return self.0.push(AT_END);
        }
        self.bytes(&position.to_be_bytes()[..16 - position.trailing_zeros() as usize / 8]);
    }

    #[inline]
    fn bytes(&mut self, bytes: &[u8]) {
        self.number(bytes.len() as u64);
        self.0.extend_from_slice(bytes);
    }

    #[inline]
    fn number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }
}

/// Each method gives `None` where the bytes are not what the format allows.
struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn message(&mut self) -> Option<Message<'a>> {
        let [flags] = self.array()?;
        let width = if flags & IS_WIDE == 0 { Width::Narrow } else { Width::Wide };
        let limit = match u32::try_from(self.number()?).ok()? {
            0 => envelope::MAX_BYTES,
            limit => limit as usize,
        };
        let density = self.number()?;
        let origin = self.number()?.try_into().ok()?;
        let from = self.bytes()?;
        let to = if flags & HAS_END_BOUND == 0 { None } else { Some(self.bytes()?) };
        let items = (0..self.number()?).map(|_| self.bytes()).collect::<Option<_>>()?;
        let step = self.step(flags & !(IS_WIDE | HAS_END_BOUND), width)?;
        Some(Message {
            bounds: Cow::Owned(Bounds::new(from, to)),
            limit,
            width,
            density,
            origin,
            items,
            step,
        })
    }

    fn step(&mut self, number: u8, width: Width) -> Option<Step<'a>> {
        Some(match number {
            0 => Step::End,
            1 => Step::Pass { start: self.position(width).filter(|&start| start != END)? },
            2 => {
                let (slice, tag_sum) = self.slice_and_sum(width)?;
                let totals = Totals { tag_sum, count: self.number()? };
                Step::Sketch {
                    slice,
                    totals,
                    parities: self.parities()?,
                    bare: self.bare_sketch(width)?.into(),
                }
            }
            3 => {
                let (slice, tag_sum) = self.slice_and_sum(width)?;
                let keys = self.keys(width).filter(|keys| keys.iter().all(|&key| slice.contains(key)))?;
                Step::List { slice, tag_sum, keys }
            }
            4 => {
                let (slice, tag_sum) = self.slice_and_sum(width)?;
                let keys = self.keys(width).filter(|keys| keys.iter().all(|&key| key >= slice.start))?;
                Step::Request { slice, tag_sum, keys }
            }
            5 => Step::Refusal,
            _ => return None,
        })
    }

    fn slice_and_sum(&mut self, width: Width) -> Option<(Slice, u64)> {
        let slice = Slice { start: self.position(width)?, end: self.position(width)? };
        if slice.start >= slice.end {
            return None;
        }
        Some((slice, u64::from_le_bytes(self.array()?)))
    }

    fn position(&mut self, width: Width) -> Option<u128> {
        match self.array()? {
            [AT_END] => Some(END),
            [len] if usize::from(len) <= width.bytes() => self.take(len.into()).map(leading_bytes),
            _ => None,
        }
    }

    /// The inner `None` is for a sketch that has none.
    fn parities(&mut self) -> Option<Option<ParityLevels>> {
        let level_bytes = usize::try_from(self.number()?).ok()?;
        if level_bytes == 0 {
            return Some(None);
        }
        let bytes = self.bytes()?;
        let has_shape = level_bytes.is_power_of_two()
            && level_bytes <= MAX_LEVEL_BYTES
            && bytes.len().is_multiple_of(level_bytes)
            && (1..=MAX_LEVELS).contains(&(bytes.len() / level_bytes));
        has_shape.then(|| Some(ParityLevels { level_bytes, bytes: bytes.to_vec() }))
    }

    fn bare_sketch(&mut self, width: Width) -> Option<&'a [u8]> {
        let word_bytes = self.0.len().checked_sub(BARE_TRAILER_BYTES)?;
        let has_words = word_bytes.is_multiple_of(width.bytes()) && word_bytes >= MIN_WORDS * width.bytes();
        let has_flag = matches!(self.0.last(), Some(0 | 1));
        (has_words && has_flag).then(|| std::mem::take(&mut self.0))
    }

    fn keys(&mut self, width: Width) -> Option<Vec<u128>> {
        let whole = self.take(self.0.len() / width.bytes() * width.bytes())?;
        let keys = Vec::from_iter(whole.chunks_exact(width.bytes()).map(leading_bytes));
        keys.is_sorted_by(|a, b| a < b).then_some(keys)
    }

    #[inline]
    fn bytes(&mut self) -> Option<&'a [u8]> {
        let len = usize::try_from(self.number()?).ok()?;
        self.take(len)
    }

    #[inline]
    fn number(&mut self) -> Option<u64> {
        let mut number = 0_u128;
        for shift in (0..64).step_by(7) {
            let [byte] = self.array()?;
            number |= u128::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return number.try_into().ok();
            }
        }
        None
    }

    #[inline]
    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.take(N)?.try_into().ok()
    }

    #[inline]
    fn take(&mut self, len: usize) -> Option<&'a [u8]> {
        self.0.split_off(..len)
    }
}

/// The hash that starts with these bytes, and goes on with zeros.
fn leading_bytes(bytes: &[u8]) -> u128 {
    let mut whole = [0; 16];
    whole[..bytes.len()].copy_from_slice(bytes);
    u128::from_be_bytes(whole)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_step_takes_more_than_the_overhead() {
        let slice = Slice { start: END - 2, end: END - 1 };
        let totals = Totals { count: u64::MAX, tag_sum: 1 };
        let parities = Some(ParityLevels::full());
        let (words, parity_bytes) = (16 * MIN_WORDS, MAX_LEVELS * MAX_LEVEL_BYTES);
        let bare = vec![0; words + BARE_TRAILER_BYTES].into();
        for (step, content) in [
            (Step::Sketch { slice, totals, parities, bare }, words + parity_bytes),
            (Step::List { slice, tag_sum: 1, keys: vec![slice.start] }, 16),
            (Step::Request { slice, tag_sum: 1, keys: vec![slice.start] }, 16),
        ] {
            let bounds = Cow::Owned(Bounds::new(b"a", Some(b"b")));
            let (limit, items) = (envelope::MAX_BYTES - 1, vec![&[7; 128][..]]);
            let message = Message {
                bounds,
                limit,
                width: Width::Wide,
                density: u64::MAX,
                origin: u16::MAX,
                items,
                step,
            };
            let bytes = message.to_bytes(5);
            assert_eq!(Message::from_bytes(&bytes, 5).as_ref(), Ok(&message));
            // The lengths of the two bounds and the number of items may each take four more bytes.
            assert!(bytes.len() + 3 * 4 <= OVERHEAD_BYTES + 2 + item_bytes(128) + content, "{}", bytes.len());
        }
    }
}
