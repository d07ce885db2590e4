//! Looking back on a comparison: what it rests on, and which leniencies mattered.

use std::collections::BTreeSet;

use super::basis::{Basis, SideBasis};
use super::difference::Summary;
use super::excuses::Excuses;
use super::listed::Listed;
use crate::input::keys::{Column, Field, names};
use crate::input::values::{Kind, name::loose};
use crate::input::{Format, Leniency, Mark, Marks, Reading, Recipe, Shape};
use crate::note::{Lenient, Note, Remark};
use crate::side::{Description, Label, Sketched};
use crate::support::job::Result;

/// One side, after the comparison.
pub(crate) struct Witness<'a> {
    pub(crate) name: &'a str,
    pub(crate) description: &'a Description,
    /// The reading that gave the description.
    pub(crate) reading: &'a Reading,
    pub(crate) sketched: &'a Sketched,
}

pub(crate) struct Review<'a> {
    pub(crate) sides: [Witness<'a>; 2],
    pub(crate) recipe: &'a Recipe,
    /// What the user asked for, as opposed to what a sketch brought along.
    pub(crate) asked: &'a Reading,
    pub(crate) summary: &'a Summary,
}

impl Witness<'_> {
    fn shape(&self) -> Option<&Shape> {
        match self.description {
            Description::Data(shape) => Some(shape),
            Description::Sketch(..) => None,
        }
    }

    fn label(&self) -> Option<&Label> {
        match self.description {
            Description::Data(_) => None,
            Description::Sketch(_, label) => label.as_deref(),
        }
    }

    fn format(&self) -> Option<Format> {
        self.shape().map(|shape| shape.format).or(self.label().map(|label| label.recipe.format))
    }

    /// A sketch has no marks to show.
    fn has_marks(&self) -> bool {
        self.shape().is_some()
    }

    /// This side's own type for each column, by the column's key.
    fn fields(&self) -> ahash::AHashMap<String, Field> {
        if let Some(shape) = self.shape() {
            let selected = names::select(&shape.fields, self.reading).unwrap_or_default();
            return selected.into_iter().map(|selected| (selected.key, selected.field.clone())).collect();
        }
        let is_typed = matches!(self.format(), Some(Format::Parquet | Format::Jsonl));
        let field = |column: &Column| Field::new(column.name.clone(), is_typed.then_some(column.kind));
        let columns = self.label().into_iter().flat_map(|label| &label.recipe.columns);
        columns.map(|column| (column.key.clone(), field(column))).collect()
    }

    fn left_out(&self) -> Vec<String> {
        let Some(shape) = self.shape() else {
            return self.label().map(|label| label.reading.ignore_columns.clone()).unwrap_or_default();
        };
        let selected = names::select(&shape.fields, self.reading).unwrap_or_default();
        let is_compared = BTreeSet::from_iter(selected.iter().map(|selected| selected.index));
        let others = shape.fields.iter().enumerate().filter(|(at, _)| !is_compared.contains(at));
        others.map(|(_, field)| field.name.clone()).collect()
    }
}

