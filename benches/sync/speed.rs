//! The time, the bytes and the messages of an exchange on 10⁶ items, in turns with the peer.

use std::time::{Duration, Instant};

use fastrand::Rng;
use xorsketch::sync::Set;

use crate::exchange::{Item, Run, Tree, by_ranges, by_sync, item, words};
use crate::{figure, grouped, heading};

/// Both sides have the even times below twice this.
const ITEMS: u64 = 1_000_000;
const ROUNDS: usize = 7;

#[derive(Clone, Copy)]
enum Pattern {
    Scattered,
    /// The offering side lacks the newest items.
    Behind,
    Ahead,
    BothNew,
}

const CASES: [(Pattern, &str, &[u64]); 4] = [
    (Pattern::Scattered, "scattered", &[0, 10, 100, 1000, 10_000, 100_000]),
    (Pattern::Behind, "newest, on the answering side", &[100, 10_000, 100_000]),
    (Pattern::Ahead, "newest, on the offering side", &[100, 10_000]),
    (Pattern::BothNew, "newest, on both sides", &[100, 10_000]),
];

pub fn print() {
    let shared = || (0..ITEMS).map(|number| item(2 * number));
    let mut sets = [(); 2].map(|()| Set::from_iter(shared()));
    let mut trees = [(); 2].map(|()| Tree::from_sorted_iter(shared().map(|item| (words(&item), ()))));
    let mut rng = Rng::with_seed(1);
    heading(&[
        "differences",
        "µs",
        "speed over `rbsr`",
        "on the newest tenth",
        "bytes beyond the items (`rbsr`)",
        "messages (`rbsr`)",
        "bytes under a limit of 1,000",
    ]);
    for (pattern, name, counts) in CASES {
        for &count in counts {
            let [(whole, tight), (tenth, _)] = [0, ITEMS / 10 * 9].map(|first| {
                let own = differences(pattern, first, count, &mut rng);
                race(&mut sets, &mut trees, first, &own)
            });
            let speed = |[ours, theirs]: &[Best; 2]| figure(theirs.time.div_duration_f64(ours.time));
            let [bytes, their_bytes] =
                whole.each_ref().map(|best| best.run.bytes - count as usize * size_of::<Item>());
            println!(
                "| {} {name} | {} | {}× | {}× | {} ({}) | {} ({}) | {}× |",
                grouped(count as usize),
                figure(whole[0].time.as_secs_f64() * 1e6),
                speed(&whole),
                speed(&tenth),
                grouped(bytes),
                grouped(their_bytes),
                whole[0].run.messages,
                whole[1].run.messages,
                figure(tight as f64 / whole[0].run.bytes as f64),
            );
        }
    }
}

/// The items that only each side has, among those from number `first` on.
fn differences(pattern: Pattern, first: u64, count: u64, rng: &mut Rng) -> [Vec<Item>; 2] {
    let mut own = [Vec::new(), Vec::new()];
    for number in 0..count {
        let (stride, newest) = ((ITEMS - first) / count, 2 * ITEMS + number);
        let (side, time) = match pattern {
            Pattern::Scattered => (rng.usize(..2), 2 * (first + number * stride + rng.u64(..stride)) + 1),
            Pattern::Behind => (1, newest),
            Pattern::Ahead => (0, newest),
            Pattern::BothNew => (rng.usize(..2), newest),
        };
        own[side].push(item(time));
    }
    own
}

struct Best {
    time: Duration,
    run: Run,
}

/// Our best run and the peer's, and our bytes under the least limit.
fn race(sets: &mut [Set; 2], trees: &mut [Tree; 2], first: u64, own: &[Vec<Item>; 2]) -> ([Best; 2], usize) {
    for side in 0..2 {
        sets[side].insert_all(&own[side]);
        own[side].iter().for_each(|item| _ = trees[side].insert(words(item), ()));
    }
    let from = item(2 * first);
    let scopes = || sets.each_ref().map(|set| if first == 0 { set.all() } else { set.range(&from[..8]..) });
    let mut best = [(); 2].map(|()| Best { time: Duration::MAX, run: Run::default() });
    for turn in 0..3 * ROUNDS {
        let start = Instant::now();
        let mut run = if turn % 3 == 0 { by_sync(scopes()) } else { by_ranges(trees, &from, turn % 3 == 1) };
        let (time, best) = (start.elapsed(), &mut best[usize::from(turn % 3 > 0)]);
        run.check(own);
        if time < best.time {
            *best = Best { time, run };
        }
    }
    let mut tight = by_sync(scopes().map(|scope| scope.with_limit(1000)));
    tight.check(own);
    for side in 0..2 {
        for item in &own[side] {
            assert!(sets[side].remove(item) && trees[side].remove(&words(item)).is_some());
        }
    }
    (best, tight.bytes)
}
