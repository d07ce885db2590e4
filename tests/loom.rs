//! Every interleaving of the shared sketch's locks, with loom's in place of the standard library's.

use std::collections::BTreeSet;

use loom::sync::{self, Arc};
use loom::thread;

#[path = "../src/shared/stripes.rs"]
mod stripes;
use stripes::{Journal, Stripes, Table, lock};

type Set = BTreeSet<u8>;

impl Table<u8> for Set {
    fn apply(&mut self, keys: &[u8]) {
        for key in keys {
            if !self.remove(key) {
                self.insert(*key);
            }
        }
    }

    fn copy(&self) -> Option<Self> {
        Some(self.clone())
    }
}

/// The set as it is now, and as the journal has it.
fn states(stripes: &Stripes<u8, Set>, journal: &sync::Mutex<Journal<u8, Set>>) -> [Vec<u8>; 2] {
    let halted = stripes.halt().unwrap();
    let tables = halted.tables();
    assert_eq!(tables[0], tables[1]);
    let toggled = |keys: &[u8]| {
        let mut set = tables[0].clone();
        set.apply(keys);
        Vec::from_iter(set)
    };
    let then = match &*lock(journal) {
        Journal::Keys(since) => toggled(since),
        Journal::Frozen(then) => Vec::from_iter(then.clone()),
        Journal::Lost => panic!("memory is not short"),
    };
    [toggled(&halted.pending), then]
}

#[test]
fn a_snapshot_or_a_moment_never_shows_half_a_write() {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(2);
    model.check(|| {
        // Each writer's first replacement waits in its buffer, and a second one empties that. The journal has room
        // for one buffer, and freezes at the next.
        let start = Set::from([10, 20]);
        let stripes = Arc::new(Stripes::new(start.clone(), vec![start], 2, 4, 6));
        let writers = [10, 20].map(|key: u8| {
            let stripes = Arc::clone(&stripes);
            let replace = move |old: u8| stripes.write(usize::from(key / 10), &[old, old + 1]);
            thread::spawn(move || (key..key + 2).for_each(replace))
        });
        let journal = stripes.journal();
        let [now, then] = states(&stripes, &journal);
        assert!(matches!(then[..], [10..=12, 20..=22]) && matches!(now[..], [10..=12, 20..=22]));
        assert!(then[0] <= now[0] && then[1] <= now[1]);

        writers.into_iter().for_each(|writer| writer.join().unwrap());
        assert_eq!(states(&stripes, &journal), [vec![12, 22], then]);
    });
}
