//! Records as they are reported.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};

use crate::support::wire::{Wire, wire_enum};

/// One item of a difference.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Record {
    /// An id below 0.
    Negative(i64),
    /// A key of the `int`, `u32le` and `u64le` formats.
    Integer(u64),
    /// A line, or a key in hexadecimal or as a UUID.
    Text(Vec<u8>),
    /// The compared fields of a table's row.
    Row(Row),
    /// A record that only a sketch has, and so is known by its hash alone.
    Fingerprint(u64),
}

wire_enum!(Record { 0 => Integer(value), 1 => Text(bytes), 2 => Row(row), 3 => Fingerprint(hash), 4 => Negative(value) });

impl Wire for i64 {
    fn put(&self, out: &mut Vec<u8>) {
        (*self as u64).put(out);
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        u64::get(input).map(|bits| bits as i64)
    }
}

impl Record {
    /// This row, with its place in a batch that has its own types.
    pub(crate) fn with_source(
        self,
        batch: &std::sync::Arc<arrow_array::RecordBatch>,
        at: usize,
    ) -> Option<Row> {
        let Self::Row(row) = self else { return None };
        Some(Row { source: Some((std::sync::Arc::clone(batch), at)), ..row })
    }
}

/// A row's fields as text, in the order of the difference's columns.
#[derive(Clone, Default)]
pub struct Row {
    /// Each field as its length plus one, or 0 for null, and then its text.
    pub(super) packed: Vec<u8>,
    /// The row with its own types.
    pub(crate) source: Option<(std::sync::Arc<arrow_array::RecordBatch>, usize)>,
}

impl Row {
    /// The fields; `None` is null.
    pub fn fields(&self) -> impl Iterator<Item = Option<&str>> {
        unpack(&self.packed).map(|field| field.and_then(|bytes| str::from_utf8(bytes).ok()))
    }

    /// The batch and place of a typed row, with only the compared columns.
    pub fn typed(&self) -> Option<(&arrow_array::RecordBatch, usize)> {
        self.source.as_ref().map(|(batch, at)| (&**batch, *at))
    }

    pub(super) fn of_packed(packed: Vec<u8>) -> Self {
        Self { packed, source: None }
    }
}

/// Appends a field to a packed row.
#[inline]
pub(super) fn pack(field: Option<&[u8]>, row: &mut Vec<u8>) {
    field.map_or(0, |text| text.len() + 1).put(row);
    row.extend_from_slice(field.unwrap_or_default());
}

/// The fields of a packed row.
#[inline]
pub(super) fn unpack(mut row: &[u8]) -> impl Iterator<Item = Option<&[u8]>> {
    std::iter::from_fn(move || match usize::get(&mut row)?.checked_sub(1) {
        Some(len) => row.split_off(..len).map(Some),
        None => Some(None),
    })
}

/// Whether these are the very bytes that packing some text gives.
pub(super) fn is_row(packed: &[u8]) -> bool {
    let mut again = Vec::with_capacity(packed.len());
    unpack(packed).for_each(|field| pack(field.filter(|text| str::from_utf8(text).is_ok()), &mut again));
    again == packed
}

impl<'a> FromIterator<Option<&'a str>> for Row {
    fn from_iter<I: IntoIterator<Item = Option<&'a str>>>(fields: I) -> Self {
        let mut row = Self::default();
        fields.into_iter().for_each(|field| pack(field.map(str::as_bytes), &mut row.packed));
        row
    }
}

impl Wire for Row {
    fn put(&self, out: &mut Vec<u8>) {
        self.packed.put(out);
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        Vec::get(input).filter(|packed| is_row(packed)).map(Self::of_packed)
    }
}

impl PartialEq for Row {
    fn eq(&self, other: &Self) -> bool {
        self.packed == other.packed
    }
}

impl Eq for Row {}

impl Hash for Row {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.packed.hash(state);
    }
}

impl PartialOrd for Row {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Row {
    fn cmp(&self, other: &Self) -> Ordering {
        unpack(&self.packed).cmp(unpack(&other.packed))
    }
}

impl fmt::Debug for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.fields()).finish()
    }
}
