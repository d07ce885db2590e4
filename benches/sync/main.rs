//! `sync` beside negentropy and a `BTreeSet`. It prints each figure beside its target, as the tables of `docs/sync.md`.
//!
//! `cargo bench --bench sync -- [bytes | speed | set]...` picks among them. Every exchange checks its answer.

mod bytes;
mod exchange;
mod set;
mod speed;

use std::time::Duration;

fn main() {
    let named = Vec::from_iter(std::env::args().skip(1).filter(|word| !word.starts_with('-')));
    let tables: [(&str, fn()); 3] = [("bytes", bytes::print), ("speed", speed::print), ("set", set::print)];
    for (name, print) in tables {
        if named.is_empty() || named.iter().any(|word| word == name) {
            println!("<!-- sync_{name} -->");
            print();
            println!("<!-- end -->");
        }
    }
}

fn heading(cells: &[&str]) {
    println!("| {} |\n|{}", cells.join(" | "), "---|".repeat(cells.len()));
}

/// A target, marked if it is missed.
fn target(target: impl std::fmt::Display, is_met: bool) -> String {
    if is_met { target.to_string() } else { format!("{target}, **missed**") }
}

/// A whole number with commas.
fn grouped(number: usize) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// A number to about three digits.
fn figure(number: f64) -> String {
    match number {
        ..10.0 => format!("{number:.2}"),
        10.0..100.0 => format!("{number:.1}"),
        _ => grouped(number.round() as usize),
    }
}

fn micros(time: Duration) -> String {
    figure(time.as_secs_f64() * 1e6)
}

fn median<T: PartialOrd>(values: impl IntoIterator<Item = T>) -> T {
    let mut values = Vec::from_iter(values);
    values.sort_by(|a, b| a.partial_cmp(b).unwrap());
    values.swap_remove(values.len() / 2)
}
