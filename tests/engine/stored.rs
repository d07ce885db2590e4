//! A stored set, and all that can go wrong with its pages. `src/sync/model.rs` checks it against a model.

use std::cell::Cell;
use std::collections::BTreeMap;

use xorsketch::Secret;
use xorsketch::sync::{Answer, Set, Store, StoreError, StoreMut, StoredSet};
use xxhash_rust::xxh3::xxh3_64;

use crate::sync::{numbered, set_of};

#[derive(Clone, Default, PartialEq)]
struct Table {
    pages: BTreeMap<Vec<u8>, Vec<u8>>,
    reads: Cell<usize>,
    /// It fails from this read on.
    breaks_at: Option<usize>,
}

type Outcome<T> = Result<T, StoreError<&'static str>>;

impl Store for Table {
    type Error = &'static str;

    fn get(&self, key: &[u8]) -> Result<Option<Vec<u8>>, Self::Error> {
        let read = self.reads.replace(self.reads.get() + 1);
        if self.breaks_at.is_some_and(|at| read >= at) {
            Err("broken")
        } else {
            Ok(self.pages.get(key).cloned())
        }
    }
}

impl StoreMut for Table {
    fn put(&mut self, key: &[u8], value: &[u8]) -> Result<(), Self::Error> {
        self.pages.insert(key.to_vec(), value.to_vec());
        Ok(())
    }

    fn delete(&mut self, key: &[u8]) -> Result<(), Self::Error> {
        self.pages.remove(key);
        Ok(())
    }
}

fn table_of(numbers: impl IntoIterator<Item = u32>) -> Table {
    let mut table = Table::default();
    StoredSet::open(&mut table).unwrap().insert_all(numbered(numbers)).unwrap();
    table
}

fn verify(table: &Table) -> Outcome<()> {
    StoredSet::open(table)?.verify(|_, _| {})
}

/// What the stored set sends and learns in an exchange that `peer` starts.
fn sync_with(table: &Table, peer: &Set) -> Outcome<[Vec<Vec<u8>>; 2]> {
    let (mut message, mut lists) = (Some(peer.all().offer()), [Vec::new(), Vec::new()]);
    while let Some(bytes) = message {
        let Answer { reply, ours, theirs, .. } = StoredSet::open(table)?.all().answer(&bytes)?;
        lists[0].extend(ours);
        lists[1].extend(theirs);
        message = reply.and_then(|reply| peer.all().answer(&reply).unwrap().reply);
    }
    Ok(lists.map(crate::sorted))
}

/// The first and the last key of each kind.
fn some_keys(table: &Table) -> Vec<Vec<u8>> {
    let of_kind = |kind: u8| table.pages.keys().filter(move |key| key[0] == kind).cloned();
    b"hlbsi"
        .iter()
        .flat_map(|&kind| [of_kind(kind).next().unwrap(), of_kind(kind).next_back().unwrap()])
        .collect()
}

#[test]
fn each_fault_of_a_page_has_its_error_and_never_gives_a_wrong_answer() {
    let (table, other) = (table_of(0..2500), table_of(0..2500));
    let peer = set_of((0..2510).filter(|number| number % 25 != 0));
    let right = sync_with(&table, &peer).unwrap();
    assert!(right == [numbered((0..2500).step_by(25)), numbered(2501..2510)]);
    for key in some_keys(&table) {
        let changed = |value: Option<Vec<u8>>| {
            let mut changed = table.clone();
            changed.pages.remove(&key);
            changed.pages.extend(value.map(|value| (key.clone(), value)));
            assert!(sync_with(&changed, &peer).ok().is_none_or(|lists| lists == right));
            verify(&changed).unwrap_err()
        };
        let value = &table.pages[&key];
        let mut flipped = value.clone();
        flipped[value.len() / 2] ^= 1;
        assert!(matches!(changed(None), StoreError::MissingPage(_)));
        assert!(matches!(changed(Some(flipped)), StoreError::DamagedPage(_)));
        assert!(matches!(changed(Some(value[..value.len() - 1].to_vec())), StoreError::DamagedPage(_)));
        assert!(matches!(changed(Some(other.pages[&key].clone())), StoreError::ForeignPage(_)));
    }
}

#[test]
fn a_lost_index_hides_no_item() {
    let mut table = table_of(0..300);
    table.pages.retain(|key, _| key[0] != b'i');
    let (set, peer) = (StoredSet::open(&table).unwrap(), set_of(1..299));
    let (mut message, mut learned) = (Some(set.all().offer().unwrap()), Vec::new());
    while let Some(bytes) = message {
        let answer = peer.all().answer(&bytes).unwrap();
        learned.extend(answer.theirs);
        message = answer.reply.and_then(|reply| set.all().answer(&reply).unwrap().reply);
    }
    assert_eq!(crate::sorted(learned), numbered([0, 299]));
}

