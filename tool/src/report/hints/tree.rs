//! What a list of paths does not show.

use ahash::AHashMap;
use unicode_normalization::UnicodeNormalization;

use crate::note::Hint;
use crate::report::listed::Listed;
use crate::support::job::Result;
use crate::support::record::Origin;

pub(super) fn hints(listed: Listed<'_>, has_fingerprints: bool) -> Result<Vec<Hint>> {
    let mut empty_folders = 0;
    // Each side's spelling of a path, by its composed form.
    let mut spellings = AHashMap::<String, [Option<String>; 2]>::new();
    listed.for_each(|path, side, _| {
        let Some(path) = str::from_utf8(path.content()).ok().filter(|_| path.is_text()) else { return };
        empty_folders += u64::from(has_fingerprints && path.ends_with('/'));
        if !path.is_ascii() && side != Origin::Unknown {
            spellings.entry(path.nfc().collect()).or_default()[side.index()] = Some(path.to_owned());
        }
    })?;
    let respelt =
        spellings.values().filter(|sides| matches!(sides, [Some(a), Some(b)] if a != b)).count() as u64;
    let hints = [(empty_folders, Hint::EmptyFolders(empty_folders)), (respelt, Hint::PathForms(respelt))];
    Ok(hints.into_iter().filter(|&(count, _)| count > 0).map(|(_, hint)| hint).collect())
}
