//! Whole exchanges of `sync`. Every platform runs this file as it is.

use xorsketch::sync::{Scope, Set};
use xorsketch::{Error, Secret};

macro_rules! frozen {
    ($($name:literal),*) => { [$(($name, include_bytes!(concat!("../frozen/sync/", $name)).as_slice())),*] };
}

pub const FROZEN: [(&str, &[u8]); 7] =
    frozen!("equal", "few", "many", "lopsided", "limited", "wide", "refused");

fn filled(mut set: Set, numbers: std::ops::Range<u32>) -> Set {
    set.insert_all(numbers.map(|number| format!("item {number}")));
    set
}

/// The two sets of the exchange that has this name.
pub fn sets_of(name: &str) -> [Set; 2] {
    let ranges = match name {
        "few" => [0..2000, 3..2004],
        "many" => [0..2000, 150..2150],
        "lopsided" => [0..40, 0..300],
        "limited" => [0..700, 650..1200],
        "wide" => [0..100, 2..101],
        _ => [0..2000, 0..2000],
    };
    let empty =
        if name == "limited" { Set::with_secret(&Secret::new(*b"0123456789abcdef")) } else { Set::new() };
    ranges.map(|numbers| filled(empty.clone(), numbers))
}

pub fn scope_of<'a>(name: &str, side: usize, set: &'a Set) -> Scope<'a> {
    match (name, side) {
        ("limited", 0) => set.range("item 1"..).with_limit(1200),
        ("limited", _) => set.range(.."item 9"),
        ("refused", _) => set.all().with_limit(100),
        _ => set.all(),
    }
}

/// The messages of one exchange, end to end.
pub fn exchange(name: &str) -> Result<Vec<u8>, Error> {
    let mut sets = sets_of(name);
    let (mut message, mut all) = (scope_of(name, 0, &sets[0]).offer(), Vec::new());
    for side in [1, 0].into_iter().cycle() {
        all.extend_from_slice(&message);
        if name == "refused" {
            break;
        }
        let Some(reply) = scope_of(name, side, &sets[side]).answer(&message)?.reply else { break };
        message = reply;
        if name == "wide" {
            // This is gone by the time it is asked for.
            sets[0].remove("item 0");
        }
    }
    Ok(all)
}

/// The names of the exchanges that differ from their frozen files.
pub fn unlike_their_files() -> Result<Vec<&'static str>, Error> {
    let mut unlike = Vec::new();
    for (name, frozen) in FROZEN {
        unlike.extend((exchange(name)? != frozen).then_some(name));
    }
    Ok(unlike)
}
