//! Meeting a host that has only the reading rules of version 1.

use super::revision::Revision;
use super::rules::Rules;
use crate::reconcile::note::Note;
use crate::reconcile::support::job::{Error, ErrorKind};

/// What a person should know of data that is compared by these rules, and has these revisions.
pub(crate) fn note(rules: Rules, revisions: &[Revision]) -> Option<Note> {
    if rules.keeps_values_whole() {
        return None;
    }
    let of_values = Revision::of_values(revisions);
    Some(Note::OlderHost { losses: (!of_values.is_empty()).then(|| Revision::losses(&of_values)) })
}

/// Why the differences against a peer of version 1 cannot be trusted.
pub(crate) const MISREAD: &str = "the differences may be false, since the older xorsketch misreads xz, bzip2, Arrow \
    IPC, Delta tables and parts whose types differ";

/// Whether version 1 would take a file of this name for lines as it is stored.
pub(crate) fn misreads_by_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    [".xz", ".bz2", ".arrow", ".arrows", ".feather"].iter().any(|end| name.ends_with(end))
}

/// The server lacks `feature`.
pub(crate) fn server_too_old(feature: &str) -> Error {
    let message =
        format!("its xorsketch is too old for {feature}; upgrade it, or name another with --remote-bin");
    Error::new(ErrorKind::Remote, message)
}

/// The client could not take an answer. `what` says why, as in "this is JSON Lines".
pub(crate) fn client_too_old(what: &str) -> Error {
    Error::usage(format!("{what}; upgrade the xorsketch that asks"))
}
