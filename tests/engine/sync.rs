//! `sync`, as its users see it. `src/sync/model.rs` checks it against a model, with fingerprints that collide.

use std::ops::Bound;

use xorsketch::sync::{Answer, Scope, Set};
use xorsketch::{Error, Secret};

use crate::families::Family;
use crate::{messages, sorted};

fn numbered(numbers: impl IntoIterator<Item = u32>) -> Vec<Vec<u8>> {
    numbers.into_iter().map(|number| format!("orders/2026-12-25/{number:014}").into_bytes()).collect()
}

fn set_of(numbers: impl IntoIterator<Item = u32>) -> Set {
    Set::from_iter(numbered(numbers))
}

/// All messages, and each side's answers joined into one. The first side makes the offer.
fn exchange(scopes: [Scope<'_>; 2]) -> (Vec<Vec<u8>>, [Answer; 2]) {
    let (mut messages, mut joined) = (vec![scopes[0].offer()], [Answer::default(), Answer::default()]);
    loop {
        let side = messages.len() % 2;
        let answer = scopes[side].answer(&messages[messages.len() - 1]).unwrap();
        joined[side].ours = sorted([&joined[side].ours[..], &answer.ours].concat());
        joined[side].theirs = sorted([&joined[side].theirs[..], &answer.theirs].concat());
        let Some(reply) = answer.reply else { return (messages, joined) };
        messages.push(reply);
    }
}

/// Runs up to so many messages, and inserts what they bring. Returns their bytes.
fn converge(sets: &mut [Set; 2], limit: usize, most_messages: usize) -> usize {
    let (mut message, mut bytes) = (sets[0].all().with_limit(limit).offer(), 0);
    for side in [1, 0].into_iter().cycle().take(most_messages) {
        assert!(message.len() <= limit);
        bytes += message.len();
        let answer = sets[side].all().answer(&message).unwrap();
        sets[side].insert_all(answer.theirs);
        let Some(reply) = answer.reply else { break };
        message = reply;
    }
    bytes
}

#[test]
fn a_set_has_each_item_once_at_any_length() {
    fn is_shareable(_: &(impl Send + Sync)) {}
    let items = [0, 1, 254, 255, 256, 100_000].map(|len| vec![7; len]);
    let mut set = Set::new();
    is_shareable(&set);
    assert!(items.iter().all(|item| !set.remove(item) && set.insert(item) && !set.insert(item)));
    set.insert_all(items.iter().chain(&items));
    assert!(set.len() == items.len() && set.iter().eq(&items));
    assert_eq!(exchange([Set::new().all(), set.all()]).1[0].theirs, items);
    set.clear();
    assert!(set.is_empty() && !set.contains(""));
}

#[test]
fn each_kind_of_range_has_its_items() {
    let set = Set::from_iter(["", "a", "a\0", "b", "c"]);
    let text = |scope: Scope<'_>| Vec::from_iter(scope.iter().map(String::from_utf8_lossy)).join(",");
    assert_eq!(text(set.range("a".."b")), "a,a\0");
    assert_eq!(text(set.range(b"a"..=b"b")), "a,a\0,b");
    assert_eq!(text(set.range(vec![b'b']..)), "b,c");
    assert_eq!(text(set.range(..="a")), ",a");
    assert_eq!(text(set.range((Bound::Excluded("a"), Bound::Excluded("c")))), "a\0,b");
    assert_eq!(set.range("c".."a").iter().chain(set.range(.."").iter()).count(), 0);
}

#[test]
fn bytes_and_messages_follow_the_difference() {
    let shared = set_of(0..20_000);
    let (messages, answers) = exchange([shared.all(), shared.all()]);
    assert!(
        messages.len() == 1
            && messages[0].len() <= 340
            && answers.iter().all(|answer| *answer == Answer::default())
    );

    let mut first = 1_000_000;
    for (differences, runs, most_messages, most_misses) in [(10, 60, 3, 6), (150, 30, 6, 0), (5000, 3, 6, 0)]
    {
        let (mut misses, mut bytes) = (0, 0);
        for run in 0..runs {
            let own = numbered(first..first + differences);
            let own = <[_; 2]>::from(own.split_at([own.len() / 2, own.len(), 0][run % 3]));
            first += differences;
            let mut sets = [shared.clone(), shared.clone()];
            sets.iter_mut().zip(own).for_each(|(set, own)| set.insert_all(own));
            let (messages, [a, b]) = exchange([sets[0].all(), sets[1].all()]);
            assert!([&a.ours, &b.ours] == own && [&b.theirs, &a.theirs] == own);
            misses += usize::from(messages.len() > most_messages);
            bytes += messages.concat().len();
        }
        assert!(misses <= most_misses, "{misses} at {differences}");
        assert!(bytes / runs <= (32 + 22) * differences as usize + 4096, "{bytes} at {differences}");
    }
    for sets in [[&Set::new(), &shared], [&shared, &Set::new()]] {
        let (messages, _) = exchange(sets.map(Set::all));
        assert!(messages.len() <= 3 && (33 * 20_000..=34 * 20_000).contains(&messages.concat().len()));
    }
}

#[test]
fn items_as_users_have_them_all_arrive() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (family, count) in
        Family::ALL.into_iter().flat_map(|family| [16, 64, 4096].map(|count| (family, count)))
    {
        let items = family.items(20, count, &mut rng);
        let (shared, own) = items.split_at(items.len() / 40 * 20);
        let (_, [a, _]) =
            exchange([Set::from_iter(shared.chunks(20)).all(), Set::from_iter(items.chunks(20)).all()]);
        assert!(a.ours.is_empty() && a.theirs == sorted(Vec::from_iter(own.chunks(20))), "{family:?}");
    }
}

