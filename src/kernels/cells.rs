//! The build loop for records: find all the cells of many keys, and XOR bytes into them.

use super::batch::KeyLanes;
use super::indices::preload;
use super::lanes::{Kernel, LANES, Lanes};
use super::prefetch;
use crate::layout::{MAX_HASHES, Plan};

/// Cells of up to so many bytes in all stay in the second-level cache, and need no prefetching.
const CACHED_BYTES: usize = 256 << 10;

/// The cells of one batch of keys, for each sub-table.
pub(crate) type Located = [[u32; LANES]; MAX_HASHES];

/// Sets `cells` to the cells of each batch of `keys`, counted from the start of the sketch.
pub(crate) struct Locate<'a> {
    pub(crate) plan: &'a Plan,
    pub(crate) keys: &'a [[u128; LANES]],
    pub(crate) cells: &'a mut [Located],
}

impl Kernel for Locate<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let plan = *self.plan;
        for (keys, cells) in self.keys.iter().zip(self.cells) {
            let mut hashes = plan.hashes_of(KeyLanes::<L>::load(keys).absorb(&plan));
            for (j, table) in plan.tables().iter().enumerate() {
                cells[j] = plan.place(j, &mut hashes).add(L::splat(table.start as u32)).to_array();
            }
        }
    }
}

/// XORs each record into those of its cells that lie in `bytes`. Its first 8 bytes come from its key.
pub(crate) struct ToggleCells<'a> {
    pub(crate) records: &'a [&'a [u8]],
    pub(crate) keys: &'a [u128],
    pub(crate) cells: &'a [Located],
    pub(crate) hashes: usize,
    pub(crate) width: usize,
    /// A run of the sketch's cells, and the number of its first.
    pub(crate) bytes: &'a mut [u8],
    pub(crate) first_cell: usize,
}

impl Kernel for ToggleCells<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        // With a constant width, a record is a few registers.
        match self.width {
            8 => self.toggle_narrow::<8>(),
            12 => self.toggle_narrow::<12>(),
            16 => self.toggle_narrow::<16>(),
            20 => self.toggle_narrow::<20>(),
            32 => self.toggle_narrow::<32>(),
            _ => self.toggle_any::<L>(),
        }
    }
}

impl ToggleCells<'_> {
    #[inline(always)]
    fn toggle_narrow<const WIDTH: usize>(self) {
        for (batch, (records, keys)) in self.records.chunks(LANES).zip(self.keys.chunks(LANES)).enumerate() {
            self.prefetch(batch + 1);
            // Zeros fill up the last batch, and change no cell.
            let mut contents = [[0; WIDTH]; LANES];
            for ((content, record), &key) in contents.iter_mut().zip(records).zip(keys) {
                content.copy_from_slice(record);
                content[..8].copy_from_slice(&(key as u64).to_le_bytes());
            }
            let cells = self.bytes.as_chunks_mut::<WIDTH>().0;
            for table in &self.cells[batch][..self.hashes] {
                for (cell, content) in preload(table).into_iter().zip(&contents) {
                    if let Some(cell) = cells.get_mut(cell.wrapping_sub(self.first_cell)) {
                        xor_words::<WIDTH>(cell, content);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn toggle_any<L: Lanes>(self) {
        let width = self.width;
        let count = self.bytes.len() / width;
        for (at, (record, &key)) in self.records.iter().zip(self.keys).enumerate() {
            if at % LANES == 0 {
                self.prefetch(at / LANES + 1);
            }
            for table in &self.cells[at / LANES][..self.hashes] {
                let cell = (table[at % LANES] as usize).wrapping_sub(self.first_cell);
                if cell < count {
                    let cell = &mut self.bytes[cell * width..][..width];
                    let start = u64::from_le_bytes(*cell.first_chunk().expect("a cell has at least 8 bytes"));
                    xor_bytes::<L>(cell, record);
                    cell[..8].copy_from_slice(&(start ^ key as u64).to_le_bytes());
                }
            }
        }
    }

    #[inline(always)]
    fn prefetch(&self, batch: usize) {
        let Some(cells) = self.cells.get(batch).filter(|_| self.bytes.len() > CACHED_BYTES) else { return };
        for &cell in cells[..self.hashes].as_flattened() {
            let offset = (cell as usize).wrapping_sub(self.first_cell).wrapping_mul(self.width);
            if offset < self.bytes.len() {
                prefetch::item(self.bytes.as_ptr(), offset);
            }
        }
    }
}

#[inline(always)]
fn xor_bytes<L: Lanes>(into: &mut [u8], from: &[u8]) {
    let (vectors, into) = into.as_chunks_mut::<64>();
    let (other_vectors, from) = from.as_chunks::<64>();
    for (into, from) in vectors.iter_mut().zip(other_vectors) {
        *into = bytemuck::cast(bytemuck::cast::<_, L>(*into).xor(bytemuck::cast(*from)));
    }
    let (into, from) = xor_words::<16>(into, from);
    let (into, from) = xor_words::<8>(into, from);
    let (into, from) = xor_words::<4>(into, from);
    xor_words::<1>(into, from);
}

/// XORs as many whole words of `N` bytes as there are, and returns what is left of both.
#[inline(always)]
fn xor_words<'a, const N: usize>(into: &'a mut [u8], from: &'a [u8]) -> (&'a mut [u8], &'a [u8]) {
    let (words, into) = into.as_chunks_mut::<N>();
    let (other_words, from) = from.as_chunks::<N>();
    for (word, other) in words.iter_mut().zip(other_words) {
        let (mut sum, other) = (*word, *other);
        for at in 0..N {
            sum[at] ^= other[at];
        }
        *word = sum;
    }
    (into, from)
}
