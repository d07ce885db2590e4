//! JSON Lines as a table: an object is a row, and its members are the fields.

use std::borrow::Cow;
use std::io::{BufRead, BufReader, Read};
use std::ops::Range;
use std::sync::Arc;

use ahash::AHashMap;

use super::batch::{Batch, Passed, SPELT_BYTES};
use super::blocks::{Block, BlockParser, MAX_RECORD_BYTES, Opened, too_long};
use super::ids::Ids;
use super::lines::{self, Splitter};
use crate::input::bytes::{Reader, Text};
use crate::input::keys::{Binder, Binding, Field, FieldHasher, IdColumn, Slot, fingerprint};
use crate::input::marks::{Leniency, Marks};
use crate::input::reading::Reading;
use crate::input::source::Part;
use crate::input::values::{Kind, json};
use crate::support::job::{Error, Monitor, Phase, Result};
use crate::support::record::Records;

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
        let rest = line.get(error.column().saturating_sub(1)..).unwrap_or_default();
        if rest.starts_with("NaN") || rest.starts_with("Infinity") {
            return Error::input("JSON has no NaN or Infinity; write them in quotes, or pass --format lines");
        }
        let cause = error.to_string().replace("line 1 ", "");
        Error::input(format!("this is not one JSON object ({cause}); correct it, or pass --format lines"))
    })
}

pub(crate) fn open(part: &Part, bytes: Reader, own: &[Field], binder: &Binder) -> Result<Opened> {
    let text = Text::open(bytes, &binder.reading)?;
    let mut binding =
        if own.is_empty() { Binding::default() } else { binder.bind(own.to_vec(), &part.partition)? };
    binding.columns.iter_mut().for_each(|(hasher, _)| hasher.minds_missing_members = false);
    let parser = Objects {
        splitter: Splitter::new(text.newline, false)?,
        own: own.to_vec(),
        indices: own.iter().map(|field| field.name.clone()).zip(0..).collect(),
        columns: binding.places(own.len()),
        empty_sum: binding.nulls(),
        binding,
        nulls: binder.reading.nulls.clone(),
    };
    Ok(Opened::text(text, parser))
}

struct Objects {
    splitter: Splitter,
    own: Vec<Field>,
    indices: AHashMap<String, usize>,
    /// The place in the recipe of each own field.
    columns: Vec<Option<usize>>,
    /// The sum of a row without members. A row's cost follows its members, and not the table's columns.
    empty_sum: u64,
    binding: Binding,
    nulls: Vec<String>,
}

/// The index and the JSON of each member of a line, in the order of the indices.
struct Members<'a>(Vec<(usize, &'a str)>);

impl<'a> Members<'a> {
    fn get(&self, index: usize) -> Option<&'a str> {
        self.0.binary_search_by_key(&index, |&(own, _)| own).ok().map(|at| self.0[at].1)
    }
}

