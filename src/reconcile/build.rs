//! From data to a sketch that can be stored.

use super::describe::facing;
use super::file::SketchFile;
use super::input::Input;
use super::options::Options;
use crate::input::keys::table;
use crate::input::{Edition, Format, Reading, Recipe, Revision, Shape};
use crate::job::{Error, Result};
use crate::layout::Params;
use crate::side::{Description, Keying, Label, Local, Revised, Side};

/// Sketches `inputs` as one list or table, in one pass. The sketch gets an estimator.
///
/// Data whose values format 1 read otherwise takes a second pass, so that the sketch can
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
    let mut local = Local::new(&name, Input::data(inputs, &options.monitor)?, &options.job())?;
    let is_bridged = model.is_some_and(|(_, label)| label.is_plain());
    // Only today's rules can tell what the earlier ones lose.
    let losses =
        match model.filter(|_| is_bridged).map(|(_, label)| (label, local.describe(&reading, fallback))) {
            Some((label, Ok(Description::Data(mut shape)))) => {
                label.recipe.revise(&mut shape);
                Revision::of_values(&shape.revisions)
            }
            _ => Vec::new(),
        };
    if is_bridged {
        reading.edition = Edition::Bridged;
    }
    let (shape, recipe) = prepare(&mut local, (&name, &reading, fallback), model)?;
    table::check_named(&options.reading, &[(&name, &shape)])?;

    let revisions = if is_bridged { Vec::new() } else { Revision::of_values(&shape.revisions) };
    let mut notes = shape.notes;
    if !losses.is_empty() {
        notes.push(format!(
            "as --like asks, the data was read as by a release that {}",
            Revision::losses(&losses)
        ));
    }
    let model_revisions =
        model.and_then(|(_, label)| label.revised.as_ref()).map(|revised| &revised.revisions);
    let revisions = model_revisions.filter(|_| revisions.is_empty()).cloned().unwrap_or(revisions);
    let stored = Reading { edition: Edition::Current, ..reading.clone() };
    let mut label =
        Label { recipe: recipe.under(&stored), reading: stored, tally: Default::default(), revised: None };
    label.check_size()?;

    let (keying, needs_former) =
        (Keying::of(label.recipe.duplicates), !revisions.is_empty() && label.is_plain());
    if needs_former {
        local.keep()?;
    }
    let (prefix, sketched) = local.build(keying, params.with_estimator(true))?;
    label.tally = sketched.tally.unwrap_or_default();
    notes.extend(sketched.all_notes(&name));
    if needs_former {
        let original = Reading { edition: Edition::Original, ..reading };
        let former = prepare(&mut local, (&name, &original, fallback), model)
            .and_then(|_| local.build(keying, Params::for_capacity(1)?));
        options.monitor.check()?;
        let former = former.ok().and_then(|(_, sketched)| sketched.tally);
        // INT96 is common, and where format 1 read it right, no other time can be taken for it.
        let is_unaffected =
            revisions == [Revision::Int96] && former == Some(label.tally) && model_revisions.is_none();
        label.revised = (!is_unaffected).then_some(Revised { revisions, former });
    }
    Ok(SketchFile::new(name, prefix, label, notes))
}

/// Probes the data, and has it adopt its own recipe or that of a named sketch.
pub(super) fn prepare(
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
