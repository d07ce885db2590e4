//! Decoding records. The engine peels their keys, and its steps are then repeated on their *tails*: the bytes of
//! a cell after its key. Each step is an XOR, so even a false one does to the tails what it did to the keys.

use super::RecordSketch;
use super::bulk::sub_tables;
use super::cells::{KEY_BYTES, copy_items, first_bytes};
use super::head::UnmixAll;
use crate::decode::Peeled;
use crate::error::{Error, Failure};
use crate::kernels::{self, Checks, Locate, Places, XorCells};
use crate::memory::{self, Buckets};
use crate::sketch::Sketch;

// These were set with `cargo bench -- records`.

/// Steps are repeated in blocks of so many bytes of cells.
const BLOCK_BYTES: usize = 32 << 10;
/// Steps between prefetching a cell and XORing into it.
const LEAD: usize = 32;
/// Tails of up to so many bytes in all stay in the second-level cache, and need no prefetching.
const CACHED_BYTES: usize = 512 << 10;

/// Sketches of up to this size decode in memory that the allocator keeps at hand.
const WARM_BYTES: usize = 2 << 20;

/// The most that the allocator adds to a small vector.
const ALLOCATION_OVERHEAD: usize = 32;

impl RecordSketch {
    /// The records in the sketch, in no stated order. The sketch stays as it was.
    ///
    /// # Errors
    /// [`Error::Decode`] unless the cells end empty and the checksum of all the records' bytes agrees. Also if memory
    /// is short, or the sketch lacks its [secret](Self::unlock).
    pub fn decode(&self) -> Result<Vec<Vec<u8>>, Error> {
        let packed = self.decode_packed()?;
        let mut records = memory::room_for(packed.len() / self.width)?;
        memory::check_room(packed.len() + packed.len() / self.width * ALLOCATION_OVERHEAD)?;
        records.extend(packed.chunks_exact(self.width).map(<[u8]>::to_vec));
        Ok(records)
    }

    /// [`decode`](Self::decode) into one buffer, in which the records lie end to end. This is the faster of the two.
    ///
    /// # Errors
    /// As for [`decode`](Self::decode).
    pub fn decode_packed(&self) -> Result<Vec<u8>, Error> {
        let (mixer, width) = (self.mixer()?, self.width);
        if size_of_val(&*self.cells) < WARM_BYTES {
            // As in a decode of keys, this trial keeps glibc from handing its heap back each time.
            memory::check_room(self.params.buckets() * 2 * (self.stride + KEY_BYTES) + BLOCK_BYTES)?;
        }
        let peeled = self.peel_keys()?;
        let mut cells = self.cells_of_steps(&peeled)?;
        for &at in &peeled.undone {
            let last = cells.len() - width;
            cells.copy_within(last.., at * width);
            cells.truncate(last);
        }
        let unmix = UnmixAll { mixer: &mixer, cells: &mut cells, width };
        if self.backend.run(unmix) == self.checksum {
            Ok(cells)
        } else {
            Err(Error::Decode(Failure::Checksum))
        }
    }

    fn peel_keys(&self) -> Result<Peeled<u128>, Error> {
        let checks = Checks { has_zero: self.has_zero, ..Checks::default() };
        let mut keys = Sketch::<u128>::to_overwrite(self.params, checks)?.with_backend(self.backend);
        let cells = bytemuck::cast_slice::<u64, u8>(&self.cells).chunks_exact(self.stride);
        keys.buckets.iter_mut().zip(cells).for_each(|(key, cell)| *key = first_bytes(cell));
        let peeled = keys.peel(1)?;
        match peeled.failure {
            // The keys have no checksum of their own. That of the records covers them.
            None | Some(Failure::Checksum) => Ok(peeled),
            Some(failure) => Err(Error::Decode(failure)),
        }
    }

    /// What each step took out of its cell, end to end.
    fn cells_of_steps(&self, peeled: &Peeled<u128>) -> Result<Vec<u8>, Error> {
        let mut found = memory::room_for(peeled.steps.len() * self.width + self.stride)?;
        if self.width <= KEY_BYTES {
            let keys = crate::key::keys_to_bytes(&peeled.steps);
            found.resize(peeled.steps.len() * self.width, 0);
            copy_items(self.width, (&mut found, self.width), (&keys, KEY_BYTES));
            return Ok(found);
        }
        let words = (self.stride - KEY_BYTES) / 8;
        let mut tails = Buckets::at_hand(self.params.buckets() * words)?;
        let mut zero_tail = vec![0; words];
        self.repeat_steps(peeled, &mut tails, &zero_tail, &mut found)?;
        if self.has_zero {
            // No step finds the record whose key is 0, so its tail is what the steps have left, in some cells.
            // It has spoilt the others' tails, which takes a second run without it.
            if let Some(left) = tails.chunks_exact(words).find(|tail| **tail != zero_tail) {
                zero_tail.copy_from_slice(left);
                self.repeat_steps(peeled, &mut tails, &zero_tail, &mut found)?;
            }
            found.extend([0; KEY_BYTES]);
            found.extend_from_slice(&bytemuck::cast_slice(&zero_tail)[..self.width - KEY_BYTES]);
        }
        let is_done = kernels::is_zero(self.backend, bytemuck::cast_slice(&tails));
        if is_done { Ok(found) } else { Err(Error::Decode(Failure::Stalled)) }
    }

