//! Every interleaving of the shared sketch's locks, with loom's in place of the standard library's.

use std::collections::BTreeSet;

use loom::sync::{self, Arc};
use loom::thread;

#[path = "../src/shared/stripes.rs"]
mod stripes;
use stripes::{Stripes, Table, lock};

type Set = BTreeSet<u8>;

impl Table<u8> for Set {
    fn apply(&mut self, keys: &[u8]) {
        for key in keys {
            if !self.remove(key) {
                self.insert(*key);
            }
        }
    }
}

/// The set that each table gives, with those keys toggled.
fn states(stripes: &Stripes<u8, Set>, keys: impl FnOnce(Vec<u8>) -> Vec<u8>) -> Vec<u8> {
    let halted = stripes.halt();
    assert_eq!(*halted.tables[0], *halted.tables[1]);
    let mut set = halted.tables[0].clone();
    set.apply(&keys(halted.pending()));
    set.into_iter().collect()
}

#[test]
fn a_snapshot_or_a_moment_never_shows_half_a_write() {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(3);
    model.check(|| {
        // Each writer's first replacement waits in its buffer, and a second one empties that.
        let stripes = Arc::new(Stripes::new(vec![Set::from([10, 20]); 2], 2, 4));
        let writers = [10, 20].map(|key: u8| {
            let stripes = Arc::clone(&stripes);
            thread::spawn(move || (key..key + 2).for_each(|old| stripes.write(usize::from(key / 10), &[old, old + 1])))
        });
        let journal = stripes.journal();
        let then = states(&stripes, |_| lock(&journal).clone());
        let now = states(&stripes, |pending| pending);
        assert!(matches!((&then[..], &now[..]), (&[a @ 10..=12, b @ 20..=22], &[c @ 10..=12, d @ 20..=22]) if a <= c && b <= d));

        writers.into_iter().for_each(|writer| writer.join().unwrap());
        assert_eq!(states(&stripes, |pending| pending), [12, 22]);
        assert_eq!(states(&stripes, |_| lock(&journal).clone()), then);
    });
}
