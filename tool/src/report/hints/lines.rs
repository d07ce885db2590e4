//! Why lines differ.

use ahash::{AHashMap, AHashSet};

use super::causes::squeezed;
use super::evidence::NOTABLE_ONE_IN;
use super::sample::Drawn;
use crate::input::keys::Tidying;
use crate::note::{Cause, Hint};
use crate::support::job::{Error, Result};
use crate::support::record::Encoded;

pub(super) fn hints(drawn: &Drawn<'_>) -> Result<Vec<Hint>> {
    if let Some(hint) = encoding(drawn)? {
        return Ok(vec![hint]);
    }
    let mut left = [drawn.ours.clone(), drawn.theirs.clone()];
    let mut under =
        |trim, normalize| pair_off(&mut left, |line| Tidying { trim, normalize }.apply(line).into_owned());
    let [trimmed, normalized, both] = [under(true, false), under(false, true), under(true, true)];
    let counts = [
        (Cause::Trim, trimmed),
        (Cause::Normalize, normalized),
        (Cause::TrimAndNormalize, both),
        (Cause::WhiteSpace, pair_off(&mut left, squeezed)),
    ];
    let is_notable =
        |&(_, some): &(Cause, usize)| some > 0 && some * NOTABLE_ONE_IN as usize >= drawn.ours.len();
    let hint =
        |(cause, some)| Hint::Cause { cause, column: None, count: drawn.count(some, drawn.ours.len()) };
    Ok(counts.into_iter().filter(is_notable).map(hint).collect())
}

/// Takes out the lines that `tidy` makes one of the other side's, and returns the number of such pairs.
fn pair_off([ours, theirs]: &mut [Vec<Encoded<'_>>; 2], tidy: impl Fn(&str) -> String) -> usize {
    let tidied = |line: &Encoded<'_>| tidy(&String::from_utf8_lossy(line.content()));
    let mut free = AHashMap::<String, Vec<_>>::new();
    theirs.drain(..).for_each(|line| free.entry(tidied(&line)).or_default().push(line));
    let before = ours.len();
    ours.retain(|line| free.get_mut(&tidied(line)).and_then(Vec::pop).is_none());
    theirs.extend(free.into_values().flatten());
    theirs.sort_unstable();
    before - ours.len()
}

/// Lines are bytes, so a legacy code page shows only here.
fn encoding(drawn: &Drawn<'_>) -> Result<Option<Hint>> {
    let sides = [(true, &drawn.ours), (false, &drawn.theirs)];
    let lines =
        sides.into_iter().flat_map(|(side, lines)| lines.iter().map(move |line| (side, line.content())));
    let (text, legacy): (Vec<_>, Vec<_>) =
        lines.filter(|(_, line)| !line.is_ascii()).partition(|(_, line)| str::from_utf8(line).is_ok());
    let skeleton = |line: &[u8]| line.iter().copied().filter(u8::is_ascii).collect::<Vec<_>>();
    let remedy = "name the encoding, as in --encoding windows-1252, or compare bytes with --raw";
    let text: AHashSet<_> = text.into_iter().map(|(side, line)| (side, skeleton(line))).collect();
    if legacy.iter().any(|&(side, line)| text.contains(&(!side, skeleton(line)))) {
        return Err(Error::input(format!(
            "one side is UTF-8, and the other has the same lines in another encoding; {remedy}"
        )));
    }
    let count = drawn.count(legacy.len(), drawn.ours.len() + drawn.theirs.len());
    Ok((count.some > 0).then_some(Hint::NotUtf8(count)))
}
