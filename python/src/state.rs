//! What a sketch holds, and what is known of its keys beyond their bits.

use std::io::Cursor;

use pyo3::prelude::*;
use xorsketch::{Key, Params, Sketch};
use xorsketch_tool::{Duplicates, Format, Input, Options, Record, SketchFile};

use crate::errors::{MismatchError, UsageError, exception};
use crate::threads::in_pool;

/// Fewer keys or buckets than this are not worth a pool, or a wait that Ctrl-C can end.
pub const LONG_FROM: usize = 1 << 20;

#[derive(Clone)]
pub enum Table {
    Narrow(Sketch<u32>),
    Wide(Sketch<u64>),
    Uuids(Sketch<u128>),
    /// Kept as stored, with its record of how its data was read.
    File(Box<SketchFile>),
}

/// Whether any id was below 0, and whether any was 2⁶³ or more.
pub type Signs = (bool, bool);

#[derive(Clone)]
pub struct State {
    pub table: Table,
    pub signs: Signs,
}

pub enum Keys {
    Narrow(Vec<u32>),
    Wide(Vec<u64>),
    Signed(Vec<i64>),
    Text(Vec<String>),
}

pub fn read(bytes: Vec<u8>) -> PyResult<SketchFile> {
    SketchFile::read(Input::reader("the sketch", Cursor::new(bytes)), &Options::default()).map_err(exception)
}

impl State {
    pub fn of(file: SketchFile) -> PyResult<Self> {
        let is_bare = file.format().is_none() && file.key_bytes() <= 8;
        let mut state = Self {
            signs: (file.has_negative_ids(), file.has_huge_ids()),
            table: Table::File(Box::new(file)),
        };
        if is_bare {
            state.make_bare()?;
        }
        Ok(state)
    }

    pub fn to_bytes(&self) -> PyResult<Vec<u8>> {
        let mut bytes = Vec::new();
        match &self.table {
            Table::Narrow(sketch) => sketch.write_to(&mut bytes),
            Table::Wide(sketch) => sketch.write_to(&mut bytes),
            Table::Uuids(sketch) => sketch.write_to(&mut bytes),
            Table::File(file) => file.write_to(&mut bytes),
        }?;
        Ok(bytes)
    }

    fn to_file(&self) -> PyResult<SketchFile> {
        if let Table::File(file) = &self.table { Ok(SketchFile::clone(file)) } else { read(self.to_bytes()?) }
    }

    pub fn shape(&self) -> (Params, usize) {
        match &self.table {
            Table::Narrow(sketch) => (sketch.params(), 4),
            Table::Wide(sketch) => (sketch.params(), 8),
            Table::Uuids(sketch) => (sketch.params(), 16),
            Table::File(file) => (file.params(), file.key_bytes()),
        }
    }

    pub fn has_uuids(&self) -> bool {
        match &self.table {
            Table::File(file) => file.format() == Some(Format::Uuid),
            table => matches!(table, Table::Uuids(_)),
        }
    }

    /// Toggled keys are no records of any data, so a sketch of ids forgets its own.
    pub fn make_bare(&mut self) -> PyResult<()> {
        let Table::File(file) = &self.table else { return Ok(()) };
        let is_counted = file.reading().is_some_and(|reading| reading.duplicates == Some(Duplicates::Count));
        let has_ids = match file.format() {
            None | Some(Format::Int | Format::U32Le | Format::U64Le | Format::Uuid) => file.key_bytes() <= 16,
            Some(Format::Hex | Format::Bin128) => file.key_bytes() == 16,
            Some(_) => false,
        };
        if is_counted || !has_ids {
            return Err(UsageError::new_err(
                "this sketch holds no plain integers or UUIDs; build another of the new records, and merge it",
            ));
        }
        let bytes = self.to_bytes()?;
        let table = match file.key_bytes() {
            4 => Sketch::from_bytes(&bytes).map(Table::Narrow),
            8 => Sketch::from_bytes(&bytes).map(Table::Wide),
            _ => Sketch::from_bytes(&bytes).map(Table::Uuids),
        };
        self.table = table.map_err(exception)?;
        Ok(())
    }

    /// The signs that it would have with these.
    pub fn signs_with(&self, (has_negative, has_huge): Signs) -> PyResult<Signs> {
        match (self.signs.0 || has_negative, self.signs.1 || has_huge) {
            (true, true) => Err(MismatchError::new_err(
                "negative ids would meet ids of 2**63 or more, which 64 bits cannot tell from them; give all as int64, \
                 or all as uint64",
            )),
            signs => Ok(signs),
        }
    }

    /// With `is_minus`, the records of `other` are taken away.
    pub fn merge(&mut self, other: &Self, is_minus: bool) -> PyResult<()> {
        let signs = self.signs_with(other.signs)?;
        match (&mut self.table, &other.table) {
            (Table::Narrow(ours), Table::Narrow(theirs)) => ours.merge(theirs).map_err(exception)?,
            (Table::Wide(ours), Table::Wide(theirs)) => ours.merge(theirs).map_err(exception)?,
            (Table::Uuids(ours), Table::Uuids(theirs)) => ours.merge(theirs).map_err(exception)?,
            _ => {
                let (mut ours, theirs) = (self.to_file()?, other.to_file()?);
                if is_minus { ours.subtract(&theirs) } else { ours.merge(&theirs) }.map_err(exception)?;
                let are_bare_uuids = ours.format().is_none() && (self.has_uuids() || other.has_uuids());
                *self = Self::of(ours)?;
                if are_bare_uuids {
                    self.make_bare()?;
                }
            }
        }
        self.signs = signs;
        Ok(())
    }

    pub fn decode(&self) -> PyResult<Keys> {
        let keys = match &self.table {
            Table::Narrow(sketch) => sorted(sketch).map(Keys::Narrow),
            Table::Wide(sketch) => sorted(sketch).map(Keys::Wide),
            Table::Uuids(_) | Table::File(_) => None,
        };
        // A file also knows how to explain a failure.
        Ok(match keys.map_or_else(|| self.decode_file(), Ok)? {
            Keys::Wide(keys) if self.signs.0 => {
                let mut keys = Vec::from_iter(keys.into_iter().map(|key| key as i64));
                keys.sort_unstable();
                Keys::Signed(keys)
            }
            keys => keys,
        })
    }

    fn decode_file(&self) -> PyResult<Keys> {
        let mut options = Options::default();
        options.reading.format = self.has_uuids().then_some(Format::Uuid);
        let (mut numbers, mut texts) = (Vec::new(), Vec::new());
        for item in self.to_file()?.decode(&options).map_err(exception)?.items {
            let copies = item.copies as usize;
            match item.record {
                Record::Integer(number) | Record::Fingerprint(number) => {
                    numbers.extend([number].repeat(copies))
                }
                Record::Negative(number) => numbers.extend([number as u64].repeat(copies)),
                Record::Text(text) => texts.extend(vec![String::from_utf8_lossy(&text).into_owned(); copies]),
                _ => {}
            }
        }
        Ok(match self.shape() {
            _ if !texts.is_empty() || self.has_uuids() => Keys::Text(texts),
            (_, 4) => Keys::Narrow(numbers.into_iter().map(|number: u64| number as u32).collect()),
            _ => Keys::Wide(numbers),
        })
    }
}

fn sorted<K: Key>(sketch: &Sketch<K>) -> Option<Vec<K>> {
    let is_long = sketch.params().buckets() >= LONG_FROM;
    let mut keys = if is_long { in_pool(None, || sketch.par_decode()) } else { sketch.decode() }.ok()?;
    keys.sort_unstable();
    Some(keys)
}
