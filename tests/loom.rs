//! Every interleaving of the shared sketch's locks and atomics, with loom's in place of the standard library's.

use std::collections::BTreeSet;

use loom::sync::{self, Arc};
use loom::thread;

#[path = "../src/shared/journal.rs"]
mod journal;
#[path = "../src/shared/log.rs"]
mod log;
#[path = "../src/shared/stripes.rs"]
mod stripes;
use journal::{Journal, Table};
use stripes::{Sizes, Stripes, lock};

type Set = BTreeSet<u32>;

impl Table<u32> for Set {
    fn apply(&mut self, keys: &[u32]) {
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

fn check(run: fn()) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(2);
    model.check(run);
}

/// Two tables and two stripes. A batch is one replacement, and the journal has room for one.
fn stripes_of(start: &[u32], log_keys: usize) -> Arc<Stripes<u32, Set>> {
    let sizes = Sizes { stripes: 2, batch_keys: 2, log_keys, journal_keys: 2 };
    Arc::new(Stripes::new(vec![Set::from_iter(start.iter().copied()); 2], sizes))
}

fn spawn(stripes: &Arc<Stripes<u32, Set>>, work: fn(&Stripes<u32, Set>)) -> thread::JoinHandle<()> {
    let stripes = Arc::clone(stripes);
    thread::spawn(move || work(&stripes))
}

fn snapshot(stripes: &Stripes<u32, Set>, table: usize) -> Vec<u32> {
    Vec::from_iter(stripes.halt(table..table + 1).unwrap().tables()[0].clone())
}

/// The set as it is now, and as the journal has it.
fn states(stripes: &Stripes<u32, Set>, journal: &sync::Mutex<Journal<u32, Set>>) -> [Vec<u32>; 2] {
    let halted = stripes.halt(0..2).unwrap();
    let tables = halted.tables();
    assert_eq!(tables[0], tables[1]);
    let then = match &*lock(journal) {
        Journal::Keys(since) => {
            let mut set = tables[0].clone();
            set.apply(since);
            set
        }
        Journal::Frozen(then) => then.clone(),
        Journal::Lost => panic!("memory is not short"),
    };
    [Vec::from_iter(tables[0].clone()), Vec::from_iter(then)]
}

#[test]
fn a_snapshot_or_a_moment_never_shows_half_a_write() {
    check(|| {
        let stripes = stripes_of(&[10, 20], 2);
        let writers = [
            spawn(&stripes, |stripes| (10..12).for_each(|old| stripes.write(0, &[old, old + 1]))),
            // This is longer than a batch.
            spawn(&stripes, |stripes| stripes.write(1, &[20, 21, 21, 22])),
        ];
        let journal = stripes.journal();
        let [now, then] = states(&stripes, &journal);
        assert!(matches!(then[..], [10..=12, 20 | 22]) && matches!(now[..], [10..=12, 20 | 22]));
        assert!(then[0] <= now[0] && then[1] <= now[1]);

        writers.into_iter().for_each(|writer| writer.join().unwrap());
        assert_eq!(states(&stripes, &journal), [vec![12, 22], then]);
    });
}

#[test]
fn a_snapshot_that_has_a_write_has_those_that_came_before_it_on_other_stripes() {
    check(|| {
        let stripes = stripes_of(&[0], 2);
        let writer =
            spawn(&stripes, |stripes| (0..3).for_each(|old| stripes.write(old as usize, &[old, old + 1])));
        let (first, second) = (snapshot(&stripes, 1), snapshot(&stripes, 0));
        assert!(first.len() == 1 && second.len() == 1 && first <= second);
        writer.join().unwrap();
    });
}

#[test]
fn writers_of_one_stripe_pass_by_a_busy_table_and_overwrite_nothing_that_it_lacks() {
    check(|| {
        let stripes = stripes_of(&[10, 20], 4);
        let writers = [
            spawn(&stripes, |stripes| (10..13).for_each(|old| stripes.write(0, &[old, old + 1]))),
            spawn(&stripes, |stripes| stripes.write(0, &[20, 21])),
        ];
        assert!(matches!(snapshot(&stripes, 1)[..], [10..=13, 20..=21]));
        writers.into_iter().for_each(|writer| writer.join().unwrap());
        assert_eq!([snapshot(&stripes, 0), snapshot(&stripes, 1)], [[13, 21]; 2]);
    });
}
