//! The bytes of pages, as `docs/pages.md` specifies them.

use std::fmt;

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::store::StoreError;
use crate::key::{keys_from_bytes, keys_to_bytes};
use crate::sync::hashing::SetHash;
use crate::sync::summary::{Cells, Large, Parities, Summary};
use crate::sync::tree::{Branch, Leaf, Link, Root, Strings};
use crate::sync::wire::{put_number, take_array, take_number, take_size};

const MAGIC: [u8; 4] = *b"\x89XST";
const VERSION: u8 = 1;

/// No tree of 2⁶⁴ items is higher.
const MAX_HEIGHT: u8 = 32;

/// The content of a page.
pub(super) trait Page: Sized {
    /// The first byte of its key, and what an error calls it.
    const KIND: (u8, &'static str);

    fn put(&self, out: &mut Vec<u8>);

    fn take(input: &mut &[u8]) -> Option<Self>;

    /// Refuses a value before its check is looked at.
    fn check_kind<E>(_: &[u8], _: Name) -> Result<(), StoreError<E>> {
        Ok(())
    }
}

/// Where a page is stored.
#[derive(Clone, Copy)]
pub(super) struct Name {
    kind: (u8, &'static str),
    id: u64,
}

impl Name {
    pub(super) fn of<T: Page>(id: u64) -> Self {
        Self { kind: T::KIND, id }
    }

    pub(super) fn key(self) -> [u8; 9] {
        let mut key = [self.kind.0; 9];
        key[1..].copy_from_slice(&self.id.to_be_bytes());
        key
    }

    /// Ties a page to its key and its set.
    fn owner(self, set_id: u64) -> [u8; 4] {
        (xxh3_64_with_seed(&self.key(), set_id) as u32).to_le_bytes()
    }

    pub(super) fn seal(self, set_id: u64, page: &impl Page) -> Vec<u8> {
        let mut value = Vec::new();
        page.put(&mut value);
        value.extend(self.owner(set_id));
        value.extend(xxh3_64(&value).to_le_bytes());
        value
    }

    pub(super) fn open<T: Page, E>(self, set_id: u64, value: &[u8]) -> Result<T, StoreError<E>> {
        T::check_kind(value, self)?;
        let checked = value.split_last_chunk().filter(|(rest, check)| xxh3_64(rest).to_le_bytes() == **check);
        let (mut content, owner) =
            checked.and_then(|(rest, _)| rest.split_last_chunk()).ok_or_else(|| self.damaged())?;
        if *owner != self.owner(set_id) {
            return Err(self.foreign());
        }
        T::take(&mut content).filter(|_| content.is_empty()).ok_or_else(|| self.damaged())
    }

    pub(super) fn missing<E>(self) -> StoreError<E> {
        StoreError::MissingPage(self.to_string())
    }

    pub(super) fn damaged<E>(self) -> StoreError<E> {
        StoreError::DamagedPage(self.to_string())
    }

    pub(super) fn foreign<E>(self) -> StoreError<E> {
        StoreError::ForeignPage(self.to_string())
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.kind.1, self.id)
    }
}

/// The one page that is read first. It is sealed under the set id 0.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Header {
    pub(super) identity: u64,
    /// Drawn at random, to tell the pages of one set from another's.
    pub(super) set_id: u64,
    pub(super) next_id: u64,
    pub(super) root: Root,
}

