//! The time of both sides, in turns with negentropy. Each round has new differences, and starts with empty caches.

use std::hint::black_box;
use std::time::Duration;

use fastrand::Rng;
use xorsketch::sync::Set;

use crate::exchange::{Item, Replicas, by_negentropy, exchange, random_items, storage};
use crate::{figure, grouped, heading, median, micros, target};

const ROUNDS: usize = 9;

/// The differences, and how many times as fast as negentropy an exchange is to be.
const TARGETS: [(usize, f64); 6] =
    [(0, 500.0), (10, 500.0), (100, 100.0), (1000, 50.0), (10_000, 20.0), (100_000, 5.0)];

/// The first bytes of a tenth of all items.
const TENTH: [[u8; 2]; 2] = [[0x40, 0], [0x59, 0x9a]];

pub fn print() {
    let mut rng = Rng::with_seed(2);
    let shared = random_items(1_000_000, &mut rng);
    let mut replicas = Replicas::new(&shared);
    heading(&[
        "differences",
        "µs",
        "negentropy, µs",
        "speed over it",
        "target",
        "from cold caches",
        "on a tenth of the set (1)",
    ]);
    for (differences, least) in TARGETS {
        let whole = contest(&mut replicas, &shared, differences, false, &mut rng);
        let range = contest(&mut replicas, &shared, differences, true, &mut rng);
        let speed = |rounds: &[[Duration; 3]], ours: usize| {
            median(rounds.iter().map(|round| round[2].div_duration_f64(round[ours])))
        };
        println!(
            "| {} | {} | {} | {}× | {} | {}× | {} |",
            grouped(differences),
            micros(median(whole.iter().map(|round| round[1]))),
            micros(median(whole.iter().map(|round| round[2]))),
            figure(speed(&whole, 1)),
            target(least, speed(&whole, 1) >= least),
            figure(speed(&whole, 0)),
            target(format!("{}×", figure(speed(&range, 1))), speed(&range, 1) >= 1.0),
        );
    }
    drop(replicas);

    let mut pairs = [100_000, 10_000_000].map(|items| Replicas::new(&random_items(items, &mut rng)));
    let rounds = Vec::from_iter((0..1001).map(|_| {
        let own = random_items(10, &mut rng);
        let own = [&own[..5], &own[5..]];
        pairs
            .each_mut()
            .map(|pair| pair.with_own(own, |sets| exchange(sets.each_ref().map(Set::all), own).time))
    }));
    let growth = median(rounds.iter().map(|[small, large]| large.div_duration_f64(*small)));
    println!(
        "\n10 differences among 10⁷ items take {}× their time among 10⁵ (target: {}).",
        figure(growth),
        target(2, growth <= 2.0)
    );
}

/// For each round: our time from cold caches, our time for the same exchange again, and negentropy's better of two.
fn contest(
    replicas: &mut Replicas,
    shared: &[Item],
    differences: usize,
    is_on_a_range: bool,
    rng: &mut Rng,
) -> Vec<[Duration; 3]> {
    let [from, to] = &TENTH;
    let is_within = |item: &Item| !is_on_a_range || (&from[..]..&to[..]).contains(&&item[..]);
    let shared = Vec::from_iter(shared.iter().copied().filter(is_within));
    let mut round = |_| {
        let candidates = std::iter::repeat_with(|| random_items(1, rng)[0]);
        let own = Vec::from_iter(candidates.filter(is_within).take(differences));
        let own = <[&[Item]; 2]>::from(own.split_at(differences / 2));
        // Negentropy has no scopes, so its storage holds just the range.
        let storages = own.map(|own| storage(&shared, own, false));
        let [cold, warm] = replicas.with_own(own, |sets| {
            let scopes =
                || sets.each_ref().map(|set| if is_on_a_range { set.range(from..to) } else { set.all() });
            empty_the_caches();
            [(); 2].map(|()| exchange(scopes(), own).time)
        });
        let [first, second] = [(); 2].map(|()| by_negentropy(&storages, own).time);
        [cold, warm, first.min(second)]
    };
    (0..ROUNDS).map(&mut round).collect()
}

fn empty_the_caches() {
    black_box(vec![1_u8; 128 << 20]);
}
