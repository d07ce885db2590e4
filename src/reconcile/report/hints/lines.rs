//! Why lines differ.

use ahash::AHashSet;

use super::{Drawn, squeezed};
use crate::reconcile::input::keys::Tidying;
use crate::reconcile::note::Hint;
use crate::reconcile::support::job::{Error, Result};
use crate::reconcile::support::record::Encoded;

pub(super) fn hints(drawn: &Drawn<'_>) -> Result<Vec<Hint>> {
    let explains = |tidy: &dyn Fn(&str) -> String| {
        let tidied = |line: &Encoded<'_>| tidy(&String::from_utf8_lossy(line.content()));
        let theirs: AHashSet<String> = drawn.theirs.iter().map(tidied).collect();
        drawn.is_most(drawn.ours.iter().filter(|line| theirs.contains(&tidied(line))).count())
    };
    let under = |trim, normalize| explains(&|line| Tidying { trim, normalize }.apply(line).into_owned());
    if let Some(hint) = encoding(drawn)? {
        return Ok(vec![hint]);
    }
    Ok(if under(true, false) {
        vec![Hint::Trim]
    } else if under(false, true) {
        vec![Hint::Normalize]
    } else if under(true, true) {
        vec![Hint::Trim, Hint::Normalize]
    } else if explains(&squeezed) {
        vec![Hint::WhiteSpace]
    } else {
        Vec::new()
    })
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
    Ok((!legacy.is_empty()).then_some(Hint::NotUtf8))
}
