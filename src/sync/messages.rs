//! The body of a message, as `docs/messages.md` specifies it.

use super::bounds::Bounds;
use super::envelope;
use super::hashing::Digest;
use super::summary::{LARGE_WORDS, LEVEL_BYTES, LEVELS};
use super::tree::shared_bytes;
use super::wire::{put_bytes, put_number, take_array, take_bytes, take_number, take_size};
use crate::error::Error;
use crate::format::BARE_TRAILER_BYTES;

const VERSION: u8 = 2;

const IS_OFFER: u8 = 1;
const HAS_TOP: u8 = 2;
const HAS_NOTICE: u8 = 4;

/// The most bytes in a message beside its items, its bounds and its steps.
pub(super) const HEAD_BYTES: usize = 58;

pub(super) const MAX_SLICES: usize = 1 << 14;
pub(super) const MIN_WORDS: usize = 8;

/// Past the first few bounds, each takes at most so many bytes from the one before. A short message thus stays short
/// when it is read.
const FREELY_SHARING_BOUNDS: usize = 4;
const MAX_SHARED_BYTES: usize = 255;

/// What a message says of one slice of the order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step<'a> {
    /// It is settled.
    Skip,
    /// Describe it.
    Ask,
    /// The sender has nothing there.
    Empty,
    Hint {
        digest: Digest,
        count: u64,
        parities: &'a [u8],
    },
    /// `mark` is the first word of the slice's hash.
    Sketch {
        digest: Digest,
        bare: &'a [u8],
        mark: u64,
    },
    /// The fingerprint of each item, from the last one down.
    List {
        digest: Digest,
        keys: &'a [u8],
    },
    /// The digest is of the items that both sides have.
    Request {
        digest: Digest,
        wanted: Wanted<'a>,
    },
    /// The sender has just the item of this id there.
    Probe(Digest),
    /// Send the item of this id, if it is there.
    Want(Digest),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wanted<'a> {
    Keys(&'a [u8]),
    /// One for each item of a list.
    Bits(&'a [u8]),
}

impl<'a> Step<'a> {
    pub(super) fn write(self, out: &mut Vec<u8>) {
        let (number, digest, bytes) = match self {
            Self::Skip => (0, None, None),
            Self::Ask => (1, None, None),
            Self::Empty => (2, None, None),
            Self::Hint { digest, parities, .. } => (3, Some(digest), Some(parities)),
            Self::Sketch { digest, bare, .. } => (4, Some(digest), Some(bare)),
            Self::List { digest, keys } => (5, Some(digest), Some(keys)),
            Self::Request { digest, wanted: Wanted::Keys(keys) } => (6, Some(digest), Some(keys)),
            Self::Request { digest, wanted: Wanted::Bits(bits) } => (7, Some(digest), Some(bits)),
            Self::Probe(id) => (8, Some(id), None),
            Self::Want(id) => (9, Some(id), None),
        };
        out.push(number);
        digest.inspect(|digest| out.extend_from_slice(digest));
        bytes.inspect(|bytes| put_bytes(out, bytes));
        match self {
            Self::Hint { count, .. } => put_number(out, count),
            Self::Sketch { mark, .. } => out.extend(mark.to_le_bytes()),
            _ => {}
        }
    }

    fn read(input: &mut &'a [u8]) -> Option<Self> {
        let [number] = take_array(input)?;
        if let Some(&plain) = [Self::Skip, Self::Ask, Self::Empty].get(usize::from(number)) {
            return Some(plain);
        }
        let digest = take_array(input)?;
        let mut units = |unit: usize| take_bytes(input).filter(|bytes| bytes.len().is_multiple_of(unit));
        Some(match number {
            3 => {
                let parities =
                    units(LEVEL_BYTES).filter(|parities| parities.len() <= LEVELS * LEVEL_BYTES)?;
                Self::Hint { digest, parities, count: take_number(input)? }
            }
            4 => {
                let bare = units(1).filter(|bare| words_in(bare).is_some())?;
                Self::Sketch { digest, bare, mark: u64::from_le_bytes(take_array(input)?) }
            }
            5 => Self::List { digest, keys: units(8)? },
            6 => Self::Request { digest, wanted: Wanted::Keys(units(8)?) },
            7 => Self::Request { digest, wanted: Wanted::Bits(units(1)?) },
            8 => Self::Probe(digest),
            9 => Self::Want(digest),
            _ => return None,
        })
    }
}

/// The size of the sketch that has these bare bytes, if a message can have it.
pub(super) fn words_in(bare: &[u8]) -> Option<usize> {
    let bytes = bare.len().checked_sub(BARE_TRAILER_BYTES)?;
    Some(bytes / 8).filter(|words| bytes.is_multiple_of(8) && (MIN_WORDS..=LARGE_WORDS).contains(words))
}

pub(super) fn keys_in(bytes: &[u8]) -> impl Iterator<Item = u64> {
    bytes.as_chunks().0.iter().map(|&key| u64::from_le_bytes(key))
}

/// Names an item that was left out, since no message can hold it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Notice {
    pub(super) bytes: u64,
    pub(super) least_limit: u64,
    pub(super) start: Vec<u8>,
}