impl Page for Header {
    const KIND: (u8, &'static str) = (b'h', "header");

    fn put(&self, out: &mut Vec<u8>) {
        out.extend(MAGIC.into_iter().chain([VERSION, self.root.height]));
        put_words(out, &[self.identity, self.set_id, self.next_id]);
        put_link(out, self.root.link);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        let [.., version, height] = take_array::<6>(input)?;
        let [identity, set_id, next_id] = take_words(input)?;
        let root = Root { link: take_link(input)?, height };
        (version == VERSION && height <= MAX_HEIGHT).then_some(Self { identity, set_id, next_id, root })
    }

    fn check_kind<E>(value: &[u8], name: Name) -> Result<(), StoreError<E>> {
        match value.strip_prefix(&MAGIC) {
            None => Err(name.foreign()),
            Some(&[version, ..]) if version > VERSION => Err(StoreError::NewerFormat(version)),
            Some(_) => Ok(()),
        }
    }
}

impl Page for Leaf {
    const KIND: (u8, &'static str) = (b'l', "leaf");

    fn put(&self, out: &mut Vec<u8>) {
        put_strings(out, &self.items);
        put_words(out, &self.fingerprints);
        put_words(out, &self.hash.0);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        let items = take_strings(input)?;
        let fingerprints = keys_from_bytes(input.split_off(..items.len().checked_mul(8)?)?).into_owned();
        Some(Self { items, fingerprints, hash: SetHash(take_words(input)?) })
    }
}

impl Page for Branch {
    const KIND: (u8, &'static str) = (b'b', "branch");

    fn put(&self, out: &mut Vec<u8>) {
        put_strings(out, &self.bounds);
        self.children.iter().for_each(|&child| put_link(out, child));
        put_words(out, &self.summary.hash.0);
        out.extend_from_slice(&self.summary.parities.0);
        put_cells(out, &self.summary.small);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        let bounds = take_strings(input)?;
        let children = (0..=bounds.len()).map(|_| take_link(input)).collect::<Option<_>>()?;
        let (hash, parities) = (SetHash(take_words(input)?), Parities(take_array(input)?));
        Some(Self { bounds, children, summary: Summary { hash, parities, small: take_cells(input)? } })
    }
}

impl Page for Large {
    const KIND: (u8, &'static str) = (b's', "sketch");

    fn put(&self, out: &mut Vec<u8>) {
        put_cells(out, self);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        take_cells(input)
    }
}

/// The leaf of each item that has one fingerprint, which is the page's id.
#[derive(Clone, Default)]
pub(super) struct Listing(pub(super) Vec<u64>);

impl Page for Listing {
    const KIND: (u8, &'static str) = (b'i', "index entry");

    fn put(&self, out: &mut Vec<u8>) {
        self.0.iter().for_each(|&leaf| put_number(out, leaf));
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        std::iter::from_fn(|| (!input.is_empty()).then(|| take_number(input)))
            .collect::<Option<_>>()
            .map(Self)
    }
}

fn put_words(out: &mut Vec<u8>, words: &[u64]) {
    out.extend_from_slice(&keys_to_bytes(words));
}

fn take_words<const N: usize>(input: &mut &[u8]) -> Option<[u64; N]> {
    let words = input.split_off(..8 * N)?.as_chunks().0;
    Some(std::array::from_fn(|at| u64::from_le_bytes(words[at])))
}

fn put_cells<const N: usize>(out: &mut Vec<u8>, cells: &Cells<N>) {
    put_words(out, &cells.buckets);
    put_words(out, &[cells.checksum]);
}

fn take_cells<const N: usize>(input: &mut &[u8]) -> Option<Cells<N>> {
    let (buckets, [checksum]) = (take_words(input)?, take_words(input)?);
    Some(Cells { buckets, checksum })
}

fn put_link(out: &mut Vec<u8>, Link { id, count, mark }: Link) {
    put_words(out, &[id, count, mark]);
}

fn take_link(input: &mut &[u8]) -> Option<Link> {
    // So that no sum of counts can overflow.
    take_words(input).map(|[id, count, mark]| Link { id, count, mark }).filter(|link| link.count < 1 << 56)
}

fn put_strings(out: &mut Vec<u8>, strings: &Strings) {
    let (ends, bytes) = strings.parts();
    put_number(out, ends.len() as u64);
    out.extend_from_slice(&keys_to_bytes(ends));
    out.extend_from_slice(bytes);
}

fn take_strings(input: &mut &[u8]) -> Option<Strings> {
    let len = take_size(input)?.checked_mul(4)?;
    let ends = keys_from_bytes::<u32>(input.split_off(..len)?).into_owned();
    let bytes = input.split_off(..ends.last().map_or(0, |&end| end as usize))?;
    Strings::from_parts(ends, bytes.to_vec())
}
