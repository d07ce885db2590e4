//! The keys of a difference: how many copies each side has, and of which records.

use super::spellings::Spellings;
use crate::input::Recipe;
use crate::open::Pair;
use crate::report::{Intake, Item};
use crate::side::{self, Keying};
use crate::support::job::Result;
use crate::support::record::{Origin, Records, Tally};
use crate::support::spill::{Sorted, Sorter};

/// Every way to share out this many keys between two sketches is tried.
const MAX_SIGNED_KEYS: usize = 20;

/// Pairs of copies that are known to differ are kept out of the sketch, up to this size.
const MAX_KNOWN_BYTES: usize = 64 << 20;

pub(crate) struct Copies {
    packed: Vec<u8>,
    width: usize,
    entries: Vec<KeyCopies>,
    /// Both sides' records, in the order of the keys, and whether they are sets.
    found: Option<(Sorted, bool)>,
}

/// Whether the keys of a difference explain the gap between the two tallies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Accounting {
    AddsUp,
    FallsShort,
    TooManyToTell,
}

struct KeyCopies {
    index: usize,
    /// How many differing words have this key, and the lowest number in them.
    words: u64,
    lowest: u64,
    copies: [u64; 2],
}

impl Copies {
    pub(crate) fn of_words(words: &[u8], keying: Keying, recipe: &Recipe) -> Self {
        let width = recipe.key_bytes();
        let split = |word| if keying.word_bytes(width) == width { (word, 0) } else { side::narrow(word) };
        let mut words: Vec<(&[u8], u64)> = words.chunks_exact(keying.word_bytes(width)).map(split).collect();
        if keying.word_bytes(width) != width {
            words.sort_unstable();
        }
        let (mut packed, mut entries) = (Vec::new(), Vec::new());
        for (index, run) in words.chunk_by(|a, b| a.0 == b.0).enumerate() {
            packed.extend_from_slice(run[0].0);
            entries.push(KeyCopies { index, words: run.len() as u64, lowest: run[0].1, copies: [0; 2] });
        }
        Self { packed, width, entries, found: Default::default() }
    }

    fn key(&self, entry: &KeyCopies) -> &[u8] {
        &self.packed[entry.index * self.width..][..self.width]
    }

    pub(crate) fn len(&self) -> u64 {
        self.entries.len() as u64
    }

    /// Reads the data again for the records behind the keys.
    pub(crate) fn find(&mut self, pair: &mut Pair, keying: Keying) -> Result<()> {
        self.find_on(&Origin::BOTH, pair, keying)
    }

    /// The same on only these sides. Any other counts as having no copies, until it is [settled](Self::settle).
    pub(crate) fn find_on(&mut self, sides: &[Origin], pair: &mut Pair, keying: Keying) -> Result<()> {
        if self.entries.is_empty() {
            return Ok(());
        }
        let sorter = Sorter::new(&pair.job);
        pair.both(
            |at, side| if sides.contains(&at) { side.find(&self.packed, at, &sorter) } else { Ok(()) },
        )?;
        let (found, as_sets) = self.found.insert((sorter.finish()?, keying == Keying::Distinct));
        let mut found = found.read()?;
        let mut spellings = Spellings::default();
        for entry in &mut self.entries {
            spellings.take(&mut found, entry.index as u64, *as_sets)?;
            entry.copies = spellings.copies();
        }
        Ok(())
    }

    /// What these keys add to A's tally, less what they add to B's.
    pub(crate) fn gap(&self) -> Tally {
        let of = |entry: &KeyCopies| {
            Tally::of_copies(self.key(entry), entry.copies[0].wrapping_sub(entry.copies[1]))
        };
        self.entries.iter().map(of).fold(Tally::default(), Tally::plus)
    }

    /// Drops the keys whose copies differ by an odd number.
    pub(crate) fn keep_even(&mut self) {
        self.entries.retain(|entry| entry.copies[0] % 2 == entry.copies[1] % 2);
    }

