//! The bytes of the messages of `sync`.

use std::collections::BTreeSet;

use xorsketch::sync::Set;
use xorsketch::{Error, Secret};

use crate::messages;
use crate::sync::{exchange, numbered, set_of};

#[test]
fn each_kind_of_bad_bytes_has_its_own_error() {
    let (ours, theirs) = (set_of(0..100), set_of(2..103));
    let error = |bytes: &[u8]| ours.all().answer(bytes).unwrap_err();
    for message in exchange([ours.all(), theirs.all()]).0 {
        for at in 0..message.len() {
            assert!(matches!(error(&message[..at]), Error::TruncatedMessage { .. }), "{at}");
            let mut damaged = message.clone();
            damaged[at] ^= 1 << (at % 8);
            assert!(matches!(error(&damaged), Error::DamagedMessage(_)), "{at}");
        }
        assert!(matches!(error(&[&message[..], &[0]].concat()), Error::DamagedMessage(_)));

        let (mut later, end) = (message.clone(), message.len() - 8);
        later[8] = 3;
        let check = xxhash_rust::xxh3::xxh3_64(&later[8..end]);
        later[end..].copy_from_slice(&check.to_le_bytes());
        assert!(matches!(error(&later), Error::UnsupportedMessage { version: 3, .. }));
    }
    let sketch = xorsketch::Sketch::<u64>::new(xorsketch::Params::for_capacity(1).unwrap()).unwrap();
    assert!(
        [error(b"GET / HTTP/1.1"), error(&sketch.to_bytes())] == [Error::NotAMessage, Error::NotAMessage]
    );
    assert_eq!(error(&Set::with_secret(&Secret::new([1; 16])).all().offer()), Error::OtherSecret);
}

#[test]
fn a_peer_of_the_first_version_is_told_to_upgrade() {
    let error = Set::new().all().answer(include_bytes!("../frozen/earlier/sync-offer")).unwrap_err();
    assert!(error.to_string().ends_with("upgrade xorsketch on the peer"), "{error}");
}

#[test]
fn large_numbers_are_refused() {
    assert!(messages::refusals_of_large_numbers() > 1000);
}

#[test]
fn exchanges_have_their_frozen_bytes() {
    assert_eq!(messages::unlike_their_files(), Ok(Vec::new()));
    let steps = BTreeSet::from_iter(messages::frozen_bodies().into_iter().flat_map(steps_in));
    assert_eq!(steps, BTreeSet::from_iter(0..=9));
}

/// The number of each step in a body, which is read by its `n`umbers, `b`ytes, `d`igests and `w`ords.
fn steps_in(body: &[u8]) -> Vec<u8> {
    let pass = |rest: &mut &[u8], fields: &str| {
        let mut number = 0;
        for field in fields.chars() {
            if "nb".contains(field) {
                number = leb128::read::unsigned(rest).unwrap() as usize;
            }
            *rest = &rest[[0, number, 32, 8]["nbdw".find(field).unwrap()]..];
        }
        number
    };
    let (flags, rest, mut steps) = (body[5], &mut &body[6..], Vec::new());
    let items = pass(rest, if flags & 4 == 0 { "nn" } else { "nnnbn" });
    pass(rest, &("b".repeat(items) + if flags & 2 == 0 { "" } else { "nb" }));
    while let Some(&step) = rest.split_off_first() {
        pass(rest, ["", "", "", "dbn", "dbw", "db", "db", "db", "d", "d"][usize::from(step)]);
        pass(rest, "nb");
        steps.push(step);
    }
    steps
}

/// This and the test below follow `docs/messages.md`, and share no code with the library.
pub fn hash_of(item: &[u8]) -> [u64; 42] {
    let key = *b"\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0xorsketch sync 2";
    let mut bytes = [[0; 8]; 42];
    blake3::Hasher::new_keyed(&key).update(item).finalize_xof().fill(bytes.as_flattened_mut());
    bytes.map(u64::from_le_bytes)
}

#[test]
fn offers_are_as_specified() {
    let identity = siphasher::sip::SipHasher24::new_with_key(&[0x5c; 16]).hash(&[4]) as u32;
    let head = [&[2][..], &identity.to_le_bytes(), &[1, 0x80, 0x80, 0xc0, 8, 0]].concat();
    let digest = |words: [u64; 42]| *blake3::hash(words.map(u64::to_le_bytes).as_flattened()).as_bytes();

    let hash = hash_of(b"a");
    let list =
        messages::sealed(&[&head[..], &[5], &digest(hash), &[8], &hash[0].to_le_bytes(), &[0, 0]].concat());
    assert_eq!(Set::from_iter(["a"]).all().offer(), list);
    for vector in [format!("{:016x}", hash[0]), list.iter().map(|byte| format!("{byte:02x}")).collect()] {
        assert!(include_str!("../../docs/messages.md").contains(&vector), "{vector}");
    }

    let hashes = Vec::from_iter(numbered(0..100).iter().map(|item| hash_of(item)));
    let sum: [u64; 42] =
        std::array::from_fn(|at| hashes.iter().map(|hash| hash[at]).fold(0, u64::wrapping_add));
    let keys = Vec::from_iter(hashes.iter().map(|hash| hash[0]));
    let bare = crate::sketch_of(xorsketch::Params::foldable(32, 4).unwrap(), &keys).to_bare_bytes();
    let empty_top = [&[2, 0, 33][..], &numbered([99])[0], &[0]].concat();
    let length = [bare.len() as u8 | 0x80, (bare.len() >> 7) as u8];
    let sketch = [&[4][..], &digest(sum), &length, &bare, &sum[0].to_le_bytes(), &[0, 0]].concat();
    assert_eq!(set_of(0..100).all().offer(), messages::sealed(&[head, empty_top, sketch].concat()));
}
