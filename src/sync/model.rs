//! Sets and exchanges beside a `BTreeSet`, with fingerprints of any width, so that they collide.
//!
//! A replica may keep a stored set as well. That must then say the same as the one in memory, to the byte.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;

use fastrand::Rng;

use super::hashing::ItemHasher;
use super::{Answer, Bounds, Scope, Set, Store, StoreMut, StoredSet};
use crate::records::Secret;

type Items = BTreeSet<Vec<u8>>;

#[derive(Clone, Default)]
struct Table(BTreeMap<Vec<u8>, Vec<u8>>);

impl Store for Table {
    type Error = Infallible;

    fn get(&self, key: &[u8]) -> Result<Option<Vec<u8>>, Infallible> {
        Ok(self.0.get(key).cloned())
    }
}

impl StoreMut for Table {
    fn put(&mut self, key: &[u8], value: &[u8]) -> Result<(), Infallible> {
        self.0.insert(key.to_vec(), value.to_vec());
        Ok(())
    }

    fn delete(&mut self, key: &[u8]) -> Result<(), Infallible> {
        self.0.remove(key);
        Ok(())
    }
}

/// The same items in a set, in the model, and perhaps in a store.
#[derive(Clone)]
struct Copies {
    set: Set,
    model: Items,
    table: Option<Table>,
}

impl Copies {
    fn new(bits: u32, is_stored: bool) -> Self {
        let mut hasher = ItemHasher::new(&Secret::new([1; 16]));
        hasher.first_word_mask = u64::MAX.unbounded_shr(64 - bits);
        Self { set: Set::with_hasher(hasher), model: Items::new(), table: is_stored.then(Table::default) }
    }

    /// The stored set is opened anew for each call.
    fn stored(&mut self) -> Option<StoredSet<&mut Table>> {
        self.table.as_mut().map(|table| StoredSet::with_hasher(table, self.set.hasher).unwrap())
    }

    fn insert_all(&mut self, items: &[Vec<u8>]) {
        self.set.insert_all(items);
        self.stored().into_iter().for_each(|mut stored| stored.insert_all(items).unwrap());
        self.model.extend(items.iter().cloned());
    }

    fn toggle(&mut self, item: &[u8]) {
        if self.model.remove(item) {
            assert!(self.set.remove(item) && !self.set.remove(item));
            assert!(self.stored().is_none_or(|mut stored| stored.remove(item).unwrap()));
        } else {
            assert!(self.set.insert(item) && !self.set.insert(item));
            assert!(self.stored().is_none_or(|mut stored| stored.insert(item).unwrap()));
            self.model.insert(item.to_vec());
        }
    }

    fn check(&mut self) {
        assert!(self.set.len() == self.model.len() && self.set.iter().eq(&self.model));
        if let Some(stored) = self.stored() {
            stored.verify(|_, _| {}).unwrap();
            let items = stored.all().first_items(usize::MAX).unwrap();
            assert!(items.iter().eq(&self.model));
        }
    }
}

#[derive(Clone)]
struct Settings {
    bounds: Bounds,
    limit: usize,
    hint: Option<usize>,
    only_pulls: bool,
    inserts_theirs: bool,
}

impl Settings {
    fn any(rng: &mut Rng) -> Self {
        let bounds = match rng.u8(..8) {
            0 => (vec![rng.u8(..4)]..).into(),
            1 => (..=short_item(rng)).into(),
            2 => (vec![rng.u8(..2), rng.u8(..)]..vec![rng.u8(1..4), rng.u8(..)]).into(),
            _ => Bounds::default(),
        };
        Self {
            bounds,
            limit: [1000, rng.usize(1000..5000), rng.usize(1000..80_000), usize::MAX][rng.usize(..4)],
            hint: (rng.u8(..6) == 0).then(|| 1 << rng.u32(..12)),
            only_pulls: rng.u8(..8) == 0,
            inserts_theirs: rng.bool(),
        }
    }

    fn apply<'a, S>(&self, scope: Scope<'a, S>) -> Scope<'a, S> {
        let scope = self.hint.into_iter().fold(scope.with_limit(self.limit), Scope::expecting);
        if self.only_pulls { scope.pull_only() } else { scope }
    }
}

struct Replica {
    copies: Copies,
    settings: Settings,
    /// All that its answers have reported.
    ours: Items,
    theirs: Items,
}

impl Replica {
    fn new(bits: u32, items: &[Vec<u8>], rng: &mut Rng) -> Self {
        let mut copies = Copies::new(bits, rng.u8(..4) == 0);
        copies.insert_all(items);
        Self { copies, settings: Settings::any(rng), ours: Items::new(), theirs: Items::new() }
    }

    fn offer(&self) -> Vec<u8> {
        self.settings.apply(self.copies.set.range(self.settings.bounds.clone())).offer()
    }

    fn answer(&mut self, message: &[u8]) -> Answer {
        let Self { copies, settings, .. } = self;
        let answer = settings.apply(copies.set.range(settings.bounds.clone())).answer(message).unwrap();
        if let Some(stored) = copies.stored() {
            assert!(settings.apply(stored.range(settings.bounds.clone())).answer(message).unwrap() == answer);
        }
        assert!(answer.ours.is_sorted() && answer.ours.iter().all(|item| copies.model.contains(item)));
        assert!(answer.theirs.is_sorted() && answer.theirs.iter().all(|item| !copies.model.contains(item)));
        if settings.inserts_theirs {
            copies.insert_all(&answer.theirs);
        }
        self.ours.extend(answer.ours.iter().cloned());
        self.theirs.extend(answer.theirs.iter().cloned());
        answer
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
        item.resize(rng.usize(200..=830), rng.u8(..));
    }
    item
}

