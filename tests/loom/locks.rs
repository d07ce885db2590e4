//! Every interleaving of the shared sketch's locks and atomics, with loom's in place of the standard library's.

use loom::sync::{self, Arc};
use loom::thread;

#[path = "../../src/shared/copy.rs"]
mod copy;
#[path = "../../src/shared/journal.rs"]
mod journal;
#[path = "../../src/shared/log.rs"]
mod log;
#[path = "../../src/shared/stripes.rs"]
mod stripes;
use copy::Table;
use stripes::{Bookmark, Sizes, Stripes};

/// Key `k` is a bit of bucket `k % 2`, so that a replacement spans both pieces of a copy.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Set([u32; 2]);

impl Set {
    fn keys(self) -> Vec<u32> {
        Vec::from_iter((0..32).filter(|key| (self.0[0] | self.0[1]) >> key & 1 == 1))
    }
}

impl Table<u32> for Set {
    type Error = ();

    fn apply(&mut self, keys: &[u32]) {
        self.apply_from(0, keys);
    }

    fn apply_from(&mut self, first: usize, keys: &[u32]) {
        for &key in keys.iter().filter(|&&key| key as usize % 2 >= first) {
            self.0[key as usize % 2] ^= 1 << key;
        }
    }

    fn bucket_count(&self) -> usize {
        2
    }

    fn blank(&self, _: usize) -> Result<Self, ()> {
        Ok(Self::default())
    }

    fn fold_piece(&self, copy: &mut Self, first: usize, _: usize) -> usize {
        copy.0[first] ^= self.0[first];
        first + 1
    }
}

fn check(run: fn()) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(2);
    model.check(run);
}

/// Two tables and two stripes. A batch is one replacement, and the journal has room for one.
fn stripes_of(start: &[u32], log_keys: usize) -> Arc<Stripes<u32, Set>> {
    let sizes =
        Sizes { stripes: 2, batch_keys: 2, log_keys, journal_keys: 2, piece_buckets: 1, buckets_per_key: 1 };
    let mut table = Set::default();
    table.apply(start);
    Arc::new(Stripes::new(vec![table; 2], sizes))
}

fn spawn(stripes: &Arc<Stripes<u32, Set>>, work: fn(&Stripes<u32, Set>)) -> thread::JoinHandle<()> {
    let stripes = Arc::clone(stripes);
    thread::spawn(move || work(&stripes))
}

fn snapshot(stripes: &Stripes<u32, Set>, table: usize) -> Vec<u32> {
    let bookmark = stripes.halt(table..table + 1).unwrap().start_copy(table, 2).unwrap();
    stripes.finish(&bookmark).unwrap().keys()
}

/// The set as it is now, and as the journal has it. A journal that has gone over to a copy can be read once.
fn states(stripes: &Stripes<u32, Set>, bookmark: &Bookmark<u32, Set>) -> [Vec<u32>; 2] {
    let halted = stripes.halt(0..2).unwrap();
    let now = *halted.tables()[0];
    assert_eq!(now, *halted.tables()[1]);
    let since = bookmark.keys_since();
    drop(halted);
    let mut then = now;
    match since {
        Some(since) => since.iter().for_each(|keys| then.apply(keys)),
        None => then = stripes.finish(bookmark).unwrap(),
    }
    [now.keys(), then.keys()]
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
        let halted = stripes.halt(0..1).unwrap();
        let at_the_start = halted.tables()[0].keys();
        let [now, then] = states(&stripes, &halted.start_journal(0));
        assert_eq!(then, at_the_start);
        assert!(matches!(then[..], [10..=12, 20 | 22]) && matches!(now[..], [10..=12, 20 | 22]));
        assert!(then[0] <= now[0] && then[1] <= now[1]);

        writers.into_iter().for_each(|writer| writer.join().unwrap());
        assert_eq!([snapshot(&stripes, 0), snapshot(&stripes, 1)], [[12, 22]; 2]);
    });
}

#[test]
fn writers_finish_the_copy_of_an_idle_moment() {
    check(|| {
        let stripes = stripes_of(&[10, 20], 2);
        let writers = [
            spawn(&stripes, |stripes| (10..13).for_each(|old| stripes.write(0, &[old, old + 1]))),
            spawn(&stripes, |stripes| stripes.write(1, &[20, 21, 21, 22])),
        ];
        let halted = stripes.halt(0..1).unwrap();
        let at_the_start = halted.tables()[0].keys();
        let bookmark = halted.start_journal(0);
        writers.into_iter().for_each(|writer| writer.join().unwrap());
        assert_eq!(states(&stripes, &bookmark), [vec![13, 22], at_the_start]);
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
