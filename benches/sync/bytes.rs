//! Bytes and messages, on 10⁶ items of 32 bytes.

use fastrand::Rng;
use xorsketch::sync::Set;

use crate::exchange::{Cost, Item, Replicas, by_negentropy, exchange, random_items, storage};
use crate::{figure, grouped, heading, target};

const ITEMS: usize = 1_000_000;
const LIMITS: [usize; 3] = [usize::MAX, 64 << 10, 1200];

/// The differences, and the exchanges that are run at that size.
const SIZES: [(usize, usize); 10] = [
    (0, 1),
    (1, 600),
    (10, 3000),
    (30, 1500),
    (100, 1500),
    (300, 1500),
    (1000, 900),
    (10_000, 300),
    (100_000, 102),
    (1_000_000, 3),
];

pub fn print() {
    let mut rng = Rng::with_seed(1);
    let shared = random_items(ITEMS, &mut rng);
    let mut replicas = Replicas::new(&shared);
    heading(&[
        "differences",
        "exchanges",
        "bytes beyond the items",
        "target",
        "messages",
        "target",
        "under 64 KB (1.15)",
        "under 1,200 (2)",
    ]);
    for (differences, runs) in SIZES {
        // In turn the offering side has half of the differing items, all of them, or none.
        let mut run = |number: usize| {
            let own = random_items(differences, &mut rng);
            let own = <[&[Item]; 2]>::from(own.split_at([differences / 2, differences, 0][number % 3]));
            // Limits take many more messages, so fewer runs tell as much.
            let limits = if number < 3.max(runs / 10) { &LIMITS[..] } else { &LIMITS[..1] };
            replicas.with_own(own, |sets| costs_under(limits, sets, own))
        };
        let costs = Vec::from_iter((0..runs).map(&mut run));
        let most_bytes = if differences == 0 { 340 } else { 22 * differences + 4096 };
        print_row(&grouped(differences), differences, most_bytes, &costs);
    }

    let empty = [Set::new(), replicas.0[1].clone()];
    let asking = costs_under(&LIMITS, &empty, [&[], &shared]);
    let [empty, full] = empty;
    let asked = costs_under(&LIMITS, &[full, empty], [&shared, &[]]);
    print_row("an empty replica", ITEMS, 2 * ITEMS, &[asking, asked]);

    println!();
    heading(&[
        "differences",
        "negentropy's bytes, scattered",
        "if only the newest differ",
        "ours, with the items",
    ]);
    for differences in [10, 100, 1000, 10_000, 100_000] {
        let own = random_items(differences, &mut rng);
        // A replica that has been away lacks the newest items, and has none of its own.
        let (scattered, missed) = (<[&[Item]; 2]>::from(own.split_at(differences / 2)), [&[][..], &own]);
        let peer = |own: [&[Item]; 2], are_newest| {
            grouped(by_negentropy(&own.map(|own| storage(&shared, own, are_newest)), own).bytes)
        };
        let ours = replicas.with_own(missed, |sets| exchange(sets.each_ref().map(Set::all), missed)).bytes;
        println!(
            "| {} | {} | {} | {} |",
            grouped(differences),
            peer(scattered, false),
            peer(missed, true),
            grouped(ours)
        );
    }
}

fn costs_under(limits: &[usize], sets: &[Set; 2], own: [&[Item]; 2]) -> Vec<Cost> {
    let under = |&limit: &usize| exchange(sets.each_ref().map(|set| set.all().with_limit(limit)), own);
    limits.iter().map(under).collect()
}

/// Each run has its cost with no limit, and perhaps those under the other limits.
fn print_row(name: &str, differences: usize, most_bytes: usize, runs: &[Vec<Cost>]) {
    let bytes =
        runs.iter().map(|run| run[0].bytes - differences * size_of::<Item>()).sum::<usize>() / runs.len();
    let (most_messages, percent) = if differences <= 10 { (3, 90.0) } else { (6, 99.0) };
    let within = runs.iter().filter(|run| run[0].messages <= most_messages).count();
    let share = 100.0 * within as f64 / runs.len() as f64;
    let growth = |limit: usize, most: f64| {
        let limited = || runs.iter().filter(|run| run.len() > limit);
        let total = |limit: usize| limited().map(|run| run[limit].bytes).sum::<usize>() as f64;
        target(format!("{}×", figure(total(limit) / total(0))), total(limit) <= most * total(0))
    };
    println!(
        "| {name} | {} | {} | {} | up to {most_messages} in {}% | {} | {} | {} |",
        grouped(runs.len()),
        grouped(bytes),
        target(grouped(most_bytes), bytes <= most_bytes),
        figure(share),
        target(format!("{percent}%"), share >= percent),
        growth(1, 1.15),
        growth(2, 2.0),
    );
}
