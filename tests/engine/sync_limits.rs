//! What the limit of `sync` promises: short messages, bounded work, and progress.

use xorsketch::Error;
use xorsketch::sync::Set;

use crate::sync::{exchange, numbered, set_of};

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
fn a_limit_costs_few_bytes() {
    for sets in [[set_of(0..30_000), set_of(4000..34_000)], [Set::new(), set_of(0..8000)]] {
        let [free, roomy, tight] = [usize::MAX, 64 << 10, 1000].map(|limit| {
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
    for messages in [12, 20] {
        for mut sets in [[set_of(0..6000), set_of(1500..7500)], [Set::new(), set_of(0..3000)]] {
            let mut exchanges = 0;
            while sets[0] != sets[1] {
                converge(&mut sets, 1000, messages);
                exchanges += 1;
                assert!(exchanges < 1000, "{} and {} items", sets[0].len(), sets[1].len());
            }
            assert!(exchanges > 5);
        }
    }
}

#[test]
fn a_limit_that_is_too_low_is_an_error_on_both_sides() {
    let set = set_of(0..100);
    for scope in [set.all().with_limit(0), set.all().with_limit(999), set.range([1; 5000]..).with_limit(1000)]
    {
        assert!(scope.offer().len() < 100);
        for error in [set.all().answer(&scope.offer()), scope.answer(&set.all().offer())] {
            assert!(error.unwrap_err().to_string().contains("at least 1000"));
        }
    }
}

/// Inserts what arrives, until the exchange ends or fails.
fn run(sets: &mut [Set; 2], limit: usize) -> Result<(), Error> {
    let mut message = sets[0].all().with_limit(limit).offer();
    for side in [1, 0].into_iter().cycle().take(5000) {
        assert!(message.len() <= limit);
        let answer = sets[side].all().with_limit(limit).answer(&message)?;
        sets[side].insert_all(answer.theirs);
        let Some(reply) = answer.reply else { return Ok(()) };
        message = reply;
    }
    panic!("the exchange does not end");
}

#[test]
fn an_item_that_cannot_fit_is_named_once_all_others_have_arrived() {
    for (start, side) in [&b"a"[..], b"orders/2026-12-25/0000000000025", b"z"]
        .into_iter()
        .flat_map(|start| [(start, 0), (start, 1)])
    {
        let long = [start, &[b'-'; 3000]].concat();
        let mut sets = [set_of(0..500), set_of(30..520)];
        sets[side].insert(&long);
        let Err(Error::ItemTooLong { bytes, least_limit, start, .. }) = run(&mut sets, 1000) else {
            panic!()
        };
        assert!(bytes == long.len() as u64 && start == long[..16] && least_limit <= 3300);
        assert!(sets[1 - side] == set_of(0..520) && sets[side].len() == 521);
        assert!(run(&mut sets, least_limit as usize) == Ok(()) && sets[0] == sets[1]);
    }
}

#[test]
fn by_default_a_reply_is_filled_to_a_mebibyte_and_a_longer_item_arrives() {
    let mut full = set_of(0..70_000);
    let (messages, [a, _]) = exchange([Set::new().all(), full.all()]);
    assert!(a.theirs.len() == 70_000 && messages.iter().all(|message| message.len() <= 1 << 20));

    full = set_of(0..100);
    full.insert(vec![b'm'; 16 << 20]);
    let mut sets = [set_of(50..150), full];
    assert!(run(&mut sets, usize::MAX) == Ok(()) && sets[0] == sets[1]);
}

#[test]
fn a_limit_bounds_what_is_taken_and_what_is_reported() {
    let set = set_of(0..20_000);
    let (messages, _) = exchange([Set::new().all(), set.all()]);
    let refusal = Set::new().all().with_limit(1000).answer(&messages[1]);
    assert!(matches!(refusal, Err(Error::MessageTooLong { limit: 1000, .. })));

    let long_offer = set_of(10..20_000).all().expecting(2000).offer();
    assert!(long_offer.len() > 10_000);
    assert!(set.all().with_limit(1000).answer(&long_offer).unwrap().reply.unwrap().len() <= 1000);

    let puller = set.all().with_limit(1000).pull_only();
    assert!(puller.answer(&messages[0]).unwrap().ours.len() <= 1000 / 33);
    assert!(exchange([Set::new().all(), puller]).1[1].ours == numbered(0..20_000));
}

#[test]
fn appends_neither_starve_an_exchange_nor_keep_it_open() {
    let lacking = |rest| set_of((0..5000).filter(|number| number % 20 != rest));
    let (mut sets, mut newest) = ([lacking(3), lacking(11)], 5000..);
    let mut message = Some(sets[0].all().with_limit(1000).offer());
    for side in [1, 0].into_iter().cycle().take(400) {
        let Some(bytes) = message else { break };
        sets[side].insert_all(numbered(newest.by_ref().take(100)));
        let answer = sets[side].all().answer(&bytes).unwrap();
        sets[side].insert_all(answer.theirs);
        message = answer.reply;
    }
    assert!(message.is_none());
    assert!(numbered(0..5000).iter().all(|item| sets.iter().all(|set| set.contains(item))));
}

#[test]
fn items_that_share_a_long_start_sync_under_a_limit_that_holds_their_bounds() {
    let set = |numbers| Set::from_iter(numbered(numbers).iter().map(|item| [&[7; 2000][..], item].concat()));
    for limit in [10_000, usize::MAX] {
        let mut sets = [set(0..400), set(30..430)];
        assert!(run(&mut sets, limit) == Ok(()) && sets[0] == sets[1]);
    }
    assert!(run(&mut [set(0..400), set(30..430)], 1000).unwrap_err().to_string().contains("raise"));
}
