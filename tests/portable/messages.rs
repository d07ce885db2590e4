//! Whole exchanges of `sync`. Every platform runs this file as it is.

use xxhash_rust::xxh3::xxh3_64;

use xorsketch::sync::{Scope, Set};
use xorsketch::{Error, Secret};

macro_rules! frozen {
    ($($name:literal),*) => { [$(($name, include_bytes!(concat!("../frozen/sync/", $name)).as_slice())),*] };
}

pub const FROZEN: [(&str, &[u8]); 8] =
    frozen!("equal", "few", "many", "lopsided", "limited", "rewritten", "refused", "long");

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
        "rewritten" => [0..100, 2..101],
        _ => [0..2000, 0..2000],
    };
    let empty =
        if name == "limited" { Set::with_secret(&Secret::new(*b"0123456789abcdef")) } else { Set::new() };
    let mut sets = ranges.map(|numbers| filled(empty.clone(), numbers));
    if name == "long" {
        sets[1].insert_all([&b"just short"[..], &[b'z'; 2000]]);
    }
    sets
}

pub fn scope_of<'a>(name: &str, side: usize, set: &'a Set) -> Scope<'a> {
    match (name, side) {
        ("limited", 0) => set.range("item 1"..).with_limit(1000),
        ("limited", _) => set.range(.."item 9"),
        ("refused", _) => set.all().with_limit(100),
        ("long", _) => set.all().with_limit(1000),
        _ => set.all(),
    }
}

/// The messages of one exchange, end to end.
pub fn exchange(name: &str) -> Result<Vec<u8>, Error> {
    let mut sets = sets_of(name);
    let (mut message, mut all) = (scope_of(name, 0, &sets[0]).offer(), Vec::new());
    for side in [1, 0].into_iter().cycle() {
        all.extend_from_slice(&message);
        if name == "refused" || name == "long" && all.len() > message.len() {
            break;
        }
        let Some(reply) = scope_of(name, side, &sets[side]).answer(&message)?.reply else { break };
        message = reply;
        if name == "rewritten" {
            // These differ only from now on, which the digests show.
            sets[0].remove("item 10");
            sets[0].remove("item 80");
            sets[1].remove("item 99");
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

/// The body of each frozen message.
pub fn frozen_bodies() -> Vec<&'static [u8]> {
    let mut bodies = Vec::new();
    for (_, mut rest) in FROZEN {
        while let Some(&[.., a, b, c, d]) = rest.first_chunk::<8>() {
            let (message, later) = rest.split_at(u32::from_le_bytes([a, b, c, d]) as usize);
            bodies.push(&message[8..message.len() - 8]);
            rest = later;
        }
    }
    bodies
}

pub fn sealed(body: &[u8]) -> Vec<u8> {
    [b"\x89XSY", &(body.len() as u32 + 16).to_le_bytes()[..], body, &xxh3_64(body).to_le_bytes()].concat()
}

/// Cuts frozen messages short, and writes numbers into them that overflow 32 bits or 64. Returns how many were
/// refused, and panics at an answer that leaves its limit.
pub fn refusals_of_large_numbers() -> usize {
    let set = filled(Set::new(), 0..300);
    let numbers: [&[u8]; 4] = [
        &[0xff, 0xff, 0xff, 0xff, 0x0f],
        &[0x81, 0x80, 0x80, 0x80, 0x10],
        &[0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 1],
        &[0xff; 11],
    ];
    let mut refusals = 0;
    for body in frozen_bodies().into_iter().filter(|body| body.len() < 1000) {
        for at in (0..body.len()).filter(|&at| at < 60 || at + 20 > body.len()) {
            let changed = numbers.map(|number| [&body[..at], number, &body[at + 1..]].concat());
            for body in changed.iter().map(Vec::as_slice).chain([&body[..at]]) {
                match set.all().with_limit(2000).answer(&sealed(body)) {
                    Ok(answer) => assert!(answer.reply.is_none_or(|reply| reply.len() <= 2000)),
                    Err(_) => refusals += 1,
                }
            }
        }
    }
    refusals
}
