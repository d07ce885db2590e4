//! `sync` beside `rbsr` and a `BTreeSet`. It prints the tables of `docs/sync.md`.
//!
//! `cargo bench --bench sync -- [speed | set]...` picks among them. Every exchange checks its answer.

mod exchange;
mod set;
mod speed;

fn main() {
    let named = Vec::from_iter(std::env::args().skip(1).filter(|word| !word.starts_with('-')));
    let tables: [(&str, fn()); 2] = [("speed", speed::print), ("set", set::print)];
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

fn median<T: PartialOrd>(values: impl IntoIterator<Item = T>) -> T {
    let mut values = Vec::from_iter(values);
    values.sort_by(|a, b| a.partial_cmp(b).unwrap());
    values.swap_remove(values.len() / 2)
}
