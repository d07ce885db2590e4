//! A whole comparison.

use std::sync::Arc;

use crate::agree::{Described, agree, describe};
use crate::compat::stored::SecondReading;
use crate::compat::{Revision, Rules};
use crate::input::{Format, Signs};
use crate::note::Note;
use crate::open::{Input, Options, Pair};
use crate::report::{Answer, Difference, Listed, Pairing, Review, Witness, hints, without_shared_folders};
use crate::search::{Goal, Outcome, Route};
use crate::side::Description;
use crate::support::job::{Error, Result};

/// Compares two inputs, each data or a sketch, here or on another host.
///
/// A pipe is copied to a temporary file, since some of it may be needed again. No
/// size is needed, and repeated records are counted. The whole difference is held
/// in memory; [`compare`] streams it.
///
/// # Errors
/// If an input cannot be read, or the two cannot be compared. Against a stored
/// sketch also [`TooSmall`](crate::ErrorKind::TooSmall) and [`Repeats`](crate::ErrorKind::Repeats).
pub fn diff(a: Input, b: Input, options: &Options) -> Result<Difference> {
    let mut pair = Pair::open([a, b], options)?;
    for side in pair.sides.iter_mut().filter_map(|side| side.local()) {
        side.keep_types();
    }
    let mut difference = answer(&mut pair, options)?.collect()?;
    let paired = difference.changes.iter_mut().flat_map(|change| &mut change.items);
    for item in difference.items.iter_mut().chain(paired) {
        if let Some(side) = pair.sides.get_mut(item.origin.index()).and_then(|side| side.local()) {
            side.restore_types(&mut item.record);
        }
    }
    Ok(difference)
}

/// Like [`diff`], in bounded memory however much differs.
///
/// ```
/// use xorsketch_tool::{Input, Options};
///
/// let (a, b) = (Input::reader("a", &b"x\ny\n"[..]), Input::reader("b", &b"z\n"[..]));
/// let answer = xorsketch_tool::compare(a, b, &Options::default())?;
/// assert_eq!((answer.summary.only_a, answer.summary.only_b), (2, 1));
/// for item in answer.items() {
///     println!("{:?}", item?.record);
/// }
/// # Ok::<(), xorsketch_tool::Error>(())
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
    // A difference may turn out to be within a tolerance.
    let goal = if options.tolerances.is_empty() { Goal::TellIfAny } else { Goal::ListAll };
    Ok(match run(&mut Pair::open([a, b], options)?, options, goal)? {
        Outcome::Listed((answer, _)) => answer.summary.total() > 0,
        Outcome::Unlisted => true,
    })
}

pub(crate) fn answer(pair: &mut Pair, options: &Options) -> Result<Answer> {
    let Outcome::Listed((answer, notes)) = run(pair, options, Goal::ListAll)? else {
        unreachable!("the goal was to list all");
    };
    Ok(Answer { notes: Note::words(&notes), ..answer })
}

/// An answer whose notes are still to be worded.
type Verdict = Outcome<(Answer, Vec<Note>)>;

/// Compares by the latest reading rules, and once more by any earlier ones that may have built a sketch.
fn run(pair: &mut Pair, options: &Options, goal: Goal) -> Result<Verdict> {
    let described = describe(pair, options, Rules::default());
    let mut best = attempt(pair, &described, options, goal);
    if !matches!(&best, Ok(Outcome::Listed((answer, _))) if answer.summary.total() == 0) {
        check_typed_table_is_not_lines(&pair.names, &described)?;
    }
    // An earlier reading is a leniency itself.
    let Some((sketch, revisions, earlier)) = earlier_rules(&described).filter(|_| !options.strict) else {
        return best;
    };
    for rules in earlier {
        let second_reading = match &best {
            Ok(Outcome::Listed((answer, _))) if answer.summary.total() > 0 => {
                Some(SecondReading::Differences(answer.summary.total()))
            }
            Ok(_) => None,
            Err(error) => SecondReading::after_failure(error, revisions),
        };
        let Some(second_reading) = second_reading else { break };
        pair.job.monitor.resume();
        let described = describe(pair, options, rules);
        if let Ok(Outcome::Listed((answer, mut notes))) = attempt(pair, &described, options, Goal::ListAll)
            && second_reading.is_better(answer.summary.total())
        {
            let lost = if rules == Rules::Version2 { &[Revision::EmptyPartition] } else { revisions };
            notes.retain(|note| !matches!(note, Note::MayBeOlderSketch { .. }));
            notes.push(second_reading.note(&pair.names[sketch], lost));
            best = Ok(Outcome::Listed((answer, notes)));
        }
    }
    best
}

