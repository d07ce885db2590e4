//! `sync`, as its users see it. `src/sync/model.rs` checks it against a model, with fingerprints that collide.

use std::ops::Bound;

use xorsketch::sync::{Answer, Scope, Set};

use crate::families::Family;
use crate::sorted;

pub fn numbered(numbers: impl IntoIterator<Item = u32>) -> Vec<Vec<u8>> {
    numbers.into_iter().map(|number| format!("orders/2026-12-25/{number:014}").into_bytes()).collect()
}

pub fn set_of(numbers: impl IntoIterator<Item = u32>) -> Set {
    Set::from_iter(numbered(numbers))
}

/// All messages, and each side's answers joined into one. The first side makes the offer.
pub fn exchange(scopes: [Scope<'_>; 2]) -> (Vec<Vec<u8>>, [Answer; 2]) {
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
            && messages[0].len() <= 400
            && answers.iter().all(|answer| *answer == Answer::default())
    );

    let mut rng = fastrand::Rng::with_seed(1);
    for (differences, runs, most_messages, most_misses) in [(10, 60, 3, 6), (150, 30, 7, 1), (5000, 3, 9, 0)]
    {
        let (mut misses, mut bytes) = (0, 0);
        for run in 0..runs {
            let mut own = numbered(rng.choose_multiple(0..19_000, differences));
            own.iter_mut().for_each(|item| item.push(b'+'));
            rng.shuffle(&mut own);
            let own = <[_; 2]>::from(own.split_at([own.len() / 2, own.len(), 0][run % 3]))
                .map(|own| sorted(own.to_vec()));
            let mut sets = [shared.clone(), shared.clone()];
            sets.iter_mut().zip(&own).for_each(|(set, own)| set.insert_all(own));
            let (messages, [a, b]) = exchange([sets[0].all(), sets[1].all()]);
            assert!([a.ours, b.ours] == own && [b.theirs, a.theirs] == own);
            misses += usize::from(messages.len() > most_messages);
            bytes += messages.concat().len();
        }
        assert!(misses <= most_misses, "{misses} at {differences}");
        assert!(bytes / runs <= (33 + 24) * differences + 4096, "{bytes} at {differences}");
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
fn a_hint_saves_a_round_trip_on_either_side() {
    let [ours, theirs] = [7, 57].map(|lacking| set_of((0..20_000).filter(|number| number % 100 != lacking)));
    let count = |scopes| exchange(scopes).0.len();
    assert_eq!(count([ours.all(), theirs.all()]), 5);
    assert_eq!(count([ours.all().expecting(400), theirs.all()]), 3);
    assert_eq!(count([ours.all(), theirs.all().expecting(400)]), 4);
    assert_eq!(exchange([ours.all().expecting(usize::MAX), theirs.all()]).1[0].ours.len(), 200);
}

#[test]
fn a_side_that_only_pulls_sends_no_item() {
    let (ours, theirs) = (set_of(0..3000), set_of(200..3300));
    let (messages, [a, b]) = exchange([ours.all().pull_only(), theirs.all()]);
    assert!(a.ours == numbered(0..200) && a.theirs == numbered(3000..3300) && b.theirs.is_empty());
    assert!(
        messages.iter().step_by(2).all(|message| Set::new().all().answer(message).unwrap().theirs.is_empty())
    );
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
fn a_replica_that_is_only_behind_needs_no_search() {
    let (messages, [a, _]) = exchange([set_of(0..20_000).all(), set_of(0..25_000).all()]);
    assert!(a.theirs == numbered(20_000..25_000));
    assert!(messages.len() == 2 && messages.concat().len() < 33 * 5000 + 500);
}

/// A sketch is linear, so among more items than it has bits, some cancel. Elimination finds them.
#[test]
fn sets_that_are_built_to_have_the_same_sketch_still_sync() {
    const SKETCH_BYTES: usize = 8 * 32 + 8;
    let items = numbered(0..2400);
    let params = xorsketch::Params::foldable(32, 4).unwrap();
    let bare = |items: &[Vec<u8>]| {
        let keys = Vec::from_iter(items.iter().map(|item| crate::sync_messages::hash_of(item)[0]));
        crate::sketch_of(params, &keys).to_bare_bytes()
    };
    let empty = bare(&[]);
    let has_bit = |row: &[u8], bit: usize| row[bit / 8] >> (bit % 8) & 1 == 1;
    // A row is the sketch of some items, and then a bit for each of those.
    let mut basis = Vec::<(usize, Vec<u8>)>::new();
    let cancelling = (0..items.len()).find_map(|at| {
        let mut row = Vec::from_iter(bare(&items[at..=at]).iter().zip(&empty).map(|(a, b)| a ^ b));
        row.resize(SKETCH_BYTES + 8 + items.len() / 8, 0);
        row[SKETCH_BYTES + 8 + at / 8] |= 1 << (at % 8);
        for (pivot, other) in &basis {
            if has_bit(&row, *pivot) {
                row.iter_mut().zip(other).for_each(|(ours, theirs)| *ours ^= theirs);
            }
        }
        let Some(pivot) = (0..8 * SKETCH_BYTES).find(|&bit| has_bit(&row, bit)) else { return Some(row) };
        basis.push((pivot, row));
        None
    });
    let picks = &cancelling.unwrap()[SKETCH_BYTES + 8..];
    let picked =
        Vec::from_iter((0..items.len()).filter(|&at| has_bit(picks, at)).map(|at| items[at].clone()));
    let own = <[_; 2]>::from(picked.split_at(picked.len() / 2));
    assert!(picked.len() > 100 && bare(own[0])[..SKETCH_BYTES] == bare(own[1])[..SKETCH_BYTES]);

    let sets = own.map(|own| Set::from_iter(numbered(5000..9000).iter().chain(own)));
    let (_, [a, b]) = exchange(sets.each_ref().map(Set::all));
    assert!([&a.ours, &b.ours] == own && [&b.theirs, &a.theirs] == own);
}