    /// The words of [`Keying::Pairs`] in which these keys differ.
    pub(crate) fn differing_pairs(&self) -> Vec<u8> {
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

    /// Works out the copies on the side that was not read, which is mostly a stored sketch.
    pub(crate) fn settle(&mut self, unread: Origin, keying: Keying, gap: Option<Tally>) -> Accounting {
        // A plain sketch gives only the parity of the copies, so there are two guesses.
        let guesses: &[fn(&KeyCopies, u64) -> u64] = match keying {
            Keying::Numbered => &[|entry, ours| {
                if entry.lowest < ours {
                    ours.saturating_sub(entry.words)
                } else {
                    ours.saturating_add(entry.words)
                }
            }],
            _ => &[|_, ours| 1 - ours % 2, |_, ours| ours.abs_diff(1)],
        };
        for guess in guesses {
            for entry in &mut self.entries {
                entry.copies[unread.index()] = guess(entry, entry.copies[unread.other().index()]);
            }
            if gap.is_none_or(|gap| gap == self.gap()) {
                return Accounting::AddsUp;
            }
        }
        match gap {
            Some(gap) if keying == Keying::Plain => self.settle_one_repeat(unread, gap),
            _ => Accounting::FallsShort,
        }
    }

    /// Whether further copies of one key on the unread side account for the rest of `gap`. If not, the first guess stands.
    fn settle_one_repeat(&mut self, unread: Origin, gap: Tally) -> Accounting {
        for entry in &mut self.entries {
            entry.copies[unread.index()] = 1 - entry.copies[unread.other().index()] % 2;
        }
        let rest = if unread == Origin::A { gap.minus(self.gap()) } else { self.gap().minus(gap) };
        let fits = |entry: &KeyCopies| {
            (rest.count as i64) > 0 && Tally::of_copies(self.key(entry), rest.count) == rest
        };
        let Some(at) = self.entries.iter().position(fits) else { return Accounting::FallsShort };
        self.entries[at].copies[unread.index()] += rest.count;
        Accounting::AddsUp
    }

    /// Whether these keys, each on one side or the other, account for `gap`.
    pub(crate) fn account_for(&self, gap: Tally) -> Accounting {
        fn can_make(tallies: &[Tally], gap: Tally) -> bool {
            let Some((&first, rest)) = tallies.split_first() else { return gap == Tally::default() };
            can_make(rest, gap.minus(first)) || can_make(rest, gap.plus(first))
        }
        let tallies =
            Vec::from_iter(self.entries.iter().map(|entry| Tally::of_copies(self.key(entry), entry.words)));
        let total: u64 = tallies.iter().map(|tally| tally.count).sum();
        if tallies.len() <= MAX_SIGNED_KEYS && can_make(&tallies, gap) {
            Accounting::AddsUp
        } else if tallies.len() <= MAX_SIGNED_KEYS || (gap.count as i64).unsigned_abs() > total {
            Accounting::FallsShort
        } else {
            Accounting::TooManyToTell
        }
    }

    /// The keys as items of no known side.
    pub(crate) fn unknown(&self, recipe: &Recipe) -> impl Iterator<Item = Item> {
        let item = |entry| Item {
            record: recipe.record_of(self.key(entry)),
            origin: Origin::Unknown,
            copies: entry.words,
        };
        self.entries.iter().map(item)
    }

    /// Gives out the surplus copies of each key that has been [found](Self::find).
    pub(crate) fn give(&self, recipe: &Recipe, intake: &mut Intake<'_>) -> Result<()> {
        let Some((found, as_sets)) = &self.found else { return Ok(()) };
        let mut found = found.read()?;
        let mut spellings = Spellings::default();
        let mut bare = Records::default();
        for entry in &self.entries {
            spellings.take(&mut found, entry.index as u64, *as_sets)?;
            if let (side, unspelt @ 1..) = spellings.give(entry.copies, intake)? {
                intake.push(bare.only(&recipe.record_of(self.key(entry))), side, unspelt)?;
            }
        }
        Ok(())
    }
}
