//! Records as bytes, so that millions can be sorted without an allocation each.

use std::cmp::Ordering;

use super::public::{Record, Row, is_row, pack, unpack};

const INTEGER: u8 = 0;
const TEXT: u8 = 1;
const ROW: u8 = 2;
const FINGERPRINT: u8 = 3;

/// A [`Record`] as its variant's number and its content, with the same order. No bytes are no record, and a
/// negative id is its key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Encoded<'a>(pub(crate) &'a [u8]);

impl<'a> Encoded<'a> {
    /// The bytes of [`Record::Integer`].
    pub(crate) fn of_integer(integer: u64) -> [u8; 9] {
        let mut bytes = [INTEGER; 9];
        bytes[1..].copy_from_slice(&integer.to_be_bytes());
        bytes
    }

    pub(crate) fn is_none(self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn is_fingerprint(self) -> bool {
        self.0.first() == Some(&FINGERPRINT)
    }

    pub(crate) fn is_text(self) -> bool {
        self.0.first() == Some(&TEXT)
    }

    pub(crate) fn is_row(self) -> bool {
        self.0.first() == Some(&ROW)
    }

    pub(crate) fn content(self) -> &'a [u8] {
        self.0.get(1..).unwrap_or_default()
    }

    /// Whether bytes from elsewhere are a row of so many columns, or else a line or a key.
    pub(crate) fn is_sound(self, columns: Option<usize>) -> bool {
        match (self.0, columns) {
            ([ROW, row @ ..], Some(columns)) => is_row(row) && self.fields().count() == columns,
            ([INTEGER, integer @ ..], None) => integer.len() == 8,
            (record, columns) => record.first() == Some(&TEXT) && columns.is_none(),
        }
    }

    /// The value of an integer or a fingerprint.
    pub(crate) fn number(self) -> u64 {
        self.content().first_chunk().map_or(0, |&bytes| u64::from_be_bytes(bytes))
    }

    /// The fields of a row.
    #[inline]
    pub(crate) fn fields(self) -> impl Iterator<Item = Option<&'a [u8]>> {
        unpack(self.content())
    }

    #[inline]
    pub(crate) fn decode(self) -> Record {
        match self.0.first() {
            Some(&INTEGER) => Record::Integer(self.number()),
            Some(&ROW) => Record::Row(Row::of_packed(self.content().to_vec())),
            Some(&FINGERPRINT) => Record::Fingerprint(self.number()),
            _ => Record::Text(self.content().to_vec()),
        }
    }

    /// A number that never falls as records rise, and tells most of them apart.
    #[inline]
    pub(crate) fn prefix(self) -> u128 {
        let (variant, mut bytes) = (self.0.first().copied().unwrap_or(0), [0; 16]);
        if variant == ROW {
            // Null is 0, and 1 ends a text. UTF-8 leaves room to move its bytes up.
            let mut slots = bytes.iter_mut();
            for field in self.fields() {
                let text = field.unwrap_or_default().iter().map(|byte| byte.saturating_add(2));
                text.zip(slots.by_ref()).for_each(|(byte, slot)| *slot = byte);
                let Some(end) = slots.next() else { break };
                *end = field.is_some().into();
            }
        } else {
            bytes.iter_mut().zip(self.content()).for_each(|(slot, &byte)| *slot = byte);
        }
        u128::from(variant) << 126 | u128::from_be_bytes(bytes) >> 2
    }
}

impl Ord for Encoded<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.0, other.0) {
            ([ROW, ours @ ..], [ROW, theirs @ ..]) => unpack(ours).cmp(unpack(theirs)),
            (ours, theirs) => ours.cmp(theirs),
        }
    }
}

impl PartialOrd for Encoded<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// A list of encoded records.
#[derive(Clone, Default)]
pub(crate) struct Records {
    bytes: Vec<u8>,
    starts: Vec<usize>,
}

impl Records {
    pub(crate) fn len(&self) -> usize {
        self.starts.len()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    pub(crate) fn get(&self, at: usize) -> Encoded<'_> {
        Encoded(&self.bytes[self.starts[at]..self.starts.get(at + 1).copied().unwrap_or(self.bytes.len())])
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Encoded<'_>> {
        (0..self.len()).map(|at| self.get(at))
    }

    pub(crate) fn clear(&mut self) {
        self.bytes.clear();
        self.starts.clear();
    }

    pub(crate) fn push(&mut self, record: &Record) {
        match record {
            Record::Integer(integer) => self.start(INTEGER, &integer.to_be_bytes()),
            Record::Negative(integer) => self.start(INTEGER, &integer.to_be_bytes()),
            Record::Text(text) => self.push_text(text),
            Record::Row(row) => self.start(ROW, &row.packed),
            Record::Fingerprint(hash) => self.start(FINGERPRINT, &hash.to_be_bytes()),
        }
    }

    /// Holds this record alone.
    pub(crate) fn only(&mut self, record: &Record) -> Encoded<'_> {
        self.clear();
        self.push(record);
        self.get(0)
    }

    pub(crate) fn push_encoded(&mut self, record: Encoded<'_>) {
        self.starts.push(self.bytes.len());
        self.bytes.extend_from_slice(record.0);
    }

    #[inline]
    pub(crate) fn push_text(&mut self, text: &[u8]) {
        self.start(TEXT, text);
    }

    /// Adds a row without fields.
    #[inline]
    pub(crate) fn push_row(&mut self) {
        self.start(ROW, &[]);
    }

    /// Adds UTF-8 text, or null, to the last row.
    #[inline]
    pub(crate) fn push_field(&mut self, field: Option<&[u8]>) {
        pack(field, &mut self.bytes);
    }

    #[inline]
    fn start(&mut self, variant: u8, content: &[u8]) {
        self.starts.push(self.bytes.len());
        self.bytes.push(variant);
        self.bytes.extend_from_slice(content);
    }
}
