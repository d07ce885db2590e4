//! The requests and replies, and their encodings.

use std::io;

use crate::input::keys::{Column, missing_members, names, nestings};
use crate::input::values::{ColumnType, Detail, Nesting};
use crate::input::{Format, Passed, Reading, Recipe, Shape, Signs};
use crate::side::{Description, Keying, Label, Sketched};
use crate::support::job::{Error, ErrorKind};
use crate::support::record::{Record, Tally};
use crate::support::wire::{Tagged, Tags, Wire, get_bytes, wire_enum, wire_struct};
use xorsketch::Params;
use xorsketch::format::Estimator;
use xorsketch::format::{HEADER_BYTES, Header};

/// The longest message, beside any words, keys or records in it.
pub(super) const BASE_LIMIT: usize = 32 << 20;

/// No client needs these words, so a server answers with [`Reply::Hello`]. One that is too old for that sends none.
pub(super) const HELLO: Request = Request::Words(1, 0);

#[derive(Debug)]
pub(super) enum Request {
    /// A path, the timeout in milliseconds and the threads, or 0 for all. No reply.
    Open(Vec<u8>, u64, usize),
    Describe(Box<Reading>, Option<Format>),
    /// No reply.
    Adopt(Box<Brief>),
    Begin(Keying, Params),
    /// From one word up to another.
    Words(usize, usize),
    Estimator,
    Find(Vec<u8>),
    /// Whether the pieces may be packed. They are in any case.
    Copy(bool),
}

wire_enum!(Request {
    0 => Open(path, timeout, threads), 1 => Describe(reading, fallback), 2 => Adopt(brief),
    3 => Begin(keying, params), 4 => Words(from, to), 5 => Estimator, 6 => Find(keys), 10 => Copy(pack),
});

impl Tagged for Request {
    fn put_tags(&self, tags: &mut Tags) {
        match self {
            Self::Describe(reading, _) => {
                reading.put_tags(tags);
                reading.rules.put_tags(tags);
            }
            Self::Adopt(brief) => {
                tags.put(7, &brief.details);
                tags.put(11, &brief.recipe.unsigned_intervals);
                tags.put(13, &brief.recipe.has_latest_reading);
                tags.put(16, &brief.nestings);
                tags.put(18, &brief.missing_members);
                tags.put(20, &brief.recipe.new_members);
            }
            _ => {}
        }
    }

    fn take_tags(&mut self, tags: &mut Tags) -> Option<()> {
        match self {
            Self::Describe(reading, _) => {
                reading.take_tags(tags).and_then(|()| reading.rules.take_tags(tags))
            }
            Self::Adopt(brief) => {
                brief.details = tags.take(7)?;
                brief.recipe.unsigned_intervals = tags.take(11)?;
                brief.recipe.has_latest_reading = tags.take(13)?;
                brief.nestings = tags.take(16)?;
                brief.missing_members = tags.take(18)?;
                brief.recipe.new_members = tags.take(20)?;
                Some(())
            }
            _ => Some(()),
        }
    }
}

#[derive(Debug)]
pub(super) enum Reply {
    Failed(Error),
    Described(Description),
    Begun(Sketched),
    /// The first words bring the estimator, if it is at hand.
    Words(Vec<u8>, Option<Estimator>),
    Estimator(Option<Estimator>),
    Found(Findings),
    /// Whether the server is recent enough, which it says in tags.
    Hello(Vintage),
    /// These two come any number of times before `Found` and `Copied`.
    FoundSome(Findings),
    Piece(Vec<u8>),
    Copied(Tally),
}

wire_enum!(Reply {
    0 => Failed(error), 1 => Described(description), 3 => Begun(sketched), 4 => Words(words, estimator),
    5 => Estimator(estimator), 6 => Found(findings), 7 => Hello(vintage), 8 => FoundSome(findings), 9 => Piece(piece),
    10 => Copied(tally),
});

/// The age of a server.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Vintage {
    TooOld,
    Recent,
}

impl Wire for Vintage {
    fn put(&self, _: &mut Vec<u8>) {}

    fn get(_: &mut &[u8]) -> Option<Self> {
        Some(Self::TooOld)
    }
}