    /// Sets `found` to the cell of each step, and `tails` to what is left after the last.
    /// `zero_tail` is first taken out of the cells of key 0.
    fn repeat_steps(
        &self,
        peeled: &Peeled<u128>,
        tails: &mut [u64],
        zero_tail: &[u64],
        found: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let (plan, backend, cell_words) = (&self.plan, self.backend, self.stride / 8);
        let (words, stride) = (zero_tail.len(), size_of_val(zero_tail));
        copy_tails(tails, &self.cells, cell_words);
        let is_far = size_of_val(tails) > CACHED_BYTES;
        let mut tables = Vec::from_iter(sub_tables(plan, stride, tails));
        let mut places = Places::default();
        backend.run(Locate { plan, keys: &[0], places: &mut places });
        for (j, table) in tables.iter_mut().enumerate() {
            backend.run(XorCells {
                stride,
                table,
                contents: zero_tail,
                places: places.in_table(j),
                soon: &[],
            });
        }

        let steps = &peeled.steps[..peeled.steps.len() - usize::from(self.has_zero)];
        let block_steps = BLOCK_BYTES.div_ceil(self.stride).min(steps.len().max(1));
        let mut block_tails = Buckets::<u64>::zeroed(block_steps * words)?;
        let mut turn = 0;
        found.clear();
        for (first, keys) in (0..).step_by(block_steps).zip(steps.chunks(block_steps)) {
            backend.run(Locate { plan, keys, places: &mut places });
            let mut start = 0;
            while start < keys.len() {
                while peeled.turn_ends[turn] <= first + start {
                    turn += 1;
                }
                // The steps of one turn commute, so all are read before any is taken out.
                let end = keys.len().min(peeled.turn_ends[turn] - first);
                let contents = &mut block_tails[start * words..end * words];
                let own = turn % plan.hashes;
                gather(contents, tables[own], &places.in_table(own)[start..end]);
                for (j, table) in tables.iter_mut().enumerate() {
                    let places = &places.in_table(j)[start..];
                    let soon = places.get(LEAD..).filter(|_| is_far && j != own).unwrap_or_default();
                    backend.run(XorCells { stride, table, contents, places: &places[..end - start], soon });
                }
                start = end;
            }
            append_cells(found, self.width, keys, bytemuck::cast_slice(&block_tails), stride);
        }
        Ok(())
    }
}

/// Copies all but the key of each cell, which has so many words.
fn copy_tails(tails: &mut [u64], cells: &[u64], cell_words: usize) {
    let key_words = KEY_BYTES / 8;
    let pairs = tails.chunks_exact_mut(cell_words - key_words).zip(cells.chunks_exact(cell_words));
    // With a constant length, a copy is one move.
    match cell_words {
        4 => pairs.for_each(|(tail, cell)| tail[..2].copy_from_slice(&cell[key_words..4])),
        _ => pairs.for_each(|(tail, cell)| tail.copy_from_slice(&cell[key_words..])),
    }
}

/// Fills `contents` with the tails at `places`.
fn gather(contents: &mut [u64], table: &[u64], places: &[u32]) {
    let words = contents.len() / places.len();
    let pairs = contents.chunks_exact_mut(words).zip(places.iter().map(|&place| place as usize * words));
    match words {
        2 => pairs.for_each(|(content, at)| content[..2].copy_from_slice(&table[at..at + 2])),
        _ => pairs.for_each(|(content, at)| content.copy_from_slice(&table[at..at + words])),
    }
}

/// Appends a cell of `width` bytes for each key, with its tail. The tails lie `stride` bytes apart.
fn append_cells(found: &mut Vec<u8>, width: usize, keys: &[u128], tails: &[u8], stride: usize) {
    let start = found.len();
    // Whole tails are copied. Their zeros reach into the next cell, which then covers them.
    found.resize(start + keys.len() * width + stride, 0);
    let cells = &mut found[start..];
    for (at, (key, tail)) in keys.iter().zip(tails.chunks_exact(stride)).enumerate() {
        let (cell_key, cell_tail) = cells[at * width..][..KEY_BYTES + stride].split_at_mut(KEY_BYTES);
        cell_key.copy_from_slice(&key.to_le_bytes());
        for (into, from) in cell_tail.as_chunks_mut::<16>().0.iter_mut().zip(tail.as_chunks().0) {
            *into = *from;
        }
    }
    found.truncate(start + keys.len() * width);
}
