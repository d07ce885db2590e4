//! Pieces of messages.

/// The first few names, each in quotes.
pub(crate) fn list(names: impl IntoIterator<Item: AsRef<str>>) -> String {
    const SHOWN: usize = 30;
    let mut names = names.into_iter();
    let show = |name: &str| format!("{:?}", name.chars().take(80).collect::<String>());
    let shown = Vec::from_iter(names.by_ref().take(SHOWN).map(|name| show(name.as_ref()))).join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// A word as a shell needs it.
pub(super) fn quoted(word: &str) -> String {
    // Options such as `id=text` read better bare, and `shlex` would quote them.
    if word.chars().all(|character| character.is_alphanumeric() || "_=:,/-.".contains(character)) {
        return word.to_owned();
    }
    shlex::Quoter::new().allow_nul(true).quote(word).expect("only a NUL is refused").into_owned()
}

/// As in `1 record` and `2 records`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
