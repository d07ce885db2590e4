//! JSON Lines as a table: an object is a row, and its members are the fields.

use std::borrow::Cow;
use std::io::{BufRead, BufReader, Read};
use std::sync::Arc;

use ahash::AHashMap;

use super::batch::{Batch, Spelt};
use super::blocks::{Block, BlockParser, MAX_RECORD_BYTES, Opened, too_long};
use super::lines::{self, Splitter};
use crate::reconcile::input::bytes::{Reader, Text};
use crate::reconcile::input::keys::{Binder, Binding, Field, FieldHasher, Slot};
use crate::reconcile::input::reading::Reading;
use crate::reconcile::input::source::Part;
use crate::reconcile::input::values::{Kind, json};
use crate::reconcile::support::job::{Error, Monitor, Phase, Result};
use crate::reconcile::support::record::Records;

/// Reads the whole part, since any line may be the first to have a member.
pub(crate) fn fields(part: &Part, reading: &Reading, monitor: &Monitor) -> Result<Vec<Field>> {
    monitor.plan(Phase::Reading, part.len());
    let text = Text::open(part.read(monitor)?, reading)?;
    let mut reader = BufReader::with_capacity(64 << 10, text.reader);
    let mut line = Vec::new();
    let mut has_rows = false;
    let mut fields = Vec::<Field>::new();
    let mut places = AHashMap::new();
    for number in text.line.. {
        monitor.check()?;
        line.clear();
        match reader
            .by_ref()
            .take(MAX_RECORD_BYTES as u64 + 2)
            .read_until(text.newline, &mut line)
            .map_err(Error::reading)?
        {
            0 => break,
            len if len > MAX_RECORD_BYTES + 1 => return Err(too_long().at_line(number)),
            _ if line.trim_ascii().is_empty() => continue,
            _ => has_rows = true,
        }
        for (guess, (name, value)) in
            members(&line).map_err(|error| error.at_line(number))?.into_iter().enumerate()
        {
            let known = fields.get(guess).is_some_and(|field| field.name == name).then_some(guess);
            let at = known.or_else(|| places.get(&*name).copied()).unwrap_or_else(|| {
                places.insert(name.to_string(), fields.len());
                fields.push(Field::new(name.into_owned(), Some(Kind::Null)));
                fields.len() - 1
            });
            fields[at].kind = fields[at].kind.map(|kind| widened(kind, value));
        }
    }
    if has_rows && fields.is_empty() {
        return Err(Error::input("no line has a member; pass --format lines"));
    }
    Ok(fields)
}

/// The kind of a column that also holds `value`. In one of mixed types, `1` is not `"1"`.
fn widened(kind: Kind, value: &str) -> Kind {
    let own = match value.as_bytes()[0] {
        b'n' => return kind,
        b'"' => Kind::Text,
        b't' | b'f' => Kind::Boolean,
        b'{' | b'[' => Kind::Json,
        _ => Kind::Number,
    };
    if kind == own || kind == Kind::Null { own } else { Kind::Json }
}

fn members(line: &[u8]) -> Result<Vec<(Cow<'_, str>, &str)>> {
    let line = str::from_utf8(line)
        .map_err(|_| Error::input("the text is not UTF-8; name its encoding with --encoding"))?;
    json::members(line).map_err(|error| {
        let cause = error.to_string().replace("line 1 ", "");
        Error::input(format!("this is not one JSON object ({cause}); correct it, or pass --format lines"))
    })
}

pub(crate) fn open(part: &Part, bytes: Reader, own: &[Field], binder: &Binder) -> Result<Opened> {
    let text = Text::open(bytes, &binder.reading)?;
    let parser = Objects {
        splitter: Splitter::new(text.newline, false)?,
        own: own.to_vec(),
        places: own.iter().map(|field| field.name.clone()).zip(0..).collect(),
        binding: if own.is_empty() {
            Binding::default()
        } else {
            binder.bind(own.to_vec(), &part.partition)?
        },
        nulls: binder.reading.nulls.clone(),
    };
    Ok(Opened::text(text, parser))
}

struct Objects {
    splitter: Splitter,
    own: Vec<Field>,
    places: AHashMap<String, usize>,
    binding: Binding,
    nulls: Vec<String>,
}

impl Objects {
    /// Finds the JSON of each of a line's fields.
    fn split<'a>(&self, line: &'a [u8], fields: &mut Vec<Option<&'a str>>) -> Result<()> {
        fields.clear();
        fields.resize(self.own.len(), None);
        for (guess, (name, value)) in members(line)?.into_iter().enumerate() {
            let known = self.own.get(guess).is_some_and(|field| field.name == name).then_some(guess);
            let at = known.or_else(|| self.places.get(&*name).copied()).ok_or_else(Error::changed)?;
            if fields[at].replace(value).is_some() {
                return Err(Error::input(format!(
                    "the member {name:?} comes twice; keep one, or pass --format lines"
                )));
            }
        }
        Ok(())
    }

    /// A field's text in a column of `kind`.
    fn text<'a>(&self, json: Option<&'a str>, index: usize, kind: Kind) -> Result<Option<Cow<'a, str>>> {
        let Some(json) = json.filter(|&json| json != "null") else { return Ok(None) };
        if json.starts_with(['{', '[']) && kind != Kind::Json {
            return Ok(Some(json::canonical(json).map_or(json.into(), Cow::Owned)));
        }
        if !json.starts_with('"') {
            return Ok(Some(json.into()));
        }
        let text = json::unquoted(json).ok_or_else(|| {
            Error::input("a string has half of a surrogate pair; correct it, or pass --format lines")
        })?;
        let is_null = self.nulls.iter().any(|null| *null == text);
        Ok((!is_null).then(|| if kind == Kind::Json && !self.holds_json(index) { json.into() } else { text }))
    }

    /// Whether the user has said that a column of strings holds JSON documents.
    fn holds_json(&self, index: usize) -> bool {
        let declared = |(hasher, source): &(FieldHasher, Slot)| {
            hasher.column.declared && matches!(*source, Slot::Field(own) if own == index)
        };
        self.own[index].kind == Some(Kind::Text) && self.binding.columns.iter().any(declared)
    }
}

impl BlockParser for Objects {
    fn cut(&self, bytes: &[u8]) -> usize {
        self.splitter.cut(bytes)
    }

    fn parse(self: Arc<Self>, block: Block, picks: Option<&[u32]>) -> Result<Box<dyn Batch>> {
        let (lines, passed) = self.splitter.split(&block, picks)?;
        let mut keys = Vec::new();
        let mut records = Records::default();
        let mut fields = Vec::new();
        for line in &lines {
            let mut add_row = || {
                self.split(lines::text(&block, line), &mut fields)?;
                let key = self.binding.fingerprints(1, |hasher, index, sum| {
                    let hash =
                        hasher.of_field(self.text(fields[index], index, hasher.column.kind)?.as_deref())?;
                    sum[0] = sum[0].wrapping_add(hash);
                    Ok(())
                })?;
                keys.extend(key[0].to_ne_bytes());
                records.push_row();
                for (hasher, source) in &self.binding.columns {
                    let text = match source {
                        Slot::Field(index) => self.text(fields[*index], *index, hasher.column.kind)?,
                        Slot::Constant(text) => text.as_deref().map(Cow::Borrowed),
                    };
                    records.push_field(text.as_deref().map(str::as_bytes));
                }
                Ok(())
            };
            add_row().map_err(|error: Error| error.at_line(block.line_at(line.start as usize)))?;
        }
        Ok(Box::new(Spelt { keys, records, passed }))
    }
}
