//! Asking both sides what they are. Each is read in the light of the other.

use crate::compat::Rules;
use crate::input::keys::names;
use crate::input::{Format, Reading, Recipe};
use crate::open::{Options, Pair};
use crate::side::Description;
use crate::support::job::Result;

/// A side's answer, and what it was asked with.
pub(crate) struct Described {
    pub(crate) description: Result<Description>,
    pub(crate) reading: Reading,
    fallback: Option<Format>,
}

/// The local side is asked first, and either again if the other's answer bears on it.
pub(crate) fn describe(pair: &mut Pair, options: &Options, rules: Rules) -> [Described; 2] {
    let shared = Reading { rules, ..options.keyed_reading() };
    let own = pair.own.each_ref().map(|own| shared.with_own(own));
    let first = usize::from(pair.remote == [true, false]);
    let mut answers = [None::<Described>, None];
    for at in [first, 1 - first, first, 1 - first] {
        let other = answers[1 - at].as_ref().and_then(|other| other.description.as_ref().ok());
        let (reading, fallback) = facing(own[at].clone(), other, !own[1 - at].no_header);
        let fallback = fallback.or((!options.key.is_empty()).then_some(Format::Csv));
        if answers[at].as_ref().is_none_or(|earlier| other.is_some() && !earlier.serves(&reading, fallback)) {
            answers[at] = Some(Described {
                description: pair.sides[at].describe(&reading, fallback),
                reading,
                fallback,
            });
        }
    }
    let mut answers = answers.map(|answer| answer.expect("both have been asked"));
    if let [Ok(Description::Sketch(_, Some(label))), Ok(Description::Data(shape))]
    | [Ok(Description::Data(shape)), Ok(Description::Sketch(_, Some(label)))] =
        answers.each_mut().map(|answer| &mut answer.description)
    {
        label.recipe.revise(shape);
    }
    let columns = answers.each_ref().map(Described::columns);
    for (at, answer) in answers.iter_mut().enumerate() {
        if let Ok(Description::Data(shape)) = &mut answer.description {
            shape.add_missing_members(&pair.names[at], &columns[1 - at]);
        }
    }
    answers
}

impl Described {
    /// The compared columns of a table, or of its sketch.
    fn columns(&self) -> Vec<String> {
        match &self.description {
            Ok(Description::Data(shape)) => match names::select(&shape.fields, &self.reading) {
                Ok(selected) => selected.iter().map(|selected| selected.field.name.clone()).collect(),
                // `--columns` may name a member that only the other side has.
                Err(_) => shape.fields.iter().map(|field| field.name.clone()).collect(),
            },
            Ok(Description::Sketch(_, Some(label))) => {
                label.recipe.columns.iter().map(|column| column.name.clone()).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Whether asking again in this way would give the same answer.
    fn serves(&self, reading: &Reading, fallback: Option<Format>) -> bool {
        match &self.description {
            Ok(Description::Sketch(..)) => true,
            Ok(Description::Data(shape)) => {
                let rules = reading.rules.min(shape.rules);
                Reading { rules: shape.rules, ..self.reading.clone() } == Reading { rules, ..reading.clone() }
                    && (!shape.guessed || fallback.is_some() == self.fallback.is_some())
            }
            Err(_) => (&self.reading, self.fallback) == (reading, fallback),
        }
    }
}

/// The reading and the fallback format for data that faces `other`, which may `lend` its names.
pub(crate) fn facing(
    mut reading: Reading,
    other: Option<&Description>,
    lend: bool,
) -> (Reading, Option<Format>) {
    let as_text = |format: Format| {
        format.is_table().then_some(if format == Format::Tsv { format } else { Format::Csv })
    };
    match other {
        None => (reading, None),
        Some(Description::Data(shape)) => {
            reading.rules = reading.rules.min(shape.rules);
            if reading.no_header && lend {
                reading.names = shape.fields.iter().map(|field| field.name.clone()).collect();
            }
            let fallback = if reading.ids.is_some() { Some(shape.format) } else { as_text(shape.format) };
            (reading, fallback)
        }
        Some(Description::Sketch(header, None)) => {
            (reading, Some(Recipe::bare(header.key_bytes, None).format))
        }
        Some(Description::Sketch(_, Some(label))) => {
            let (stored, built) = (label.recipe.format, &label.reading);
            if reading.no_header
                && !built.no_header
                && built.columns.is_empty()
                && built.ignore_columns.is_empty()
            {
                reading.names = label.recipe.columns.iter().map(|column| column.name.clone()).collect();
            }
            if stored.is_key() && (reading.ids.is_some() || built.ids.is_some()) {
                return (reading.or(built), Some(stored));
            }
            let format = reading.format.or(Some(stored).filter(|format| !format.is_table()));
            let fallback = if stored == Format::Jsonl { Some(stored) } else { as_text(stored) };
            (Reading { format, ..reading.or(built) }, fallback)
        }
    }
}