#[test]
fn a_limit_costs_few_bytes() {
    for sets in [[set_of(0..30_000), set_of(4000..34_000)], [Set::new(), set_of(0..8000)]] {
        let [free, roomy, tight] = [usize::MAX, 64 << 10, 1200].map(|limit| {
            let mut sets = sets.clone();
            let bytes = converge(&mut sets, limit, usize::MAX);
            assert!(sets[0] == sets[1]);
            bytes as f64
        });
        assert!(roomy <= 1.15 * free && tight <= 2.0 * free, "{free}, {roomy}, {tight}");
    }
}

#[test]
fn exchanges_that_are_always_interrupted_still_converge() {
    for messages in [6, 12] {
        for mut sets in [[set_of(0..6000), set_of(1500..7500)], [Set::new(), set_of(0..3000)]] {
            let mut exchanges = 0;
            while sets[0] != sets[1] {
                converge(&mut sets, 1200, messages);
                exchanges += 1;
                assert!(exchanges < 1000, "{} and {} items", sets[0].len(), sets[1].len());
            }
            assert!(exchanges > 5);
        }
    }
}

#[test]
fn an_item_that_cannot_fit_is_an_error_that_names_a_limit_that_works() {
    let (small, mut large) = (set_of(0..500), set_of(0..520));
    large.insert([b'z'; 3000]);
    let outcome = |sets: [&Set; 2], limit| {
        let mut message = sets[0].all().with_limit(limit).offer();
        for side in [1, 0].into_iter().cycle() {
            assert!(message.len() <= limit);
            let Some(reply) = sets[side].all().answer(&message)?.reply else { break };
            message = reply;
        }
        Ok(())
    };
    for sets in [[&small, &large], [&large, &small]] {
        let Err(Error::ItemTooLong { bytes: 3000, least_limit, .. }) = outcome(sets, 1200) else { panic!() };
        assert!(least_limit <= 3125 && outcome(sets, least_limit as usize) == Ok(()));
    }
}

#[test]
fn a_limit_that_is_too_low_is_an_error_on_both_sides() {
    let set = set_of(0..100);
    for scope in
        [set.all().with_limit(0), set.all().with_limit(1199), set.range([1; 5000]..).with_limit(1200)]
    {
        assert!(scope.offer().len() < 100);
        for error in [set.all().answer(&scope.offer()), scope.answer(&set.all().offer())] {
            assert!(error.unwrap_err().to_string().contains("at least 1200"));
        }
    }
}

#[test]
fn a_hint_saves_a_round_trip_on_either_side() {
    let (ours, theirs) = (set_of(0..20_000), set_of(500..20_500));
    let count = |scopes| exchange(scopes).0.len();
    assert_eq!(count([ours.all(), theirs.all()]), 5);
    assert_eq!(count([ours.all().expecting(1000), theirs.all()]), 3);
    assert_eq!(count([ours.all(), theirs.all().expecting(1000)]), 4);
    assert_eq!(exchange([ours.all().expecting(usize::MAX), theirs.all()]).1[0].ours, numbered(0..500));
}

#[test]
fn a_side_that_only_pulls_sends_no_item() {
    let (ours, theirs) = (set_of(0..3000), set_of(200..3300));
    let (messages, [a, b]) = exchange([ours.all().pull_only(), theirs.all()]);
    assert!(a.ours == numbered(0..200) && a.theirs == numbered(3000..3300) && b.theirs.is_empty());
    assert!(!messages.iter().step_by(2).any(|message| message.windows(6).any(|part| part == b"orders")));
}