impl Objects {
    fn split<'a>(&self, line: &'a [u8]) -> Result<Members<'a>> {
        let index = |(guess, (name, value)): (usize, (Cow<'_, str>, &'a str))| {
            let known = self.own.get(guess).is_some_and(|field| field.name == name).then_some(guess);
            Some((known.or_else(|| self.indices.get(&*name).copied())?, value))
        };
        let found: Option<Vec<_>> = members(line)?.into_iter().enumerate().map(index).collect();
        let mut found = found.ok_or_else(Error::changed)?;
        found.sort_unstable_by_key(|&(index, _)| index);
        if let Some(pair) = found.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let name = &self.own[pair[0].0].name;
            return Err(Error::input(format!(
                "the member {name:?} comes twice; keep one, or pass --format lines"
            )));
        }
        Ok(Members(found))
    }

    /// The text that `hasher` is to read for a member.
    fn text<'a>(
        &self,
        json: Option<&'a str>,
        index: usize,
        hasher: &FieldHasher,
    ) -> Result<Option<Cow<'a, str>>> {
        let Some(json) = json.filter(|&json| json != "null") else { return Ok(None) };
        let is_json = hasher.column.kind == Kind::Json;
        if json.starts_with(['{', '[']) && !is_json {
            return Ok(Some(json::canonical(json).map_or(json.into(), Cow::Owned)));
        }
        if !json.starts_with('"') {
            return Ok(Some(json.into()));
        }
        let text = json::unquoted(json).ok_or_else(|| {
            Error::input("a string has half of a surrogate pair; correct it, or pass --format lines")
        })?;
        if self.nulls.iter().any(|null| *null == text) {
            return Ok(None);
        }
        // The user may have said that a column of strings holds JSON documents.
        let holds_json = hasher.column.declared && self.own[index].kind == Some(Kind::Text);
        Ok(Some(if is_json && !holds_json { json.into() } else { text }))
    }

    fn push_id(&self, line: &[u8], ids: &mut Ids<'_>) -> Result<()> {
        let text = match &self.binding.columns[0] {
            (hasher, Slot::Field(index)) => self.text(self.split(line)?.get(*index), *index, hasher)?,
            (_, Slot::Constant(text)) => text.as_deref().map(Cow::Borrowed),
        };
        ids.push_field(text.as_deref().map(str::as_bytes))
    }

    fn key(&self, line: &[u8], marks: &mut Marks) -> Result<u64> {
        let members = self.split(line)?;
        if self.binding.has_echoes() {
            self.binding.fingerprints(1, |hasher, index, sum| {
                let hash = hasher.of_field(self.text(members.get(index), index, hasher)?.as_deref())?;
                sum[0] = sum[0].wrapping_add(hash);
                Ok(())
            })?;
        }
        let mut sum = self.empty_sum;
        let mut lost = Vec::new();
        for &(index, json) in &members.0 {
            let Some(column) = self.columns[index] else { continue };
            let hasher = &self.binding.columns[column].0;
            let text = self.text(Some(json), index, hasher)?;
            let (hash, is_lossy) = hasher.judge_field(text.as_deref())?;
            sum = sum.wrapping_add(hash).wrapping_sub(hasher.of_null());
            // A number of JSON is a value already, and its spelling is no data.
            if is_lossy && json.starts_with(['"', '[', '{']) {
                lost.push((column, text.unwrap_or_default()));
            }
        }
        let key = fingerprint(sum).to_le();
        for (column, text) in lost {
            marks.of_column(Leniency::Spelling, column).add(key, &text);
        }
        Ok(key)
    }
}

impl BlockParser for Objects {
    fn cut(&self, bytes: &[u8]) -> usize {
        self.splitter.cut(bytes)
    }

    fn parse(self: Arc<Self>, block: Block, picks: Option<&[u32]>) -> Result<Box<dyn Batch>> {
        // White space between objects is no data, so it leaves no marks.
        let (lines, passed) = self.splitter.split(&block, picks, &mut Marks::default())?;
        if let Some(IdColumn { format, recipe }) = &self.binding.ids {
            let mut ids = Ids::new(*format, recipe, lines.len());
            for line in &lines {
                let pushed = self.push_id(lines::text(&block, line), &mut ids);
                pushed.map_err(|error| error.at_line(block.line_at(line.start as usize)))?;
            }
            return Ok(ids.finish(passed));
        }
        let mut marks = Marks::default();
        let mut keys = Vec::with_capacity(lines.len());
        for line in &lines {
            let key = self.key(lines::text(&block, line), &mut marks);
            keys.push(key.map_err(|error| error.at_line(block.line_at(line.start as usize)))?);
        }
        self.binding.mark_constants(&keys, &mut marks);
        Ok(Box::new(ObjectRows { objects: self, block, lines, keys, passed, marks }))
    }
}

struct ObjectRows {
    objects: Arc<Objects>,
    block: Block,
    lines: Vec<Range<u32>>,
    keys: Vec<u64>,
    passed: Passed,
    marks: Marks,
}

impl Batch for ObjectRows {
    fn keys(&self) -> &[u8] {
        bytemuck::cast_slice(&self.keys)
    }

    fn passed(&self) -> Passed {
        self.passed
    }

    fn marks(&self) -> Option<&Marks> {
        Some(&self.marks)
    }

    fn spell(&self, picks: &[u32], out: &mut Records) {
        const PARSED: &str = "the line has been parsed for its key";
        for &pick in picks {
            let members =
                self.objects.split(lines::text(&self.block, &self.lines[pick as usize])).expect(PARSED);
            out.push_row();
            for (hasher, slot) in &self.objects.binding.columns {
                let text = match *slot {
                    Slot::Field(index) => self.objects.text(members.get(index), index, hasher).expect(PARSED),
                    Slot::Constant(ref text) => text.as_deref().map(Cow::Borrowed),
                };
                out.push_field(text.as_deref().map(str::as_bytes));
            }
            if out.bytes() >= SPELT_BYTES {
                return;
            }
        }
    }
}
