//! Records as they are reported.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};

use crate::wire::{Wire, wire_enum};

/// One item of a difference.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Record {
    /// A key of the `int`, `u32le` and `u64le` formats.
    Integer(u64),
    /// A line, or a key in hexadecimal or as a UUID.
    Text(Vec<u8>),
    /// The compared fields of a table's row.
    Row(Row),
    /// A record that only a sketch has, and so is known by its hash alone.
    Fingerprint(u64),
}

wire_enum!(Record { 0 => Integer(value), 1 => Text(bytes), 2 => Row(row), 3 => Fingerprint(hash) });

/// A row's fields as text, in the order of the difference's columns.
#[derive(Clone, Default)]
pub struct Row {
    /// Each field as its length plus one, or 0 for null, and then its text.
    packed: Vec<u8>,
    /// The row with its own types.
    #[cfg(feature = "unstable-arrow")]
    pub(crate) source: Option<(std::sync::Arc<arrow_array::RecordBatch>, usize)>,
}

impl Row {
    /// The fields; `None` is null.
    pub fn fields(&self) -> impl Iterator<Item = Option<&str>> {
        self.raw_fields().map(|field| field.and_then(|bytes| str::from_utf8(bytes).ok()))
    }

    /// The batch and place of a typed row, with only the compared columns.
    #[cfg(feature = "unstable-arrow")]
    pub fn typed(&self) -> Option<(&arrow_array::RecordBatch, usize)> {
        self.source.as_ref().map(|(batch, at)| (&**batch, *at))
    }

    fn raw_fields(&self) -> impl Iterator<Item = Option<&[u8]>> {
        let mut rest = &self.packed[..];
        std::iter::from_fn(move || match usize::get(&mut rest)?.checked_sub(1) {
            Some(len) => rest.split_off(..len).map(Some),
            None => Some(None),
        })
    }

    pub(crate) fn push(&mut self, field: Option<&str>) {
        field.map_or(0, |text| text.len() + 1).put(&mut self.packed);
        self.packed.extend_from_slice(field.unwrap_or_default().as_bytes());
    }
}

impl<'a> FromIterator<Option<&'a str>> for Row {
    fn from_iter<I: IntoIterator<Item = Option<&'a str>>>(fields: I) -> Self {
        let mut row = Self::default();
        fields.into_iter().for_each(|field| row.push(field));
        row
    }
}

impl Wire for Row {
    fn put(&self, out: &mut Vec<u8>) {
        self.packed.put(out);
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        let row = Self {
            packed: Vec::get(input)?,
            #[cfg(feature = "unstable-arrow")]
            source: None,
        };
        (row.fields().collect::<Self>().packed == row.packed).then_some(row)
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
        self.raw_fields().cmp(other.raw_fields())
    }
}

impl fmt::Debug for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.fields()).finish()
    }
}