#[test]
fn what_is_outside_a_scope_changes_no_byte_of_its_answers() {
    let [from, to] = <[_; 2]>::try_from(numbered([1000, 2000])).unwrap();
    let (client, whole, part) = (set_of(1500..5000), set_of(0..3000), set_of(1000..2000));
    let (messages, [a, b]) = exchange([client.all(), whole.range(&from..&to)]);
    assert!(a.theirs == numbered(1000..1500) && a.ours.is_empty() && b.theirs.is_empty());
    assert!(messages == exchange([client.all(), part.range(&from..&to)]).0);

    // A peer that asks for items outside the scope, or brings some, gets nowhere.
    let (overheard, _) = exchange([client.all(), whole.all()]);
    for message in overheard {
        let answer = whole.range(&from..&to).answer(&message).unwrap();
        assert!(answer.theirs.is_empty() && answer.ours.iter().all(|item| part.contains(item)));
        assert_eq!(Ok(answer), part.range(&from..&to).answer(&message));
    }
    assert_eq!(whole.range(..&from).answer(&client.range(&to..).offer()), Ok(Answer::default()));
}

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
        later[8] = 2;
        let check = xxhash_rust::xxh3::xxh3_64(&later[8..end]);
        later[end..].copy_from_slice(&check.to_le_bytes());
        assert!(matches!(error(&later), Error::UnsupportedMessage { version: 2, .. }));
    }
    let sketch = xorsketch::Sketch::<u64>::new(xorsketch::Params::for_capacity(1).unwrap()).unwrap();
    assert!(
        [error(b"GET / HTTP/1.1"), error(&sketch.to_bytes())] == [Error::NotAMessage, Error::NotAMessage]
    );
    assert_eq!(error(&Set::with_secret(&Secret::new([1; 16])).all().offer()), Error::OtherSecret);
}

#[test]
fn exchanges_have_their_frozen_bytes() {
    assert_eq!(messages::unlike_their_files(), Ok(Vec::new()));
    let mut steps = Vec::new();
    for (_, mut frozen) in messages::FROZEN {
        while let Some(head) = frozen.first_chunk::<14>() {
            steps.push(head[13]);
            frozen = &frozen[u32::from_le_bytes([head[4], head[5], head[6], head[7]]) as usize..];
        }
    }
    assert!((0..=5).all(|step| steps.iter().any(|flags| flags & 0xf == step)), "{steps:x?}");
    assert!([0x10, 0x20].iter().all(|flag| steps.iter().any(|flags| flags & flag != 0)));
}

/// This follows `docs/messages.md`, and shares no code with the library's writer.
#[test]
fn offers_are_as_specified() {
    let deriving = siphasher::sip::SipHasher24::new_with_key(&[0x5c; 16]);
    let sip = siphasher::sip128::SipHasher24::new_with_keys(deriving.hash(&[2]), deriving.hash(&[3]));
    let offer = |step: u8, tag_sum: u64, rest: &[u8]| {
        let identity = &deriving.hash(&[4]).to_le_bytes()[..4];
        let body = [&[1], identity, &[step, 0, 8, 0, 0, 0, 0, 255], &tag_sum.to_le_bytes(), rest].concat();
        let check = xxhash_rust::xxh3::xxh3_64(&body).to_le_bytes();
        [b"\x89XSY", &(body.len() as u32 + 16).to_le_bytes()[..], &body, &check].concat()
    };
    let (fingerprint, tag) = sip.hash(b"a").as_u64();
    let list = offer(3, tag, &fingerprint.to_be_bytes());
    assert_eq!(Set::from_iter(["a"]).all().offer(), list);
    for vector in
        [format!("{fingerprint:016x}{tag:016x}"), list.iter().map(|byte| format!("{byte:02x}")).collect()]
    {
        assert!(include_str!("../../docs/messages.md").contains(&vector), "{vector}");
    }

    let (fingerprints, tags): (Vec<u64>, Vec<u64>) =
        numbered(0..100).iter().map(|item| sip.hash(item).as_u64()).unzip();
    let bare = crate::sketch_of(xorsketch::Params::foldable(32, 4).unwrap(), &fingerprints).to_bare_bytes();
    let sketch = offer(2, tags.into_iter().fold(0, u64::wrapping_add), &[&[100, 0], &bare[..]].concat());
    assert_eq!(set_of(0..100).all().offer(), sketch);
}