impl Tagged for Reply {
    fn put_tags(&self, tags: &mut Tags) {
        match self {
            Self::Described(Description::Data(shape)) => shape.put_tags(tags),
            Self::Described(Description::Sketch(_, Some(label))) => label.put_tags(tags),
            Self::Begun(sketched) => {
                tags.put(1, &sketched.notes);
                tags.put(3, &sketched.passed.doubtful);
                tags.put(5, &sketched.record_bytes);
                tags.put(7, &sketched.marks);
                sketched.passed.signs.put_tags(tags);
            }
            Self::Hello(_) => {
                tags.put(1, &true);
                tags.put(3, &true);
            }
            _ => {}
        }
    }

    fn take_tags(&mut self, tags: &mut Tags) -> Option<()> {
        match self {
            Self::Described(Description::Data(shape)) => shape.take_tags(tags)?,
            Self::Described(Description::Sketch(_, Some(label))) => label.take_tags(tags)?,
            Self::Begun(sketched) => {
                sketched.notes = tags.take(1)?;
                sketched.passed.doubtful = tags.take(3)?;
                sketched.record_bytes = tags.take(5)?;
                sketched.marks = tags.take(7)?;
                sketched.passed.signs = Signs::take_tags(tags)?;
            }
            Self::Hello(vintage) => {
                *vintage = if tags.take(3)? { Vintage::Recent } else { Vintage::TooOld };
            }
            _ => {}
        }
        Some(())
    }
}

wire_enum!(Description { 0 => Data(shape), 1 => Sketch(header, label) });
wire_struct!(Sketched { checksum, has_zero, tally, passed; record_bytes, notes, marks });
wire_struct!(Passed { blank; doubtful, signs });

/// A recipe that names each column by its place among the server's own.
#[derive(Debug)]
pub(super) struct Brief {
    recipe: Recipe,
    columns: Vec<(usize, (ColumnType, bool))>,
    nestings: Vec<(usize, Nesting)>,
    details: Vec<(usize, Detail)>,
    /// The columns that no line of the server's JSON has. They count after its own.
    missing_members: Vec<String>,
}

wire_struct!(Brief { recipe, columns; nestings, details, missing_members });

impl Brief {
    pub(super) fn of(recipe: &Recipe, reading: &Reading, shape: &Shape) -> Self {
        let mut fields = shape.fields.clone();
        if shape.format == Format::Jsonl && !fields.is_empty() {
            fields.extend(missing_members(&shape.fields, recipe.columns.iter().map(|column| &*column.name)));
        }
        let selected = names::select(&fields, reading).unwrap_or_default();
        let places: ahash::AHashMap<&str, usize> =
            selected.iter().map(|selected| &*selected.key).zip(0..).collect();
        let brief = |column: &Column| {
            Some((
                *places.get(&*column.key)?,
                (ColumnType { kind: column.kind, style: column.style }, column.declared),
            ))
        };
        let columns = recipe.columns.iter().filter_map(brief).collect();
        let details = recipe.columns.iter().map(|column| column.detail).enumerate();
        Self {
            recipe: Recipe { columns: Vec::new(), ..recipe.clone() },
            columns,
            nestings: nestings(recipe.columns.iter().map(|column| &column.nesting)),
            details: details.filter(|(_, detail)| *detail != Detail::None).collect(),
            missing_members: fields[shape.fields.len()..].iter().map(|field| field.name.clone()).collect(),
        }
    }

    /// `None` unless it is a recipe for data of this shape.
    pub(super) fn expand(self, reading: &Reading, shape: &Shape) -> Option<Recipe> {
        let missing = missing_members(&shape.fields, self.missing_members.iter().map(String::as_str));
        let fields = [&shape.fields[..], &missing].concat();
        let selected = names::select(&fields, reading).unwrap_or_default();
        let column = |(place, (ColumnType { kind, style }, declared)): (usize, _)| {
            let selected = selected.get(place)?;
            Some(Column {
                name: selected.field.name.clone(),
                key: selected.key.clone(),
                kind,
                style,
                declared,
                nesting: None,
                detail: Detail::None,
            })
        };
        let mut columns: Vec<Column> = self.columns.into_iter().map(column).collect::<Option<_>>()?;
        for (at, nesting) in self.nestings {
            columns.get_mut(at).into_iter().for_each(|column| column.nesting = Some(nesting.clone()));
        }
        for (at, detail) in self.details {
            columns.get_mut(at).into_iter().for_each(|column| column.detail = detail);
        }
        let recipe = Recipe { columns, ..self.recipe }.under(reading);
        (recipe.is_valid() && recipe.columns.len() == selected.len() && recipe.format.is_like(shape.format))
            .then_some(recipe)
    }
}

