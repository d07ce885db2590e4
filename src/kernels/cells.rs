//! Cells that are wider than the keys that place them: finding them, and XORing bytes into them.

use super::batch::{KeyLanes, PAIR, Pairs};
use super::indices::preload;
use super::lanes::{Kernel, Lanes};
use super::prefetch;
use crate::key::Bits;
use crate::layout::Plan;

/// Cells whose indices are [loaded at once](preload).
const GROUP: usize = 8;

/// The cells of some keys in each sub-table, counted from its start.
#[derive(Default)]
pub(crate) struct Places {
    /// A row of whole pairs of batches for each sub-table.
    rows: Vec<[u32; PAIR]>,
    keys: usize,
}

impl Places {
    pub(crate) fn in_table(&self, table: usize) -> &[u32] {
        &self.rows[table * self.keys.div_ceil(PAIR)..].as_flattened()[..self.keys]
    }
}

/// Sets `places` to those of `keys`, and returns how many of the keys are 0.
pub(crate) struct Locate<'a> {
    pub(crate) plan: &'a Plan,
    pub(crate) keys: &'a [u128],
    pub(crate) places: &'a mut Places,
}

impl Kernel for Locate<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<L: Lanes>(self) -> usize {
        let (plan, pairs) = (self.plan, Pairs::new(self.keys));
        self.places.keys = self.keys.len();
        self.places.rows.resize(plan.hashes * pairs.len(), [0; PAIR]);
        let mut zeros = 0;
        for at in 0..pairs.len() {
            let keys = KeyLanes::<[L; 2]>::load_pair(pairs.get(at));
            zeros += keys.half(0).zeros().count_ones() + keys.half(1).zeros().count_ones();
            let mut hashes = plan.hashes_of(keys.absorb(plan));
            for table in 0..plan.hashes {
                self.places.rows[table * pairs.len() + at] = bytemuck::cast(plan.place(table, &mut hashes));
            }
        }
        // Zeros fill up the last pair.
        zeros as usize - (pairs.len() * PAIR - self.keys.len())
    }
}

/// XORs each of `contents` into its place in `table`. Meanwhile it prefetches the places that come `soon`.
pub(crate) struct XorCells<'a> {
    /// The bytes of a cell: 8, or a multiple of 16.
    pub(crate) stride: usize,
    pub(crate) table: &'a mut [u64],
    pub(crate) contents: &'a [u64],
    pub(crate) places: &'a [u32],
    pub(crate) soon: &'a [u32],
}

impl Kernel for XorCells<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        // With a constant width, a cell is one or two registers.
        match self.stride {
            8 => self.xor_narrow::<1>(),
            16 => self.xor_narrow::<2>(),
            32 => self.xor_narrow::<4>(),
            64 => self.xor_narrow::<8>(),
            _ => self.xor_any(),
        }
    }
}

impl XorCells<'_> {
    #[inline(always)]
    fn xor_narrow<const WORDS: usize>(self) {
        let table = self.table.as_chunks_mut::<WORDS>().0;
        let contents = &self.contents.as_chunks::<WORDS>().0[..self.places.len()];
        let (groups, last_places) = self.places.as_chunks::<GROUP>();
        let (content_groups, last_contents) = contents.as_chunks::<GROUP>();
        for (at, (places, contents)) in groups.iter().zip(content_groups).enumerate() {
            let cells = preload(places).into_iter().zip(contents);
            let Some(soon) = self.soon.as_chunks::<GROUP>().0.get(at) else {
                cells.for_each(|(place, content)| xor_words(&mut table[place], *content));
                continue;
            };
            for ((place, content), soon) in cells.zip(preload(soon)) {
                prefetch::item(table.as_ptr(), soon);
                xor_words(&mut table[place], *content);
            }
        }
        for (&place, content) in last_places.iter().zip(last_contents) {
            xor_words(&mut table[place as usize], *content);
        }
    }

    #[inline(always)]
    fn xor_any(self) {
        let words = self.stride / 8;
        for (at, (&place, content)) in self.places.iter().zip(self.contents.chunks_exact(words)).enumerate() {
            if let Some(&soon) = self.soon.get(at) {
                prefetch::item(self.table.as_ptr(), soon as usize * words);
                prefetch::item(self.table.as_ptr(), soon as usize * words + words.min(9) - 1);
            }
            let (cell, cell_end) = self.table[place as usize * words..][..words].as_chunks_mut::<4>();
            let (content, content_end) = content.as_chunks::<4>();
            for (cell, content) in cell.iter_mut().zip(content) {
                xor_words(cell, *content);
            }
            if let (Some(cell), Some(content)) = (cell_end.first_chunk_mut::<2>(), content_end.first_chunk())
            {
                xor_words(cell, *content);
            }
        }
    }
}

#[inline(always)]
fn xor_words<const WORDS: usize>(cell: &mut [u64; WORDS], mut content: [u64; WORDS]) {
    if WORDS == 2 {
        // The compiler would not make one vector of two words by itself.
        *cell = bytemuck::cast(bytemuck::cast::<_, u128>(*cell).xor(bytemuck::cast(content)));
        return;
    }
    for (word, old) in content.iter_mut().zip(*cell) {
        *word ^= old;
    }
    *cell = content;
}
