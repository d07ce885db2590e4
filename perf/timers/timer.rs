//! For each line of standard input, loads two sets and syncs them. `perf/languages.py` says what it prints.

use std::time::Instant;

use xorsketch::sync::Set;

const ITEM_BYTES: usize = 32;
const ONE_SIDED: usize = 50;
const OFFSETS: usize = 20;
const REPEATS: usize = 200;

fn main() {
    let bytes = std::fs::read(std::env::var("ITEMS").unwrap()).unwrap();
    let all = Vec::from_iter(bytes.chunks(ITEM_BYTES));
    let (own, shared) = all.split_at(2 * ONE_SIDED * OFFSETS);
    for _ in std::io::stdin().lines() {
        let start = Instant::now();
        let mut sets = [Set::from_iter(shared), Set::from_iter(shared)];
        let loading = start.elapsed().as_secs_f64() / 2.0;

        let (mut syncing, mut found) = (0.0, 0);
        for own in own.chunks(2 * ONE_SIDED) {
            sets.iter_mut().zip(own.chunks(ONE_SIDED)).for_each(|(set, own)| set.insert_all(own));
            let start = Instant::now();
            for _ in 0..REPEATS {
                let (mut message, mut side) = (Some(sets[0].all().offer()), 1);
                while let Some(bytes) = message {
                    let answer = sets[side].all().answer(&bytes).unwrap();
                    found += answer.theirs.len();
                    (message, side) = (answer.reply, 1 - side);
                }
            }
            syncing += start.elapsed().as_secs_f64();
            sets.iter_mut().for_each(|set| set.insert_all(own));
        }
        println!("{loading} {} {}", syncing / (OFFSETS * REPEATS) as f64, found / (OFFSETS * REPEATS));
    }
}