/// The copies of one spelling of a wanted key.
#[derive(Debug)]
pub(super) struct Found {
    /// The key's place among those wanted.
    pub(super) index: usize,
    /// `None` if the key is the record.
    pub(super) record: Option<Record>,
    pub(super) copies: u64,
}

/// In the order of their keys. Most take one byte beside their record.
#[derive(Debug)]
pub(super) struct Findings(pub(super) Vec<Found>);

impl Wire for Findings {
    fn put(&self, out: &mut Vec<u8>) {
        self.0.len().put(out);
        let mut previous = 0;
        for Found { index, record, copies } in &self.0 {
            let step = index - std::mem::replace(&mut previous, *index);
            (step << 2 | usize::from(record.is_some()) << 1 | usize::from(*copies != 1)).put(out);
            record.iter().for_each(|record| record.put(out));
            Some(copies).filter(|&&copies| copies != 1).iter().for_each(|copies| copies.put(out));
        }
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        let mut index = 0_usize;
        let found = (0..usize::get(input)?).map(|_| {
            let head = usize::get(input)?;
            index = index.checked_add(head >> 2)?;
            let record = if head & 2 == 0 { None } else { Some(Record::get(input)?) };
            Some(Found { index, record, copies: if head & 1 == 0 { 1 } else { u64::get(input)? } })
        });
        found.collect::<Option<_>>().map(Self)
    }
}

/// Added to the number of hashes for the compact layout.
const COMPACT: usize = 16;

impl Wire for Params {
    fn put(&self, out: &mut Vec<u8>) {
        [self.buckets(), self.hashes() + COMPACT * usize::from(self.is_compact()), self.base()]
            .iter()
            .for_each(|size| size.put(out));
        self.seed().put(out);
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        let buckets = usize::get(input)?;
        let hashes = usize::get(input)?;
        let base = usize::get(input)?;
        let params =
            Self::from_parts(buckets, hashes.checked_sub(COMPACT).unwrap_or(hashes), base, hashes >= COMPACT)
                .ok()?;
        Some(params.with_seed(u64::get(input)?).with_estimator(true))
    }
}

impl Wire for Header {
    fn put(&self, out: &mut Vec<u8>) {
        out.extend(self.to_bytes());
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        let (bytes, rest) = input.split_at_checked(HEADER_BYTES)?;
        *input = rest;
        Self::from_bytes(bytes).ok()
    }
}

impl Wire for Estimator {
    fn put(&self, out: &mut Vec<u8>) {
        u8::put_list(self.as_bytes(), out);
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        Self::from_bytes(get_bytes(input)?)
    }
}

/// The kinds that keep their meaning across hosts, by their numbers.
const KINDS: [ErrorKind; 8] = [
    ErrorKind::Remote,
    ErrorKind::Usage,
    ErrorKind::OutOfMemory,
    ErrorKind::BadInput,
    ErrorKind::BadSketch,
    ErrorKind::Mismatch,
    ErrorKind::Io(io::ErrorKind::NotFound),
    ErrorKind::Io(io::ErrorKind::PermissionDenied),
];

impl Wire for Error {
    fn put(&self, out: &mut Vec<u8>) {
        (KINDS.iter().position(|&kind| kind == self.kind()).unwrap_or(0), self.to_string()).put(out);
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        let (kind, message) = <(usize, String)>::get(input)?;
        Some(Self::new(*KINDS.get(kind).unwrap_or(&KINDS[0]), message))
    }
}

/// Whether a description that came in bytes is one that could have been made here.
pub(super) fn is_valid(description: &Description) -> bool {
    match description {
        Description::Data(shape) => shape.digits <= 64,
        Description::Sketch(header, label) => {
            label.as_deref().is_none_or(|label: &Label| label.fits(*header))
        }
    }
}