#[test]
fn a_page_from_an_earlier_time_is_foreign() {
    let earlier = table_of(0..2500);
    let mut table = earlier.clone();
    StoredSet::open(&mut table).unwrap().insert("orders/2026-12-25/00000000000700+").unwrap();
    let stale = Vec::from_iter(earlier.pages.iter().filter(|&(key, value)| table.pages[key] != *value));
    assert!(stale.len() >= 6);
    for (key, value) in stale {
        let mut mixed = table.clone();
        mixed.pages.insert(key.clone(), value.clone());
        assert!(matches!(verify(&mixed), Err(StoreError::ForeignPage(_))));
        let lists = sync_with(&mixed, &set_of(100..2500));
        assert!(lists.ok().is_none_or(|[ours, theirs]| ours.len() == 101 && theirs.is_empty()));
    }
}

/// The check is made to agree, so that the content itself is read.
#[test]
fn no_content_of_a_page_causes_a_panic() {
    let (table, peer, mut rng) = (table_of(0..2500), set_of(40..2510), fastrand::Rng::with_seed(1));
    let mut refusals = 0;
    for key in some_keys(&table).iter().cycle().take(300) {
        let mut changed = table.clone();
        let value = changed.pages.get_mut(key).unwrap();
        let end = value.len() - 8;
        value[rng.usize(..(end - 4).min(1200))] = [0, 1, 0xff, rng.u8(..)][rng.usize(..4)];
        let check = xxh3_64(&value[..end]).to_le_bytes();
        value[end..].copy_from_slice(&check);
        refusals += usize::from(verify(&changed).is_err());
        let _ = StoredSet::open(&mut changed).and_then(|mut set| {
            set.all().answer(&peer.all().expecting(100).offer()).map(drop)?;
            set.insert_all(numbered(2490..2600))?;
            set.remove(&numbered([0])[0])
        });
    }
    assert!(refusals > 150, "{refusals}");
}

#[test]
fn another_format_or_secret_is_named() {
    let mut table = table_of(0..10);
    let secret = Secret::new([1; 16]);
    assert_eq!(StoredSet::open_with_secret(&table, &secret).unwrap_err(), StoreError::OtherSecret);
    table.pages.get_mut(&b"h\0\0\0\0\0\0\0\0"[..]).unwrap()[4] = 2;
    assert_eq!(verify(&table), Err(StoreError::NewerFormat(2)));
}

#[test]
fn the_stores_error_comes_back_as_it_is_and_nothing_is_written() {
    let table = table_of(0..2500);
    for at in 0..20 {
        let mut broken = Table { breaks_at: Some(at), reads: 0.into(), ..table.clone() };
        let outcome = StoredSet::open(&mut broken).and_then(|mut set| set.insert_all(numbered(2500..2600)));
        assert!(outcome == Err(StoreError::Store("broken")) && broken.pages == table.pages);
    }
}

#[test]
fn reads_follow_the_difference_and_removals_give_their_pages_back() {
    let mut table = table_of(0..5000);
    table.reads.set(0);
    StoredSet::open(&table).unwrap();
    assert_eq!(table.reads.get(), 1);
    sync_with(&table, &set_of(5..5000)).unwrap();
    assert!(table.reads.get() < 30, "{}", table.reads.get());

    let mut set = StoredSet::open(&mut table).unwrap();
    let mut steps = Vec::new();
    set.verify(|done, total| steps.push((done, total))).unwrap();
    assert!(steps.len() > 50 && steps.is_sorted() && steps.last() == Some(&(5000, 5000)));
    assert!(numbered(0..5000).iter().all(|item| set.remove(item).unwrap()));
    assert!(set.is_empty().unwrap() && table.pages.len() == 2);
}

/// The file has each key, the length of its value in 4 bytes, and the value.
#[test]
fn the_frozen_set_opens_syncs_and_takes_writes() {
    let items = |numbers: std::ops::Range<u32>| numbers.map(|number| format!("{number:04}"));
    let (mut table, mut rest) = (Table::default(), include_bytes!("../frozen/stored-set").as_slice());
    while let Some(key) = rest.split_off(..9) {
        let len = u32::from_le_bytes(rest.split_off(..4).unwrap().try_into().unwrap());
        table.put(key, rest.split_off(..len as usize).unwrap()).unwrap();
    }
    assert_eq!(table.pages[&b"h\0\0\0\0\0\0\0\0"[..]][..6], *b"\x89XST\x01\x02");
    verify(&table).unwrap();
    assert!(sync_with(&table, &Set::from_iter(items(0..2000))).unwrap().iter().all(Vec::is_empty));

    let mut set = StoredSet::open(&mut table).unwrap();
    set.insert_all(items(2000..2200)).unwrap();
    assert!(items(0..200).all(|item| set.remove(item).unwrap()));
    assert_eq!(set.all().offer().unwrap(), Set::from_iter(items(200..2200)).all().offer());
    verify(&table).unwrap();
}
