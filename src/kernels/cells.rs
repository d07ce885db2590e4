//! The build loop for records: find all the cells of many keys, and XOR bytes into them.

use super::batch::KeyLanes;
use super::lanes::{Kernel, LANES, Lanes};
use super::prefetch;
use crate::layout::{MAX_HASHES, Plan};

/// Records between prefetching a record's cells and toggling it.
const PREFETCH_LEAD: usize = 8;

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
            8 => self.toggle::<L>(8),
            12 => self.toggle::<L>(12),
            16 => self.toggle::<L>(16),
            20 => self.toggle::<L>(20),
            32 => self.toggle::<L>(32),
            width => self.toggle::<L>(width),
        }
    }
}

impl ToggleCells<'_> {
    #[inline(always)]
    fn toggle<L: Lanes>(self, width: usize) {
        let count = self.bytes.len() / width;
        for (at, (record, &key)) in self.records.iter().zip(self.keys).enumerate() {
            let soon = at + PREFETCH_LEAD;
            if let Some(cells) = self.cells.get(soon / LANES) {
                for table in &cells[..self.hashes] {
                    let cell = (table[soon % LANES] as usize).wrapping_sub(self.first_cell);
                    if cell < count {
                        prefetch::item(self.bytes.as_ptr(), cell * width);
                    }
                }
            }
            for table in &self.cells[at / LANES][..self.hashes] {
                let cell = (table[at % LANES] as usize).wrapping_sub(self.first_cell);
                if cell < count {
                    let (head, rest) = self.bytes[cell * width..][..width].split_at_mut(8);
                    xor_words::<8>(head, &(key as u64).to_le_bytes());
                    xor_bytes::<L>(rest, &record[8..width]);
                }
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