impl Review<'_> {
    pub(crate) fn basis(&self) -> Basis {
        let side = |side: &Witness<'_>| SideBasis {
            name: side.name.to_owned(),
            format: side.format().unwrap_or(self.recipe.format),
            is_sketch: side.shape().is_none(),
            files: side.shape().map(|shape| shape.files),
            records: side.sketched.tally.map(|tally| tally.count),
        };
        let mut left_out = Vec::from_iter(self.sides.iter().flat_map(Witness::left_out));
        let mut seen = BTreeSet::new();
        left_out.retain(|name| seen.insert(loose(name)));
        let ids = self
            .sides
            .iter()
            .find_map(|side| side.label().map_or(side.reading, |label| &label.reading).ids.clone());
        Basis {
            sides: self.sides.iter().map(side).collect(),
            compared: self.recipe.columns.iter().map(|column| column.name.clone()).chain(ids).collect(),
            left_out,
            strict_nulls: self.recipe.strict_nulls,
        }
    }

    /// Each leniency that mattered, or that may have where a side cannot tell.
    pub(crate) fn leniencies(&self, listed: Listed<'_>) -> Result<Vec<Note>> {
        let mut found = self.of_sketches();
        found.extend(self.of_columns());
        found.extend(self.of_blanks());
        let places =
            BTreeSet::from_iter(self.sides.iter().flat_map(|side| side.sketched.marks.0.keys().copied()));
        let places = Vec::from_iter(places.into_iter().filter(|&place| !self.have_same_marks(place)));
        let records = self.sides.each_ref().map(|side| side.sketched.tally.map(|tally| tally.count));
        let excuses = Excuses::new(&places, (listed, self.summary), records, self.recipe)?;
        found.extend(places.into_iter().filter_map(|place| self.of_marks(place, &excuses)));

        let has_sketch = self.sides.iter().any(|side| side.shape().is_none());
        let note = if has_sketch { Note::LenientWithSketch } else { Note::Lenient };
        let mut notes = Vec::from_iter(found.into_iter().map(note));
        for side in self.sides.iter().filter(|side| side.sketched.passed.doubtful > 0) {
            notes.push(Note::DoubtfulThousands { side: side.name.to_owned() });
        }
        Ok(notes)
    }

    /// Where both sides were guessed at alike, and are the same without any leniency, the guess has lost nothing.
    pub(crate) fn drop_shared_remarks(&self, notes: &mut Vec<Note>) {
        // A member that no line has is null, which needs saying only where rows differ.
        notes.retain(|note| !matches!(note, Note::OfPart { remark: Remark::LacksMembers(_), .. }));
        if notes.iter().any(|note| matches!(note, Note::Lenient(_) | Note::LenientWithSketch(_))) {
            return;
        }
        let indexes = Vec::from_iter(notes.iter().filter_map(|note| match note {
            Note::OfPart { remark: index @ Remark::IndexLeftOut(_), .. } => Some(index.clone()),
            _ => None,
        }));
        let guesses = [
            Remark::Padded,
            Remark::HeaderLikeData,
            Remark::OnlyBlankRows,
            Remark::FolderValueNull,
            Remark::FolderValuesUnused,
        ];
        for remark in guesses.into_iter().chain(indexes) {
            let has_it = |side: &Witness<'_>| {
                side.shape().is_some_and(|shape| shape.notes.iter().any(|note| note.is_remark(&remark)))
            };
            if self.sides.iter().all(has_it) {
                notes.retain(|note| !note.is_remark(&remark));
            }
        }
    }

    /// What the lines of both sides seem to be, unless the user has asked for lines.
    pub(crate) fn lines_look_like(&self) -> Option<Format> {
        let mut formats = self.sides.iter().map(|side| match side.label() {
            Some(label) => label.reading.format,
            None if self.sides.iter().any(|side| side.label().is_some()) => self.asked.format,
            None => side.reading.format,
        });
        if formats.any(|format| format.is_some()) {
            return None;
        }
        self.sides.iter().find_map(|side| side.shape()?.looks_like)
    }

    /// What a sketch's own options have left out, short of what the user has asked for now.
    fn of_sketches(&self) -> Vec<Lenient> {
        let mut found = Vec::new();
        for (side, other) in [(&self.sides[0], &self.sides[1]), (&self.sides[1], &self.sides[0])] {
            let Some(label) = side.label() else { continue };
            let flags = label.reading.lenient_flags_beyond(self.asked);
            if flags.is_empty() {
                continue;
            }
            let is_unasked = |name: &String| {
                self.asked.columns.is_empty()
                    && !self.asked.ignore_columns.iter().any(|ignored| loose(ignored) == loose(name))
            };
            let mut left_out = if other.shape().is_some() { other.left_out() } else { side.left_out() };
            left_out.retain(is_unasked);
            found.push(Lenient::BuiltWith { sketch: side.name.to_owned(), flags, left_out });
        }
        found
    }

    fn of_columns(&self) -> Vec<Lenient> {
        let [ours, theirs] = self.sides.each_ref().map(Witness::fields);
        let sides = self.sides.each_ref().map(|side| side.name.to_owned());
        let mut found = Vec::new();
        let mut respelt = Vec::new();
        for column in &self.recipe.columns {
            let Some((a, b)) = ours.get(&column.key).zip(theirs.get(&column.key)) else { continue };
            if a.name != b.name {
                respelt.push([a.name.clone(), b.name.clone()]);
            }
            if column.declared {
                continue;
            }
            let meanings = [a, b].map(|field| field.sense.meaning.clone());
            let is_honoured = column.kind == Kind::Boolean;
            let may_explain = !self.is_same() && !meanings[0].is_empty();
            if !is_honoured && (meanings[0] != meanings[1] || may_explain) {
                found.push(Lenient::Meaning { column: column.name.clone(), sides: sides.clone(), meanings });
            } else if let Some(types) = self.unlike_types([a, b]).or_else(|| a.sense.unlike_leaves(&b.sense))
            {
                let rows = self.sides[0].sketched.tally.map_or(0, |tally| tally.count);
                found.push(Lenient::Type { column: column.name.clone(), sides: sides.clone(), types, rows });
            } else if let Some(paths) = a.sense.respelt_leaves(&b.sense).filter(|_| self.is_same()) {
                found.push(Lenient::MemberCase { column: column.name.clone(), paths });
            }
        }
        if let Some(names) = respelt.first().filter(|_| self.is_same()) {
            found.push(Lenient::NameCase { names: names.clone(), count: respelt.len() as u64 });
        }
        found
    }

    /// The names of two fields' types, if both have one and they differ in more than width.
    fn unlike_types(&self, fields: [&Field; 2]) -> Option<[String; 2]> {
        let knows_details = self.sides.iter().all(Witness::has_marks);
        let [a, b] = fields.map(|field| field.type_name(knows_details));
        let types = [a?, b?];
        let is_spelt_by_json = |at: usize| {
            let other = fields[1 - at];
            let has_no_json_type = match (fields[at].kind, other.kind.map(Kind::family)) {
                (Some(Kind::Number), Some(Kind::Number)) => true,
                (Some(Kind::Text | Kind::Json), _) if other.nesting.is_some() => true,
                (Some(Kind::Text), Some(Kind::Text | Kind::Timestamp | Kind::Time | Kind::Uuid)) => true,
                _ => false,
            };
            self.sides[at].format() == Some(Format::Jsonl) && has_no_json_type
        };
        let have_unlike_leaves =
            matches!(fields.map(|field| &field.nesting), [Some(a), Some(b)] if !a.is_like(b));
        let is_alike = types[0] == types[1] && !have_unlike_leaves;
        (!(is_alike || is_spelt_by_json(0) || is_spelt_by_json(1))).then(|| types.map(str::to_owned))
    }

    fn of_blanks(&self) -> Option<Lenient> {
        let [a, b] = self.sides.each_ref().map(|side| side.sketched);
        let marks = self.marks((Leniency::Blank, 0));
        let differ_in_content = self.sides.iter().all(Witness::has_marks) && marks[0] != marks[1];
        if a.passed.blank == b.passed.blank && !differ_in_content {
            return None;
        }
        let data = self.sides.iter().filter(|side| side.shape().is_some());
        let counts = data.map(|side| (side.sketched.passed.blank, side.name.to_owned())).collect();
        Some(Lenient::Blank { counts, is_table: self.recipe.format.is_table() })
    }

    fn is_same(&self) -> bool {
        self.summary.total() == 0
    }

    fn marks(&self, place: (Leniency, usize)) -> [&Mark; 2] {
        self.sides.each_ref().map(|side| side.sketched.marks.at(place))
    }

    fn have_same_marks(&self, place: (Leniency, usize)) -> bool {
        let [a, b] = self.marks(place);
        let have_lone_files = self.marks(Marks::FOLDER_OF_LONE_FILE).iter().all(|mark| mark.count == 1);
        match place {
            (Leniency::Pooled, 0) if have_lone_files => true,
            _ => a == b,
        }
    }

    fn of_marks(&self, place @ (leniency, column): (Leniency, usize), excuses: &Excuses) -> Option<Lenient> {
        let [a, b] = self.marks(place);
        if excuses.explain(place, [a.count, b.count]) {
            return None;
        }
        let (side, mark) = if a.count >= b.count { (&self.sides[0], a) } else { (&self.sides[1], b) };
        let (side, count, example) = (side.name.to_owned(), mark.count, mark.example.clone());
        let column = || Some(self.recipe.columns.get(column)?.name.clone());
        match leniency {
            Leniency::Spelling => Some(Lenient::Spelling { column: column()?, side, count, example }),
            Leniency::NullForEmpty => Some(Lenient::NullForEmpty { column: column()?, side, count }),
            Leniency::UnionMember => Some(Lenient::UnionMember { column: column()?, count }),
            Leniency::LineEnd if self.sides.iter().all(Witness::has_marks) => {
                Some(Lenient::LineEnds { side, count })
            }
            Leniency::LineOrder if self.is_same() => {
                Some(Lenient::LineOrder { format: self.lines_look_like()?.name(), count })
            }
            Leniency::Pooled if self.is_same() && (count > 1 || a.count == b.count) => {
                Some(Lenient::Pooled { side, count })
            }
            _ => None,
        }
    }
}
