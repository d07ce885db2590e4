//! The keys of a difference: how many copies each side has, and of which records.

use super::collector::Intake;
use super::difference::{Item, Origin};
use super::pair::Pair;
use super::spellings::Spellings;
use crate::input::{Recipe, Tally};
use crate::job::Result;
use crate::record::{Records, Sorted, Sorter};
use crate::side::{self, Keying};

/// Every way to share out this many keys between two sketches is tried.
const MAX_SIGNED_KEYS: usize = 20;

/// Pairs of copies that are known to differ are kept out of the sketch, up to this size.
const MAX_KNOWN_BYTES: usize = 64 << 20;

pub(super) struct Copies {
    packed: Vec<u8>,
    width: usize,
    entries: Vec<Entry>,
    /// Both sides' records, in the order of the keys, and whether they are sets.
    found: Option<(Sorted, bool)>,
}

struct Entry {
    index: usize,
    /// How many differing words have this key, and the lowest number in them.
    words: u64,
    lowest: u64,
    copies: [u64; 2],
}

impl Copies {
    pub(super) fn of_words(words: &[u8], keying: Keying, recipe: &Recipe) -> Self {
        let width = recipe.key_bytes();
        let split = |word| if keying.word_bytes(width) == width { (word, 0) } else { side::narrow(word) };
        let mut words: Vec<(&[u8], u64)> = words.chunks_exact(keying.word_bytes(width)).map(split).collect();
        if keying.word_bytes(width) != width {
            words.sort_unstable();
        }
        let (mut packed, mut entries) = (Vec::new(), Vec::new());
        for (index, run) in words.chunk_by(|a, b| a.0 == b.0).enumerate() {
            packed.extend_from_slice(run[0].0);
            entries.push(Entry { index, words: run.len() as u64, lowest: run[0].1, copies: [0; 2] });
        }
        Self { packed, width, entries, found: Default::default() }
    }

    fn key(&self, entry: &Entry) -> &[u8] {
        &self.packed[entry.index * self.width..][..self.width]
    }

    pub(super) fn len(&self) -> u64 {
        self.entries.len() as u64
    }

    /// Reads the data again for the records behind the keys.
    pub(super) fn find(&mut self, pair: &mut Pair, keying: Keying) -> Result<()> {
        if self.entries.is_empty() {
            return Ok(());
        }
        let sorter = Sorter::new(&pair.job);
        pair.both(|at, side| side.find(&self.packed, at, &sorter))?;
        let (found, as_sets) = self.found.insert((sorter.finish()?, keying == Keying::Distinct));
        let (mut found, mut spellings) = (found.read()?, Spellings::default());
        for entry in &mut self.entries {
            spellings.take(&mut found, entry.index as u64, *as_sets)?;
            entry.copies = spellings.copies();
        }
        Ok(())
    }

    /// What these keys add to A's tally, less what they add to B's.
    pub(super) fn gap(&self) -> Tally {
        let of =
            |entry: &Entry| Tally::of_copies(self.key(entry), entry.copies[0].wrapping_sub(entry.copies[1]));
        self.entries.iter().map(of).fold(Tally::default(), Tally::plus)
    }

    /// Drops the keys whose copies differ by an odd number.
    pub(super) fn keep_even(&mut self) {
        self.entries.retain(|entry| entry.copies[0] % 2 == entry.copies[1] % 2);
    }

    /// The words of [`Keying::Pairs`] in which these keys differ.
    pub(super) fn differing_pairs(&self) -> Vec<u8> {
        let pairs = self.entries.iter().flat_map(|entry| {
            let [a, b] = entry.copies;
            (a.min(b) / 2..a.max(b) / 2).map(move |number| (entry, number))
        });
        let mut words = Vec::new();
        pairs
            .take(MAX_KNOWN_BYTES / (2 * self.width))
            .for_each(|(entry, number)| side::widen(self.key(entry), number, &mut words));
        words
    }

    /// Works out the copies in the sketch at `stored`. `None` if nothing accounts for the `gap`.
    pub(super) fn against_stored(&mut self, stored: usize, keying: Keying, gap: Option<Tally>) -> Option<()> {
        // A plain sketch gives only the parity of the copies, so there are two guesses.
        let guesses: &[fn(&Entry, u64) -> u64] = match keying {
            Keying::Numbered => &[|entry, ours| {
                if entry.lowest < ours {
                    ours.saturating_sub(entry.words)
                } else {
                    ours.saturating_add(entry.words)
                }
            }],
            _ => &[|_, ours| 1 - ours % 2, |_, ours| ours.abs_diff(1)],
        };
        guesses.iter().find_map(|guess| {
            for entry in &mut self.entries {
                entry.copies[stored] = guess(entry, entry.copies[1 - stored]);
            }
            gap.is_none_or(|gap| gap == self.gap()).then_some(())
        })
    }

    /// Whether these keys, each on one side or the other, account for `gap`. `None` if they are too many to tell.
    pub(super) fn make(&self, gap: Tally) -> Option<bool> {
        let tallies: Vec<Tally> =
            self.entries.iter().map(|entry| Tally::of_copies(self.key(entry), entry.words)).collect();
        if tallies.len() > MAX_SIGNED_KEYS {
            let total: u64 = tallies.iter().map(|tally| tally.count).sum();
            return ((gap.count as i64).unsigned_abs() > total).then_some(false);
        }
        fn signed(tallies: &[Tally], gap: Tally) -> bool {
            let Some((&first, rest)) = tallies.split_first() else { return gap == Tally::default() };
            signed(rest, gap.minus(first)) || signed(rest, gap.plus(first))
        }
        Some(signed(&tallies, gap))
    }

    /// The keys as items of no known side.
    pub(super) fn unknown(&self, recipe: &Recipe) -> impl Iterator<Item = Item> {
        let item = |entry| Item {
            record: recipe.record_of(self.key(entry)),
            origin: Origin::Unknown,
            copies: entry.words,
        };
        self.entries.iter().map(item)
    }

    /// Gives out the surplus copies of each key that has been [found](Self::find).
    pub(super) fn give(&self, recipe: &Recipe, intake: &mut Intake<'_>) -> Result<()> {
        let Some((found, as_sets)) = &self.found else { return Ok(()) };
        let (mut found, mut spellings, mut bare) = (found.read()?, Spellings::default(), Records::default());
        for entry in &self.entries {
            spellings.take(&mut found, entry.index as u64, *as_sets)?;
            if let (side, unspelt @ 1..) = spellings.give(entry.copies, intake)? {
                intake.push(bare.only(&recipe.record_of(self.key(entry))), side, unspelt)?;
            }
        }
        Ok(())
    }
}
