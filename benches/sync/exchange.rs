//! Two replicas, and one checked exchange between them by either library.

use std::time::{Duration, Instant};

use fastrand::Rng;
use negentropy::{Id, Negentropy, NegentropyStorageVector};
use xorsketch::sync::{Scope, Set};

pub type Item = [u8; 32];

pub fn random_items(count: usize, rng: &mut Rng) -> Vec<Item> {
    let mut items = vec![[0; 32]; count];
    rng.fill(items.as_flattened_mut());
    items
}

/// What both sides spent.
#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub time: Duration,
    pub bytes: usize,
    pub messages: usize,
}

/// Two sets that are the same between exchanges.
pub struct Replicas(pub [Set; 2]);

impl Replicas {
    pub fn new(shared: &[Item]) -> Self {
        let set = Set::from_iter(shared);
        Self([set.clone(), set])
    }

    /// Runs `work` while each side also has items of its own.
    pub fn with_own<T>(&mut self, own: [&[Item]; 2], work: impl FnOnce(&[Set; 2]) -> T) -> T {
        self.0.iter_mut().zip(own).for_each(|(set, own)| set.insert_all(own));
        let output = work(&self.0);
        self.0
            .iter_mut()
            .zip(own)
            .for_each(|(set, own)| own.iter().for_each(|item| assert!(set.remove(item))));
        output
    }
}

/// The first side makes the offer. `own` are the items that only each side has.
pub fn exchange(scopes: [Scope<'_>; 2], own: [&[Item]; 2]) -> Cost {
    let mut cost = Cost::default();
    let mut answers = [Vec::new(), Vec::new()];
    let start = Instant::now();
    let mut message = Some(scopes[0].offer());
    while let Some(bytes) = message {
        cost.bytes += bytes.len();
        cost.messages += 1;
        let mut answer = scopes[cost.messages % 2].answer(&bytes).unwrap();
        message = answer.reply.take();
        answers[cost.messages % 2].push(answer);
    }
    cost.time = start.elapsed();

    for (side, answers) in answers.iter().enumerate() {
        assert_same(answers.iter().flat_map(|answer| &answer.ours).map(|item| &item[..]), own[side]);
        assert_same(answers.iter().flat_map(|answer| &answer.theirs).map(|item| &item[..]), own[1 - side]);
    }
    cost
}

/// Negentropy's storage of some items that are shared, and some `own` ones. Those are the newest if `are_newest`.
pub fn storage(shared: &[Item], own: &[Item], are_newest: bool) -> NegentropyStorageVector {
    let mut storage = NegentropyStorageVector::with_capacity(shared.len() + own.len());
    // Times of few bits make the shortest bounds.
    let time = |item: &Item| u64::from(u32::from_be_bytes([0, item[0], item[1], item[2]]));
    let own_time = |item: &Item| time(item) + if are_newest { 1 << 24 } else { 0 };
    shared.iter().for_each(|item| storage.insert(time(item), Id::from_byte_array(*item)).unwrap());
    own.iter().for_each(|item| storage.insert(own_time(item), Id::from_byte_array(*item)).unwrap());
    storage.seal().unwrap();
    storage
}

/// Only the first side learns the difference.
pub fn by_negentropy(storages: &[NegentropyStorageVector; 2], own: [&[Item]; 2]) -> Cost {
    let mut cost = Cost::default();
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    let start = Instant::now();
    let [mut client, mut server] =
        storages.each_ref().map(|storage| Negentropy::borrowed(storage, 0).unwrap());
    let mut message = Some(client.initiate().unwrap());
    while let Some(query) = message {
        let response = server.reconcile(&query).unwrap();
        cost.bytes += query.len() + response.len();
        cost.messages += 2;
        message = client.reconcile_with_ids(&response, &mut ours, &mut theirs).unwrap();
    }
    cost.time = start.elapsed();
    assert_same(ours.iter().map(|id| &id.as_bytes()[..]), own[0]);
    assert_same(theirs.iter().map(|id| &id.as_bytes()[..]), own[1]);
    cost
}

fn assert_same<'a>(found: impl Iterator<Item = &'a [u8]>, expected: &[Item]) {
    let (mut found, mut expected) =
        (Vec::from_iter(found), Vec::from_iter(expected.iter().map(|item| &item[..])));
    found.sort_unstable();
    found.dedup();
    expected.sort_unstable();
    assert!(found == expected, "a wrong difference was reported");
}
