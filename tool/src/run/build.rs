//! From data to a sketch that can be stored.

use super::sketch_file::SketchFile;
use crate::agree::facing;
use crate::compat::stored::Revised;
use crate::compat::{Revision, Rules};
use crate::input::keys::table;
use crate::input::{Format, Leniency, Mark, Marks, Reading, Recipe, Shape, Signs};
use crate::note::{Lenient, Note};
use crate::open::{Input, Options};
use crate::side::{Description, Keying, Label, Local, Side};
use crate::support::job::{Error, Result};
use xorsketch::Params;

/// Sketches `inputs` as one list or table, in one pass. The sketch gets an estimator.
///
/// Data whose values earlier reading rules took otherwise takes a second pass, so that the sketch can
/// be told to be of the same data as one of those.
///
/// # Errors
/// If an input cannot be read, or memory is short.
pub fn build(inputs: Vec<Input>, params: Params, options: &Options) -> Result<SketchFile> {
    sketch(inputs, params, None, options)
}

/// Like [`build`], with the size, seed and reading of another sketch, so that the two merge and compare.
///
/// # Errors
/// As for [`build`], and if the data does not have that sketch's columns.
pub fn build_like(inputs: Vec<Input>, like: &SketchFile, options: &Options) -> Result<SketchFile> {
    sketch(inputs, like.params(), Some(like), options)
}

fn sketch(
    inputs: Vec<Input>,
    params: Params,
    like: Option<&SketchFile>,
    options: &Options,
) -> Result<SketchFile> {
    let name = inputs.first().ok_or_else(|| Error::usage("there is no input; name one"))?.name.clone();
    let model = like.and_then(|like| Some((like.name.as_str(), like.label.as_ref()?)));
    let (mut reading, fallback) =
        facing(options.reading.clone(), like.map(SketchFile::description).as_ref(), true);
    if model.is_some_and(|(_, label)| label.reading.excludes != reading.excludes) {
        return Err(Error::usage("--like brings its own --exclude; drop one of them"));
    }
    let mut local = Local::new(&name, Input::data(inputs, &options.monitor)?, &options.job())?;
    let mut notes = Vec::new();
    // The model may be of earlier rules, and this sketch must merge with it even so.
    if let Some((_, label)) = model.filter(|(_, label)| label.rules_to_match() < Rules::default()) {
        notes.extend(losses_like(label, local.describe(&reading, fallback)));
        reading.rules = label.rules_to_match();
    }
    let (shape, recipe) = prepare(&mut local, (&name, &reading, fallback), model)?;
    if like.is_none() {
        shape.check_sound()?;
    }
    table::check_named(&options.reading, &[(&name, &shape)])?;

    notes.splice(..0, shape.notes);
    let inherited = model.and_then(|(_, label)| label.revised.as_ref());
    let mut revisions = Revision::of_values(&shape.revisions);
    revisions.retain(|&revision| Revision::rules_for(&[revision]) <= reading.rules);
    if let (Some(revised), []) = (inherited, &revisions[..]) {
        revisions.clone_from(&revised.revisions);
    }
    let stored = Reading { rules: Rules::default(), ..reading.clone() };
    let mut label = Label {
        recipe: recipe.under(&stored),
        reading: stored,
        tally: Default::default(),
        revised: None,
        signs: Signs::default(),
    };
    label.check_size()?;

    let keying = Keying::of(label.recipe.duplicates);
    let former_rules = label.vintage("").earlier_rules(&revisions).first().copied();
    if former_rules.is_some() {
        local.keep()?;
    }
    let (prefix, sketched) = local.build(keying, params.with_estimator(true))?;
    label.tally = sketched.tally.unwrap_or_default();
    label.signs = Signs::of_all(&[(&name, sketched.passed.signs)])?;
    notes.extend(sketched.all_notes(&name));
    notes.extend(nulls_for_empty(&name, &sketched.marks, &label.recipe));
    if let Some(rules) = former_rules {
        let original = Reading { rules, ..reading };
        let former = prepare(&mut local, (&name, &original, fallback), model)
            .and_then(|_| local.build(keying, Params::for_capacity(1)?));
        options.monitor.check()?;
        let former = former.ok().and_then(|(_, sketched)| sketched.tally);
        let revised = Revised { revisions, former };
        if inherited.is_some() || !revised.is_needless(label.tally) {
            label.revised = Some(revised);
        }
    }
    Ok(SketchFile::new(name, prefix, label, &notes))
}

/// A sketch cannot tell later where it took empty text for null.
fn nulls_for_empty(name: &str, marks: &Marks, recipe: &Recipe) -> Vec<Note> {
    let marked = marks.0.iter().filter(|((leniency, _), _)| *leniency == Leniency::NullForEmpty);
    let note = |(&(_, column), mark): (&(Leniency, usize), &Mark)| {
        let column = recipe.columns.get(column)?.name.clone();
        Some(Note::Lenient(Lenient::NullForEmpty { column, side: name.to_owned(), count: mark.count }))
    };
    marked.filter_map(note).collect()
}

/// What is lost of this data by reading it like a sketch that may be of earlier rules. Only the latest rules can tell.
fn losses_like(label: &Label, described: Result<Description>) -> Option<Note> {
    let Ok(Description::Data(mut shape)) = described else { return None };
    label.recipe.revise(&mut shape);
    let mut revisions = Revision::of_values(&shape.revisions);
    revisions.retain(|&revision| Revision::rules_for(&[revision]) > label.rules_to_match());
    (!revisions.is_empty()).then(|| Note::BuiltLikeOlderSketch { losses: Revision::losses(&revisions) })
}

/// Probes the data, and has it adopt its own recipe or that of a named sketch.
pub(crate) fn prepare(
    local: &mut Local,
    (name, reading, fallback): (&str, &Reading, Option<Format>),
    model: Option<(&str, &Label)>,
) -> Result<(Shape, Recipe)> {
    let Description::Data(mut shape) = local.describe(reading, fallback)? else {
        return Err(Error::usage("data is wanted"));
    };
    let recipe = match model {
        Some((sketch, label)) => {
            label.recipe.revise(&mut shape);
            label.recipe.adapt(reading, sketch, (name, &shape))?
        }
        None => Recipe::new(reading, &[(name, &shape)])?,
    };
    local.adopt(&recipe).map(|()| (shape, recipe))
}
