//! A whole comparison.

use std::sync::Arc;

use super::agree::agree;
use super::answer::Answer;
use super::changes::Pairing;
use super::describe::{Described, describe};
use super::difference::Difference;
use super::hints;
use super::input::Input;
use super::options::Options;
use super::pair::Pair;
use super::route::Route;
use crate::input::{Edition, Format, Revision};
use crate::job::{ErrorKind, Result};
use crate::side::{Description, Sketched};

/// Compares two inputs, each data or a sketch, here or on another host.
///
/// A pipe is copied to a temporary file, since some of it may be needed again. No
/// size is needed, and repeated records are counted. The whole difference is held
/// in memory; [`compare`] streams it.
///
/// # Errors
/// If an input cannot be read, or the two cannot be compared. Against a stored
/// sketch also [`TooSmall`](ErrorKind::TooSmall) and [`Repeats`](ErrorKind::Repeats).
pub fn diff(a: Input, b: Input, options: &Options) -> Result<Difference> {
    let mut pair = Pair::open([a, b], options)?;
    #[cfg(feature = "unstable-arrow")]
    pair.sides.iter_mut().filter_map(|side| side.local()).for_each(|side| side.keep_types());
    #[cfg_attr(not(feature = "unstable-arrow"), allow(unused_mut))]
    let mut difference = answer(&mut pair, options)?.collect()?;
    #[cfg(feature = "unstable-arrow")]
    for item in
        difference.items.iter_mut().chain(difference.changes.iter_mut().flat_map(|change| &mut change.items))
    {
        let side = pair.sides.get_mut(item.origin as usize).and_then(|side| side.local());
        side.inspect(|side| side.restore_types(&mut item.record));
    }
    Ok(difference)
}

/// Like [`diff`], in bounded memory however much differs.
///
/// ```
/// use xorsketch::reconcile::{self, Input, Options};
///
/// let (a, b) = (Input::reader("a", &b"x\ny\n"[..]), Input::reader("b", &b"z\n"[..]));
/// let answer = reconcile::compare(a, b, &Options::default())?;
/// assert_eq!((answer.summary.only_a, answer.summary.only_b), (2, 1));
/// for item in answer.items() {
///     println!("{:?}", item?.record);
/// }
/// # Ok::<(), reconcile::Error>(())
/// ```
///
/// # Errors
/// As for [`diff`], and if temporary files find no room.
pub fn compare(a: Input, b: Input, options: &Options) -> Result<Answer> {
    answer(&mut Pair::open([a, b], options)?, options)
}

/// Whether [`diff`] would find anything. It stops as soon as it knows.
///
/// # Errors
/// As for [`diff`].
pub fn differ(a: Input, b: Input, options: &Options) -> Result<bool> {
    let answer = run(&mut Pair::open([a, b], options)?, options, options.tolerances.is_empty())?;
    Ok(answer.is_none_or(|answer| answer.summary.total() > 0))
}

pub(super) fn answer(pair: &mut Pair, options: &Options) -> Result<Answer> {
    Ok(run(pair, options, false)?.expect("only haste leaves differences unlisted"))
}

/// A sketch of format 1 has no mark of its age. So data that today's readers take otherwise, and that
/// does not match such a sketch, is read once more as format 1 read it.
fn run(pair: &mut Pair, options: &Options, is_hasty: bool) -> Result<Option<Answer>> {
    let described = describe(pair, options, Edition::Current);
    let today = attempt(pair, &described, options, is_hasty);
    let Some((sketch, revisions)) = may_be_original(&described) else { return today };
    let (to_beat, why) =
        match today.as_ref().map(|answer| answer.as_ref().map(|answer| answer.summary.total())) {
            Ok(None | Some(0)) => return today,
            Ok(Some(total)) => (total, None),
            Err(error) => match error.kind() {
                ErrorKind::TooSmall { .. } | ErrorKind::Repeats => (u64::MAX, None),
                ErrorKind::Mismatch if !Revision::of_values(revisions).is_empty() => (u64::MAX, None),
                ErrorKind::Mismatch | ErrorKind::BadInput | ErrorKind::Usage => (1, Some(error)),
                _ => return today,
            },
        };
    pair.job.monitor.resume();
    let original = describe(pair, options, Edition::Original);
    match attempt(pair, &original, options, false) {
        Ok(Some(mut answer)) if answer.summary.total() < to_beat => {
            let sketch = &pair.names[sketch];
            let loss =
                why.map_or_else(|| Revision::losses(revisions), |error| format!("did not know that {error}"));
            answer.notes.retain(|note| !note.starts_with(&format!("{sketch} may be from")));
            answer.notes.push(format!("the data was read as by the earlier release that built {sketch}, which {loss}; build it again to be sure"));
            Ok(Some(answer))
        }
        _ => today,
    }
}

/// The side that may be a sketch of format 1, and how that would read the other side's data otherwise.
fn may_be_original(described: &[Described; 2]) -> Option<(usize, &[Revision])> {
    (0..2).find_map(|at| match (&described[at].description, &described[1 - at].description) {
        (Ok(Description::Sketch(_, Some(label))), data) if label.is_plain() => match data {
            Ok(Description::Data(shape)) => {
                let is_alike = (label.recipe.format == Format::Parquet) == (shape.format == Format::Parquet);
                (is_alike && !shape.revisions.is_empty()).then_some((at, &shape.revisions[..]))
            }
            Ok(Description::Sketch(..)) => None,
            Err(_) => Some((at, &[][..])),
        },
        _ => None,
    })
}

fn attempt(
    pair: &mut Pair,
    described: &[Described; 2],
    options: &Options,
    is_hasty: bool,
) -> Result<Option<Answer>> {
    let agreement = agree(pair, described, options)?;
    let (recipe, job) = (&agreement.recipe, pair.job.clone());
    let pairing = Pairing::new(options, recipe, agreement.stored != [None; 2])?.map(Arc::new);
    let (sketched, notes) = (Default::default(), agreement.notes.clone());
    let mut route =
        Route { pair, agreement: &agreement, pairing: pairing.as_deref(), is_hasty, sketched, notes };
    let Some(collector) = route.follow()? else { return Ok(None) };
    let (Route { sketched, mut notes, .. }, (sorted, summary, sample)) = (route, collector.finish(&job)?);

    notes.extend(passed_over(&sketched, &pair.names, agreement.stored.map(|stored| stored.is_some())));
    let most_differ = sketched[0].tally.is_some_and(|tally| summary.only_a > tally.count / 2);
    if summary.total() > 0 {
        notes.extend(hints::hints(sample, recipe, most_differ)?);
    }
    let columns = recipe.columns.iter().map(|column| column.name.clone()).collect();
    Ok(Some(Answer {
        summary,
        format: recipe.format,
        columns,
        notes,
        traffic: pair.traffic(),
        sorted,
        pairing,
    }))
}

fn passed_over(sketched: &[Sketched; 2], names: &[String; 2], is_stored: [bool; 2]) -> Vec<String> {
    let mut notes = Vec::from_iter(sketched.iter().zip(names).flat_map(|(side, name)| side.all_notes(name)));
    if sketched[0].passed.blank != sketched[1].passed.blank {
        let count =
            |at: usize| (!is_stored[at]).then(|| format!("{} in {}", sketched[at].passed.blank, names[at]));
        notes.push(format!(
            "blank lines were left out: {}",
            Vec::from_iter((0..2).filter_map(count)).join(", and ")
        ));
    }
    notes
}
