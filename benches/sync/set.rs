//! The time and the memory of a set of 10⁶ items of 32 bytes, beside a `BTreeSet<Vec<u8>>`.

use std::collections::BTreeSet;
use std::time::Instant;

use fastrand::Rng;
use xorsketch::sync::Set;

use crate::exchange::{Item, random_items};
use crate::{figure, heading, median, target};

const ITEMS: usize = 1_000_000;
const ROUNDS: usize = 5;

trait Contender: Default {
    fn all_at_once(items: &[Item]) -> Self;
    fn add(&mut self, item: &Item) -> bool;
    fn take(&mut self, item: &Item) -> bool;
    fn count(&self) -> usize;
}

impl Contender for Set {
    fn all_at_once(items: &[Item]) -> Self {
        items.iter().collect()
    }
    fn add(&mut self, item: &Item) -> bool {
        self.insert(item)
    }
    fn take(&mut self, item: &Item) -> bool {
        self.remove(item)
    }
    fn count(&self) -> usize {
        self.iter().count()
    }
}

impl Contender for BTreeSet<Vec<u8>> {
    fn all_at_once(items: &[Item]) -> Self {
        items.iter().map(|item| item.to_vec()).collect()
    }
    fn add(&mut self, item: &Item) -> bool {
        self.insert(item.to_vec())
    }
    fn take(&mut self, item: &Item) -> bool {
        self.remove(&item[..])
    }
    fn count(&self) -> usize {
        self.len()
    }
}

/// Each figure of [`measure`], and the most that ours may be over the `BTreeSet`'s.
const FIGURES: [(&str, Option<f64>); 6] = [
    ("`insert_all` beside `collect`, ns", Some(0.5)),
    ("`insert`, ns", Some(1.25)),
    ("`remove`, ns", None),
    ("bytes after `insert_all`", Some(1.25)),
    ("bytes after each `insert`", Some(1.25)),
    ("most bytes while nine tenths are removed", Some(1.25)),
];

pub fn print() {
    let random = random_items(ITEMS, &mut Rng::with_seed(3));
    let mut prefixed = random.clone();
    prefixed.iter_mut().for_each(|item| item[..18].copy_from_slice(b"orders/2026-12-25/"));
    let [random, prefixed] = [random, prefixed].map(|items| {
        Vec::from_iter((0..ROUNDS).map(|_| [measure::<Set>(&items), measure::<BTreeSet<Vec<u8>>>(&items)]))
    });
    heading(&["for each item", "`Set`", "`BTreeSet`", "ratio", "with a shared prefix", "target"]);
    for (at, (name, most)) in FIGURES.into_iter().enumerate() {
        let ratios =
            [&random, &prefixed].map(|rounds| median(rounds.iter().map(|[set, tree]| set[at] / tree[at])));
        let [set, tree] =
            [0, 1].map(|contender| figure(median(random.iter().map(|round| round[contender][at]))));
        let most =
            most.map(|most| target(most, ratios.iter().all(|&ratio| ratio <= most))).unwrap_or_default();
        println!("| {name} | {set} | {tree} | {} | {} | {most} |", figure(ratios[0]), figure(ratios[1]));
    }
}

fn measure<C: Contender>(items: &[Item]) -> [f64; 6] {
    let nanos_each = |start: Instant, count: usize| start.elapsed().as_nanos() as f64 / count as f64;
    let before = bytes_in_use();
    let bytes_each = |count: usize| (bytes_in_use() - before) / count as f64;

    let start = Instant::now();
    let set = C::all_at_once(items);
    let (bulk_nanos, bulk_bytes) = (nanos_each(start, ITEMS), bytes_each(ITEMS));
    assert_eq!(set.count(), ITEMS);
    drop(set);

    let start = Instant::now();
    let mut set = C::default();
    assert!(items.iter().all(|item| set.add(item)));
    let (insert_nanos, insert_bytes) = (nanos_each(start, ITEMS), bytes_each(ITEMS));

    let (mut left, mut remove_nanos, mut most_bytes) = (ITEMS, 0.0, 0.0_f64);
    for doomed in items[ITEMS / 10..].chunks(ITEMS / 40) {
        let start = Instant::now();
        assert!(doomed.iter().all(|item| set.take(item)));
        remove_nanos += nanos_each(start, ITEMS / 10 * 9);
        left -= doomed.len();
        most_bytes = most_bytes.max(bytes_each(left));
    }
    assert_eq!(set.count(), ITEMS / 10);
    [bulk_nanos, insert_nanos, remove_nanos, bulk_bytes, insert_bytes, most_bytes]
}

/// The blocks that the allocator has handed out, with their headers, and all that is mapped beside its heap.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn bytes_in_use() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let mapped = status.lines().find_map(|line| line.strip_prefix("VmData:")?.split_whitespace().next());
    // SAFETY: this only asks for numbers.
    let idle = unsafe { libc::mallinfo2() }.fordblks;
    mapped.unwrap().parse::<f64>().unwrap() * 1024.0 - idle as f64
}

/// Only glibc tells, so elsewhere the rows of memory have no ratio.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn bytes_in_use() -> f64 {
    0.0
}
