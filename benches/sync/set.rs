//! The time, the pauses and the memory of a set of items of 40 bytes, beside a `BTreeSet<Vec<u8>>`.

use std::alloc::{GlobalAlloc, Layout, System};
use std::collections::BTreeSet;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use fastrand::Rng;
use xorsketch::sync::Set;

use crate::exchange::{Item, item};
use crate::{figure, heading, median};

const ITEMS: usize = 1_000_000;
const ROUNDS: usize = 3;

/// Pauses show in a larger set.
const PAUSE_ITEMS: usize = 5_000_000;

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

const FIGURES: [&str; 4] = [
    "`insert_all` beside `collect`, ns an item",
    "`insert`, ns",
    "`remove`, ns",
    "peak bytes an item, over all those",
];

pub fn print() {
    let row = |name: &str, order: &str, [set, tree]: [f64; 2]| {
        println!("| {name} | {order} | {} | {} | {} |", figure(set), figure(tree), figure(set / tree));
    };
    heading(&["figure", "order", "`Set`", "`BTreeSet`", "ratio"]);
    for (order, items) in [("rising", rising(ITEMS)), ("random", shuffled(ITEMS))] {
        let rounds = Vec::from_iter(
            (0..ROUNDS).map(|_| [measure::<Set>(&items), measure::<BTreeSet<Vec<u8>>>(&items)]),
        );
        for (at, name) in FIGURES.into_iter().enumerate() {
            row(name, order, [0, 1].map(|contender| median(rounds.iter().map(|round| round[contender][at]))));
        }
    }
    let items = shuffled(PAUSE_ITEMS);
    let pauses = [longest_write::<Set>(&items), longest_write::<BTreeSet<Vec<u8>>>(&items)];
    row("the longest write at 5 million items, µs", "random", pauses.map(|pause| pause.as_secs_f64() * 1e6));
}

fn rising(count: usize) -> Vec<Item> {
    (0..count as u64).map(item).collect()
}

fn shuffled(count: usize) -> Vec<Item> {
    let mut items = rising(count);
    Rng::with_seed(3).shuffle(&mut items);
    items
}

fn measure<C: Contender>(items: &[Item]) -> [f64; 4] {
    let nanos_each = |start: Instant| start.elapsed().as_nanos() as f64 / items.len() as f64;
    let before = IN_USE.load(Relaxed);
    PEAK.store(before, Relaxed);

    let start = Instant::now();
    let set = C::all_at_once(items);
    let bulk_nanos = nanos_each(start);
    assert_eq!(set.count(), items.len());
    drop(set);

    let (mut set, start) = (C::default(), Instant::now());
    assert!(items.iter().all(|item| set.add(item)));
    let (insert_nanos, start) = (nanos_each(start), Instant::now());
    assert!(items.iter().all(|item| set.take(item)));
    [bulk_nanos, insert_nanos, nanos_each(start), (PEAK.load(Relaxed) - before) as f64 / items.len() as f64]
}

/// Of inserting each item, and then removing each.
fn longest_write<C: Contender>(items: &[Item]) -> Duration {
    let (mut set, mut longest) = (C::default(), Duration::ZERO);
    for write in [C::add, C::take] {
        for item in items {
            let start = Instant::now();
            assert!(write(&mut set, item));
            longest = longest.max(start.elapsed());
        }
    }
    longest
}

static IN_USE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

/// The system's allocator, with a count of its blocks as glibc sizes them.
struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count(freed: usize, taken: usize) {
    let block = |bytes: usize| if bytes == 0 { 0 } else { (bytes + 8).next_multiple_of(16).max(32) };
    let change = block(taken).wrapping_sub(block(freed));
    let in_use = IN_USE.fetch_add(change, Relaxed).wrapping_add(change);
    if in_use > PEAK.load(Relaxed) {
        PEAK.store(in_use, Relaxed);
    }
}

// SAFETY: each call goes to the system's allocator as it is.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(0, layout.size());
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        count(layout.size(), bytes);
        // SAFETY: as above.
        unsafe { System.realloc(block, layout, bytes) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(layout.size(), 0);
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }
}
