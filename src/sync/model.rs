//! Sets and exchanges beside a `BTreeSet`, with fingerprints of any width, so that they collide.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::hashing::{ItemHasher, Width};
use super::messages::Message;
use super::{Bounds, Scope, Set};
use crate::records::Secret;

type Items = BTreeSet<Vec<u8>>;

struct Replica {
    set: Set,
    model: Items,
    bounds: Bounds,
    limit: usize,
    hint: Option<usize>,
    only_pulls: bool,
    inserts_theirs: bool,
    ours: Items,
    theirs: Items,
}

impl Replica {
    fn new(bits: u32, items: &[Vec<u8>], rng: &mut Rng) -> Self {
        let fingerprint_mask = !u64::MAX.unbounded_shr(bits);
        let mut set =
            Set::with_hasher(ItemHasher { fingerprint_mask, ..ItemHasher::new(&Secret::new([1; 16])) });
        let (batch, singles) = items.split_at(items.len() - rng.usize(..=items.len().min(300)));
        set.insert_all(batch);
        singles.iter().for_each(|item| _ = set.insert(item));
        let bounds = match rng.u8(..8) {
            0 => (vec![rng.u8(..4)]..).into(),
            1 => (..=short_item(rng)).into(),
            2 => (vec![rng.u8(..2), rng.u8(..)]..vec![rng.u8(1..4), rng.u8(..)]).into(),
            _ => Bounds::default(),
        };
        Self {
            set,
            model: items.iter().cloned().collect(),
            bounds,
            limit: [1200, rng.usize(1200..5000), usize::MAX, usize::MAX][rng.usize(..4)],
            hint: (rng.u8(..6) == 0).then(|| 1 << rng.u32(..12)),
            only_pulls: rng.u8(..8) == 0,
            inserts_theirs: rng.bool(),
            ours: Items::new(),
            theirs: Items::new(),
        }
    }

    fn scope(&self) -> Scope<'_> {
        let scope = self.set.range(self.bounds.clone()).with_limit(self.limit);
        let scope = self.hint.into_iter().fold(scope, Scope::expecting);
        if self.only_pulls { scope.pull_only() } else { scope }
    }

    fn toggle(&mut self, item: &[u8]) {
        if self.model.remove(item) {
            assert!(self.set.remove(item) && !self.set.remove(item));
        } else {
            assert!(self.set.insert(item) && !self.set.insert(item));
            self.model.insert(item.to_vec());
        }
    }
}

fn short_item(rng: &mut Rng) -> Vec<u8> {
    let mut item = Vec::from_iter((0..rng.usize(..12)).map(|_| rng.u8(..)));
    item.iter_mut().take(1).for_each(|first| *first %= 4);
    item
}

/// Now and then one that nearly fills the smallest message.
fn any_item(rng: &mut Rng) -> Vec<u8> {
    let mut item = short_item(rng);
    if rng.u8(..40) == 0 {
        item.resize(rng.usize(200..=1040), 7);
    }
    item
}

/// Runs one exchange, and checks all that it reports. Returns whether it went from narrow keys to wide ones.
fn check_exchange(bits: u32, shared: usize, rng: &mut Rng) -> bool {
    let shared = Vec::from_iter((0..shared).map(|_| any_item(rng)));
    let mut sides = [(); 2].map(|()| {
        let own = Vec::from_iter((0..rng.usize(..600) >> rng.u32(..10)).map(|_| any_item(rng)));
        let shared = if rng.u8(..10) == 0 { &shared[..shared.len() / 50] } else { &shared };
        Replica::new(bits, &[shared, &own].concat(), rng)
    });
    let both = sides[0].bounds.intersection(&sides[1].bounds);
    let only = |side: usize| -> Items {
        sides[side]
            .model
            .difference(&sides[1 - side].model)
            .filter(|item| both.contains(item))
            .cloned()
            .collect()
    };
    let at_start = [only(0), only(1)];
    let differing = Vec::from_iter(at_start.iter().flatten().cloned());
    let writes = [0, 0, 1, 5][rng.usize(..4)];
    let mut written = Items::new();

    let mut message = sides[0].scope().offer();
    let mut widths = Vec::new();
    for turn in 1.. {
        assert!(turn < 20_000, "the exchange does not end");
        assert!(message.len() <= sides[0].limit && (turn == 1 || message.len() <= sides[1].limit));
        widths.push(Message::from_bytes(&message, sides[0].set.hasher.identity).unwrap().width);
        for _ in 0..if turn < 300 { writes } else { 0 } {
            let item = [rng.choice(&differing).cloned(), rng.choice(&shared).cloned(), None];
            let item = item[rng.usize(..3)].clone().unwrap_or_else(|| any_item(rng));
            sides[rng.usize(..2)].toggle(&item);
            written.insert(item);
        }
        let side = &mut sides[turn % 2];
        // A reply that is lost is asked for again, with the same message.
        let mut reply = None;
        for _ in 0..1 + usize::from(rng.u8(..10) == 0) {
            let answer = side.scope().answer(&message).unwrap();
            assert!(answer.ours.iter().all(|item| side.model.contains(item) && both.contains(item)));
            assert!(answer.theirs.iter().all(|item| !side.model.contains(item) && both.contains(item)));
            if side.inserts_theirs {
                side.set.insert_all(&answer.theirs);
                side.model.extend(answer.theirs.iter().cloned());
            }
            side.ours.extend(answer.ours);
            side.theirs.extend(answer.theirs);
            reply = answer.reply;
        }
        let Some(reply) = reply else { break };
        message = reply;
    }

    let unwritten = |items: &Items| -> Items { items.difference(&written).cloned().collect() };
    for (at, side) in sides.iter().enumerate() {
        let sent = if sides[1 - at].only_pulls { &Items::new() } else { &at_start[1 - at] };
        assert!(unwritten(&side.ours) == unwritten(&at_start[at]), "ours is wrong");
        assert!(unwritten(&side.theirs) == unwritten(sent), "theirs is wrong");
        assert!(side.set.len() == side.model.len() && side.set.iter().eq(&side.model));
    }
    writes == 0 && widths.len() > 2 && widths[..2] == [Width::Narrow; 2] && widths.contains(&Width::Wide)
}

