//! What the names of columns and struct fields are compared by.

use ahash::{AHashMap, AHashSet};

pub(crate) fn loose(name: &str) -> String {
    name.trim().to_lowercase()
}

/// Each name without case or surrounding spaces, unless that makes two alike. Copies are numbered.
pub(crate) fn keys<'a>(names: impl Iterator<Item = &'a str> + Clone) -> Vec<String> {
    let mut spellings: AHashMap<String, AHashSet<&str>> = AHashMap::new();
    for name in names.clone() {
        spellings.entry(loose(name)).or_default().insert(name);
    }
    let mut copies: AHashMap<String, usize> = AHashMap::new();
    let key = |name: &str| {
        let key =
            Some(loose(name)).filter(|key| spellings[key].len() == 1).unwrap_or_else(|| name.to_owned());
        let copy = *copies.entry(key.clone()).and_modify(|copies| *copies += 1).or_insert(1);
        if copy == 1 { key } else { format!("{key}\0{copy}") }
    };
    names.map(key).collect()
}