impl Notice {
    pub(super) const START_BYTES: usize = 16;
}

/// What is said before the items.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Head {
    pub(super) identity: u32,
    pub(super) is_offer: bool,
    pub(super) limit: usize,
    pub(super) notice: Option<Notice>,
}

/// Writes the bound of this `number`, in the light of the string before it. The top bound is number 0.
pub(super) fn put_bound(out: &mut Vec<u8>, number: usize, previous: &[u8], bound: &[u8]) {
    let most = if number < FREELY_SHARING_BOUNDS { usize::MAX } else { MAX_SHARED_BYTES };
    let shared = shared_bytes(previous, bound).min(most);
    put_number(out, shared as u64);
    put_bytes(out, &bound[shared..]);
}

fn take_bound(input: &mut &[u8], number: usize, previous: &[u8]) -> Option<Vec<u8>> {
    let shared =
        take_size(input).filter(|&shared| number < FREELY_SHARING_BOUNDS || shared <= MAX_SHARED_BYTES)?;
    Some([previous.get(..shared)?, take_bytes(input)?].concat())
}

/// A whole message. `slices` are the steps with their lower bounds, as they are written.
pub(super) fn write(
    head: &Head,
    items: &[Vec<u8>],
    top: Option<&[u8]>,
    slices: &[u8],
    about_bytes: usize,
) -> Vec<u8> {
    envelope::seal(about_bytes, |out| {
        let flags =
            [(IS_OFFER, head.is_offer), (HAS_TOP, top.is_some()), (HAS_NOTICE, head.notice.is_some())];
        out.push(VERSION);
        out.extend(head.identity.to_le_bytes());
        out.push(flags.into_iter().filter(|&(_, is_set)| is_set).map(|(flag, _)| flag).sum());
        put_number(out, head.limit as u64);
        if let Some(Notice { bytes, least_limit, start }) = &head.notice {
            put_number(out, *bytes);
            put_number(out, *least_limit);
            put_bytes(out, start);
        }
        put_number(out, items.len() as u64);
        items.iter().for_each(|item| put_bytes(out, item));
        top.inspect(|top| put_bound(out, 0, items.first().map_or(&[], Vec::as_slice), top));
        out.extend_from_slice(slices);
    })
}

/// Whether these bytes say that they are an offer, which takes no work to tell.
pub(super) fn claims_to_be_an_offer(message: &[u8]) -> bool {
    const FLAGS_AT: usize = 13;
    message.get(FLAGS_AT).is_some_and(|flags| flags & IS_OFFER != 0)
}

/// Items and slices both come in falling order.
pub(super) struct Message<'a> {
    pub(super) head: Head,
    pub(super) items: Vec<&'a [u8]>,
    /// Without those that are settled.
    pub(super) slices: Vec<(Bounds, Step<'a>)>,
}

impl<'a> Message<'a> {
    pub(super) fn read(message: &'a [u8], identity: u32) -> Result<Self, Error> {
        let malformed = Error::DamagedMessage("its fields contradict each other");
        let (&version, mut body) = envelope::open(message)?.split_first().ok_or(malformed.clone())?;
        if version != VERSION {
            return Err(Error::UnsupportedMessage { version });
        }
        let message = Self::of_body(&mut body).ok_or(malformed)?;
        if message.head.identity == identity { Ok(message) } else { Err(Error::OtherSecret) }
    }

    fn of_body(input: &mut &'a [u8]) -> Option<Self> {
        let identity = u32::from_le_bytes(take_array(input)?);
        let [flags] = take_array(input).filter(|[flags]| flags & !(IS_OFFER | HAS_TOP | HAS_NOTICE) == 0)?;
        let limit = u32::try_from(take_number(input)?).ok()? as usize;
        let mut notice = None;
        if flags & HAS_NOTICE != 0 {
            let mut size = || take_number(input).filter(|size| size >> 35 == 0);
            let (bytes, least_limit) = (size()?, size()?);
            let start = take_bytes(input).filter(|start| start.len() <= Notice::START_BYTES)?.to_vec();
            notice = Some(Notice { bytes, least_limit, start });
        }

        let mut items = Vec::<&[u8]>::new();
        for _ in 0..take_size(input)? {
            let item = take_bytes(input).filter(|item| items.last().is_none_or(|last| last > item))?;
            items.push(item);
        }

        let mut to = None;
        if flags & HAS_TOP != 0 {
            to = Some(take_bound(input, 0, items.first().copied().unwrap_or_default())?);
        }
        let mut slices = Vec::new();
        for number in 1..=MAX_SLICES {
            if input.is_empty() {
                break;
            }
            let step = Step::read(input)?;
            let from = take_bound(input, number, to.as_deref().unwrap_or_default())?;
            if to.as_ref().is_some_and(|to| *to <= from) {
                return None;
            }
            let bounds = Bounds { to: to.replace(from.clone()), from };
            slices.extend((step != Step::Skip).then_some((bounds, step)));
        }
        let head = Head { identity, is_offer: flags & IS_OFFER != 0, limit, notice };
        input.is_empty().then_some(Self { head, items, slices })
    }
}