fn check_exchanges(bits: u32, shared: usize, runs: u64) -> usize {
    let runs = std::env::var("XORSKETCH_MODEL_RUNS").map_or(runs, |runs| runs.parse().unwrap());
    let check = |&seed: &u64| {
        let outcome = std::panic::catch_unwind(|| check_exchange(bits, shared, &mut Rng::with_seed(seed)));
        outcome.unwrap_or_else(|_| panic!("{bits} bits, {shared} shared items, seed {seed}"))
    };
    (0..runs).filter(check).count()
}

#[test]
fn an_exchange_reports_the_true_difference() {
    for (shared, runs) in [(0, 100), (100, 200), (1500, 100), (10_000, 10)] {
        check_exchanges(64, shared, runs);
    }
}

#[test]
fn colliding_fingerprints_lose_no_item() {
    for bits in [0, 1, 3, 8] {
        check_exchanges(bits, 300, 30);
    }
    // Here a side often has no collision of its own, so that only the sums of the tags can show one.
    let widened: usize = [9, 11, 13].map(|bits| check_exchanges(bits, 10, 300)).iter().sum();
    assert!(widened >= 5, "{widened}");
}

#[test]
fn a_set_follows_its_model_through_growth_and_removals() {
    let mut rng = Rng::with_seed(1);
    for bits in [6, 64] {
        let mut replica = Replica::new(bits, &[], &mut rng);
        for round in 0..30 {
            // Items share a long prefix, and many are prefixes of others.
            let item = |rng: &mut Rng| {
                let tail = Vec::from_iter((0..rng.usize(..17)).map(|_| rng.u8(..2)));
                [&[0; 300][..[0, 20, 250][rng.usize(..3)]], &tail].concat()
            };
            let batch = Vec::from_iter((0..rng.usize(..4000) >> rng.u32(..6)).map(|_| item(&mut rng)));
            if round % 3 == 0 {
                replica.set.insert_all(&batch);
                replica.model.extend(batch);
            } else if round % 10 == 8 {
                let doomed = replica.model.iter().skip(rng.usize(..50)).filter(|_| rng.u8(..20) > 0);
                Vec::from_iter(doomed.cloned()).iter().for_each(|item| replica.toggle(item));
            } else {
                batch.iter().for_each(|item| replica.toggle(item));
            }
            let Replica { set, model, .. } = &replica;
            assert!(set.len() == model.len() && set.iter().eq(model));
            let [from, to] = [item(&mut rng), item(&mut rng)];
            assert_eq!(set.contains(&from), model.contains(&from));
            assert!(
                set.range(&from..&to).iter().eq(model.iter().filter(|&item| (&from..&to).contains(&item)))
            );

            // What a set says depends on its items alone, and not on how they came.
            let mut fresh = Set::with_hasher(set.hasher);
            fresh.insert_all(model);
            for differences in [0, 50, 500] {
                assert!(
                    set.all().expecting(differences).offer() == fresh.all().expecting(differences).offer()
                );
            }
            assert!(set.range(&from..).offer() == fresh.range(&from..).offer());
        }
    }
}