/// Runs one exchange, and checks all that it reports.
fn check_exchange(bits: u32, shared: usize, rng: &mut Rng) {
    let shared = Vec::from_iter((0..shared).map(|_| any_item(rng)));
    let mut sides = [(); 2].map(|()| {
        let mut own = Vec::from_iter((0..rng.usize(..600) >> rng.u32(..10)).map(|_| any_item(rng)));
        if rng.u8(..4) == 0 {
            // These are the newest.
            own.iter_mut().for_each(|item| item.insert(0, 4));
        }
        let shared = if rng.u8(..10) == 0 { &shared[..shared.len() / 50] } else { &shared };
        Replica::new(bits, &[shared, &own].concat(), rng)
    });
    let both = sides[0].settings.bounds.intersection(&sides[1].settings.bounds);
    let at_start = [0, 1].map(|side| -> Items {
        let only = sides[side].copies.model.difference(&sides[1 - side].copies.model);
        only.filter(|item| both.contains(item)).cloned().collect()
    });
    let differing = Vec::from_iter(at_start.iter().flatten().cloned());
    let writes = [0, 0, 1, 5][rng.usize(..4)];
    let mut written = Items::new();

    let mut message = sides[0].offer();
    for turn in 1.. {
        assert!(turn < 20_000, "the exchange does not end");
        let limits = sides.each_ref().map(|side| side.settings.limit);
        assert!(message.len() <= limits[0] && (turn == 1 || message.len() <= limits[1]));
        for _ in 0..if turn < 300 { writes } else { 0 } {
            let item = [rng.choice(&differing).cloned(), rng.choice(&shared).cloned(), None];
            let item = item[rng.usize(..3)].clone().unwrap_or_else(|| any_item(rng));
            sides[rng.usize(..2)].copies.toggle(&item);
            written.insert(item);
        }
        // A reply that is lost is asked for again, with the same message.
        if rng.u8(..10) == 0 {
            let _ = sides[turn % 2].answer(&message);
        }
        let Some(reply) = sides[turn % 2].answer(&message).reply else { break };
        message = reply;
    }

    let unwritten = |items: &Items| -> Items { items.difference(&written).cloned().collect() };
    for (at, side) in sides.iter().enumerate() {
        let sent = if sides[1 - at].settings.only_pulls { &Items::new() } else { &at_start[1 - at] };
        assert!(side.ours.iter().chain(&side.theirs).all(|item| both.contains(item)));
        let [ours, true_ours] = [&side.ours, &at_start[at]].map(unwritten);
        // With very few bits, collisions can balance each other, and an item is then sent in vain.
        assert!(ours == true_ours || bits < 14 && ours.is_superset(&true_ours), "ours is wrong");
        assert!(unwritten(&side.theirs) == unwritten(sent), "theirs is wrong");
    }
    sides.iter_mut().for_each(|side| side.copies.check());
}

fn check_exchanges(bits: u32, shared: usize, runs: u64) {
    for seed in 0..std::env::var("XORSKETCH_MODEL_RUNS").map_or(runs, |runs| runs.parse().unwrap()) {
        let outcome = std::panic::catch_unwind(|| check_exchange(bits, shared, &mut Rng::with_seed(seed)));
        assert!(outcome.is_ok(), "{bits} bits, {shared} shared items, seed {seed}");
    }
}

#[test]
fn an_exchange_reports_the_true_difference() {
    for (shared, runs) in [(0, 100), (100, 200), (1500, 100), (10_000, 10)] {
        check_exchanges(64, shared, runs);
    }
}

#[test]
fn colliding_fingerprints_lose_no_item() {
    for bits in [0, 2, 8, 14] {
        check_exchanges(bits, 300, 30);
    }
}

#[test]
fn a_set_follows_its_model_through_growth_removals_and_rollbacks() {
    // Items share a long prefix, and many are prefixes of others.
    let item = |rng: &mut Rng| {
        let tail = Vec::from_iter((0..rng.usize(..17)).map(|_| rng.u8(..2)));
        [&[0; 3000][..[0, 0, 20, 20, 250, 3000][rng.usize(..6)]], &tail].concat()
    };
    let mut rng = Rng::with_seed(1);
    for (bits, is_stored) in [(6, false), (64, true)] {
        let mut copies = Copies::new(bits, is_stored);
        for round in 0..20 {
            let committed = copies.clone();
            let batch = Vec::from_iter((0..rng.usize(..3000) >> rng.u32(..6)).map(|_| item(&mut rng)));
            if round % 3 == 0 {
                copies.insert_all(&batch);
            } else if round % 10 == 8 {
                let doomed = copies.model.iter().skip(rng.usize(..50)).filter(|_| rng.u8(..20) > 0);
                Vec::from_iter(doomed.cloned()).iter().for_each(|item| copies.toggle(item));
            } else {
                batch.iter().for_each(|item| copies.toggle(item));
            }
            if round % 7 == 4 {
                copies = committed;
            }
            copies.check();
            let Copies { set, model, .. } = &copies;
            let [from, to] = [item(&mut rng), item(&mut rng)];
            assert_eq!(set.contains(&from), model.contains(&from));
            let within = model.iter().filter(|&item| (&from..&to).contains(&item));
            assert!(set.range(&from..&to).iter().eq(within));

            // What a set says depends on its items alone, and not on how they came.
            let mut fresh = Set::with_hasher(set.hasher);
            fresh.insert_all(model);
            for differences in [0, 50, 500] {
                let [ours, theirs] = [set, &fresh].map(|set| set.all().expecting(differences).offer());
                assert!(ours == theirs);
            }
            assert!(set.range(&from..).offer() == fresh.range(&from..).offer());
        }
    }
}