/// A sketch of lines makes lines of any data. Those of a typed table can match only the very same bytes.
fn check_typed_table_is_not_lines(names: &[String; 2], described: &[Described; 2]) -> Result<()> {
    for (sketch, data) in [(0, 1), (1, 0)] {
        if let Ok(Description::Sketch(_, Some(label))) = &described[sketch].description
            && let Ok(Description::Data(shape)) = &described[data].description
            && label.reading.format.is_none()
            && shape.looks_like == Some(Format::Parquet)
        {
            return Err(Error::mismatch(format!(
                "{} is a sketch of lines, and {} is a typed table; build it again with --format csv",
                names[sketch], names[data]
            )));
        }
    }
    Ok(())
}

/// The side that is a sketch, the revisions in the other side's data, and the earlier rules that are worth a try.
fn earlier_rules(described: &[Described; 2]) -> Option<(usize, &[Revision], Vec<Rules>)> {
    let (at, label) = described.iter().enumerate().find_map(|(at, side)| match &side.description {
        Ok(Description::Sketch(_, Some(label))) => Some((at, label)),
        _ => None,
    })?;
    match &described[1 - at].description {
        Ok(Description::Data(shape)) => {
            let is_alike = (label.recipe.format == Format::Parquet) == (shape.format == Format::Parquet);
            is_alike.then(|| (at, &shape.revisions[..], label.vintage("").earlier_rules(&shape.revisions)))
        }
        Ok(Description::Sketch(..)) => None,
        Err(_) => label.is_plain().then(|| (at, &[][..], vec![Rules::Version1])),
    }
}

/// The stages of a comparison, from two described sides on.
fn attempt(pair: &mut Pair, described: &[Described; 2], options: &Options, goal: Goal) -> Result<Verdict> {
    let agreement = agree(pair, described, options)?;
    let recipe = &agreement.recipe;
    let has_sketch = agreement.stored.iter().any(Option::is_some);
    let pairing = Pairing::new(options, recipe, has_sketch)?.map(Arc::new);

    let job = pair.job.clone();
    let mut route = Route::new(pair, &agreement, pairing.as_deref(), goal);
    let Outcome::Listed(collector) = route.follow()? else { return Ok(Outcome::Unlisted) };
    let (mut sorted, mut summary, mut clues) = collector.finish(&job)?;
    if recipe.format == Format::Files && summary.total() > 0 {
        (sorted, summary, clues) = without_shared_folders(&sorted, recipe.salt, &job)?;
    }

    let sketched = route.sketched;
    let route_notes = route.notes;
    let signs = [0, 1].map(|at| (&*pair.names[at], sketched[at].passed.signs));
    let is_signed = Signs::of_all(&signs)?.has_negative;
    let mut notes = [agreement.notes.clone(), route_notes].concat();

    let witness = |at: usize| -> Result<Witness<'_>> {
        let Described { description, reading, .. } = &described[at];
        let description = description.as_ref().map_err(Error::clone)?;
        Ok(Witness { name: &pair.names[at], description, reading, sketched: &sketched[at] })
    };
    let sides = [witness(0)?, witness(1)?];
    let review = Review { sides, recipe, asked: &options.reading, summary: &summary };
    notes.extend(review.leniencies(Listed(&sorted))?);
    if summary.total() == 0 {
        review.drop_shared_remarks(&mut notes);
        if options.strict {
            check_strict(&review, &notes)?;
        }
    } else {
        let (records, lines_look_like) =
            (sketched[0].tally.map(|tally| tally.count), review.lines_look_like());
        let key = pairing.as_ref().map_or(&[][..], |pairing| &pairing.key);
        let case =
            hints::Case { listed: Listed(&sorted), summary: &summary, recipe, records, lines_look_like, key };
        notes.extend(case.hints(clues)?.into_iter().map(Note::Hint));
    }
    notes.extend(sketched.iter().flat_map(|side| side.notes.clone()));

    let answer = Answer {
        basis: review.basis(),
        summary,
        format: recipe.format,
        columns: recipe.columns.iter().map(|column| column.name.clone()).collect(),
        instants: recipe.instants(),
        notes: Vec::new(),
        traffic: pair.traffic(),
        sorted,
        pairing,
        is_signed,
    };
    Ok(Outcome::Listed((answer, notes)))
}

/// Under `--strict`, an answer of no differences may have no notes.
fn check_strict(review: &Review<'_>, notes: &[Note]) -> Result<()> {
    let mut reasons = Note::words(notes);
    if review.recipe.format.is_table() && !review.recipe.strict_nulls {
        reasons.push("the sketch takes empty text for null; build it again with --strict-nulls".to_owned());
    }
    if reasons.is_empty() {
        return Ok(());
    }
    Err(Error::mismatch(format!(
        "under --strict, the sides are not known to be the same: {}",
        reasons.join("; and ")
    )))
}
