//! Toggling records. A record becomes its cell once, and from there it is a key of which 16 bytes are hashed.

use std::sync::Mutex;

use super::RecordSketch;
use super::cells::KEY_BYTES;
use super::head::{MixAll, Mixer, key_of};
use crate::error::Error;
use crate::kernels::{Backend, Locate, Places, XorCells};
use crate::layout::Plan;
use crate::memory::{self, Buckets};
use crate::sketch::DEFAULT_SCRATCH;
use crate::threads;

// These were set with `cargo bench -- records`.

/// A block stays in the first-level cache between being hashed and being XORed.
const BLOCK_RECORDS: usize = 64;
const MAX_BLOCK_BYTES: usize = 16 << 10;

/// Threads that share one table take larger blocks, so as to meet at its locks less often.
const SHARED_BLOCK_BYTES: usize = 64 << 10;
/// Records between prefetching a cell and XORing into it, within such a block.
const LEAD: usize = 32;

/// Cells of up to so many bytes in all are soon in a cache, where prefetching them costs more than it saves.
const CACHED_BYTES: usize = 3 << 20;

/// The fewest bytes of records that are worth waking threads for. A secret makes each of them more work.
const PARALLEL_FROM_BYTES: usize = 4 << 20;
const PARALLEL_UNDER_SECRET_FROM_BYTES: usize = 512 << 10;

/// A thread's own copy of the cells pays for its zeroing and merging from this many records per cell.
const COPY_FROM_LOAD: usize = 4;

/// So many records of an iterator are checked before any is toggled, or as many as there are cells.
const MIN_CHECKED_RECORDS: usize = 4096;
/// Records of an iterator are put end to end in pieces of this size.
const PACKED_BYTES: usize = 128 << 10;

impl RecordSketch {
    /// Adds `record` if it is absent, and removes it if it is present.
    ///
    /// # Errors
    /// If it has another width, or the sketch lacks its [secret](Self::unlock).
    pub fn toggle(&mut self, record: impl AsRef<[u8]>) -> Result<(), Error> {
        self.toggle_one(record.as_ref())
    }

    /// Toggles each record. Past as many records as it has cells, the sketch keeps a copy of itself meanwhile.
    ///
    /// # Errors
    /// As for [`toggle`](Self::toggle), or if memory is short. The sketch is then unchanged.
    pub fn toggle_all<R: AsRef<[u8]>>(&mut self, records: impl IntoIterator<Item = R>) -> Result<(), Error> {
        let mut records = records.into_iter();
        let most = self.params.buckets().max(MIN_CHECKED_RECORDS);
        let checked = Vec::from_iter(records.by_ref().take(most));
        checked.iter().try_for_each(|record| self.check_width(record.as_ref()))?;
        let piece_bytes = PACKED_BYTES.min(checked.len() * self.width);
        let mut builder = Builder::new(self, checked.len(), self.block_records())?;
        let mut packed = memory::room_for(piece_bytes + self.width)?;

        let has_more = checked.len() == most;
        let before = if has_more { Some(self.fold(self.params.buckets())?) } else { None };
        for record in checked.into_iter().chain(records.take(if has_more { usize::MAX } else { 0 })) {
            if let Err(error) = self.check_width(record.as_ref()) {
                before.into_iter().for_each(|before| *self = before);
                return Err(error);
            }
            packed.extend_from_slice(record.as_ref());
            if packed.len() >= piece_bytes {
                builder.toggle(&mut self.cells, &packed);
                packed.clear();
            }
        }
        builder.toggle(&mut self.cells, &packed);
        self.add_checks(&builder);
        Ok(())
    }

    /// Toggles records that lie end to end. This keeps no copy of the sketch.
    ///
    /// # Errors
    /// Unless the bytes are whole records, or if the sketch lacks its secret or memory is short. The sketch is then
    /// unchanged.
    pub fn toggle_packed(&mut self, packed: &[u8]) -> Result<(), Error> {
        let mut builder = Builder::new(self, self.count_records(packed)?, self.block_records())?;
        builder.toggle(&mut self.cells, packed);
        self.add_checks(&builder);
        Ok(())
    }

    /// [`toggle_packed`](Self::toggle_packed) on the current rayon pool. Beside the sketch it takes at most 128 MiB.
    ///
    /// # Errors
    /// As for [`toggle_packed`](Self::toggle_packed).
    pub fn par_toggle_packed(&mut self, packed: &[u8]) -> Result<(), Error> {
        let least =
            if self.secret_identity == 0 { PARALLEL_FROM_BYTES } else { PARALLEL_UNDER_SECRET_FROM_BYTES };
        let threads = if packed.len() < least { 1 } else { threads::available() };
        if threads == 1 {
            return self.toggle_packed(packed);
        }
        let count = self.count_records(packed)?;
        let parts = packed.chunks(count.div_ceil(threads) * self.width);
        let copies_fit = (threads - 1).saturating_mul(self.cells.footprint()) <= DEFAULT_SCRATCH;
        if copies_fit && count / threads / COPY_FROM_LOAD >= self.params.buckets() {
            self.toggle_in_copies(parts, threads)
        } else {
            self.toggle_under_locks(parts, threads)
        }
    }

    /// Each part but the first goes into a sketch of its own, and those are merged.
    fn toggle_in_copies<'a>(
        &mut self,
        parts: impl Iterator<Item = &'a [u8]>,
        threads: usize,
    ) -> Result<(), Error> {
        let mut copies = (1..threads).map(|_| self.blank(self.params)).collect::<Result<Vec<_>, _>>()?;
        let builders = self.builders(threads, self.block_records())?;
        let sketches = std::iter::once(&mut *self).chain(&mut copies);
        threads::for_each(sketches.zip(builders).zip(parts), threads, |((sketch, mut builder), part)| {
            builder.toggle(&mut sketch.cells, part);
            sketch.add_checks(&builder);
        });
        copies.iter().for_each(|copy| self.add_folded(copy, threads));
        Ok(())
    }

    /// Each thread hashes a block by itself, and then XORs it into one sub-table after another.
    fn toggle_under_locks<'a>(
        &mut self,
        parts: impl Iterator<Item = &'a [u8]>,
        threads: usize,
    ) -> Result<(), Error> {
        let mut builders = self.builders(threads, SHARED_BLOCK_BYTES.div_ceil(self.stride))?;
        let tables = Vec::from_iter(sub_tables(&self.plan, self.stride, &mut self.cells).map(Mutex::new));
        threads::for_each(builders.iter_mut().zip(parts), threads, |(builder, part)| {
            builder.toggle_under_locks(&tables, part);
        });
        builders.iter().for_each(|builder| self.add_checks(builder));
        Ok(())
    }

    fn builders(&self, count: usize, block_records: usize) -> Result<Vec<Builder>, Error> {
        (0..count).map(|_| Builder::new(self, usize::MAX, block_records)).collect()
    }

    fn add_checks(&mut self, builder: &Builder) {
        self.checksum ^= builder.checksum;
        self.has_zero ^= builder.has_zero;
    }

    fn block_records(&self) -> usize {
        (MAX_BLOCK_BYTES / self.stride).clamp(8, BLOCK_RECORDS)
    }

    fn count_records(&self, packed: &[u8]) -> Result<usize, Error> {
        let (len, width) = (packed.len(), self.width);
        if !len.is_multiple_of(width) {
            let message = format!("{len} bytes are no whole number of records of {width}; check the width");
            return Err(Error::InvalidKey(message));
        }
        Ok(len / width)
    }

    #[inline]
    fn check_width(&self, record: &[u8]) -> Result<(), Error> {
        if record.len() == self.width {
            return Ok(());
        }
        let (width, len) = (self.width, record.len());
        Err(Error::InvalidKey(format!(
            "this sketch holds records of {width} bytes, not {len}; pad all to one width"
        )))
    }

    fn toggle_one(&mut self, record: &[u8]) -> Result<(), Error> {
        self.check_width(record)?;
        let (head, checksum) = self.mixer()?.mix(record);
        let key = key_of(head, record).to_le_bytes();
        let rest = record.get(KEY_BYTES..).unwrap_or_default();

        let mut hashes = self.plan.hash(u128::from_le_bytes(key));
        for (j, table) in self.plan.tables().iter().enumerate() {
            let first = (table.start + self.plan.place(j, &mut hashes) as usize) * self.stride;
            let cell = &mut bytemuck::cast_slice_mut::<u64, u8>(&mut self.cells)[first..][..self.stride];
            let (cell_key, cell_rest) = cell.split_at_mut(self.stride.min(KEY_BYTES));
            cell_key.iter_mut().zip(key).for_each(|(ours, theirs)| *ours ^= theirs);
            cell_rest.iter_mut().zip(rest).for_each(|(ours, theirs)| *ours ^= theirs);
        }
        self.checksum ^= checksum;
        self.has_zero ^= key == [0; KEY_BYTES];
        Ok(())
    }
}

/// The cells of each sub-table.
pub(super) fn sub_tables<'a>(
    plan: &'a Plan,
    stride: usize,
    mut cells: &'a mut [u64],
) -> impl Iterator<Item = &'a mut [u64]> {
    plan.tables().iter().map_while(move |table| cells.split_off_mut(..table.len() * stride / 8))
}

/// One thread's way from records to cells.
struct Builder {
    plan: Plan,
    backend: Backend,
    mixer: Mixer,
    width: usize,
    stride: usize,
    block_records: usize,
    /// Two blocks of cells. One is XORed in while the places of the other are on their way from memory.
    contents: Buckets<u64>,
    places: [Places; 2],
    keys: Vec<u128>,
    /// What the records so far add to the sketch's checks.
    checksum: u64,
    has_zero: bool,
}

impl Builder {
    /// A builder for up to so many records at a time.
    fn new(sketch: &RecordSketch, records: usize, block_records: usize) -> Result<Self, Error> {
        let block_records = block_records.min(records).max(1);
        Ok(Self {
            plan: sketch.plan,
            backend: sketch.backend,
            mixer: sketch.mixer()?,
            width: sketch.width,
            stride: sketch.stride,
            block_records,
            contents: Buckets::zeroed(2 * block_records * sketch.stride / 8)?,
            places: Default::default(),
            keys: vec![0; block_records],
            checksum: 0,
            has_zero: false,
        })
    }

    fn toggle(&mut self, cells: &mut [u64], packed: &[u8]) {
        let (plan, is_far) = (self.plan, size_of_val(cells) > CACHED_BYTES);
        let mut blocks = packed.chunks(self.block_records * self.width);
        let Some(first) = blocks.next() else { return };
        self.prepare(0, first);
        for due in [0, 1].into_iter().cycle() {
            let next = blocks.next();
            if let Some(next) = next {
                self.prepare(1 - due, next);
            }
            for (j, table) in sub_tables(&plan, self.stride, cells).enumerate() {
                let soon = if is_far && next.is_some() { self.places[1 - due].in_table(j) } else { &[] };
                self.xor_block(due, j, table, soon);
            }
            if next.is_none() {
                return;
            }
        }
    }

    fn toggle_under_locks(&mut self, tables: &[Mutex<&mut [u64]>], packed: &[u8]) {
        for block in packed.chunks(self.block_records * self.width) {
            self.prepare(0, block);
            threads::with_each(tables, |j, table| {
                self.xor_block(0, j, table, self.places[0].in_table(j).get(LEAD..).unwrap_or_default());
            });
        }
    }

    /// Makes block number `block` hold the cells of these records, and their places.
    fn prepare(&mut self, block: usize, packed: &[u8]) {
        let Self { width, stride, .. } = *self;
        let keys = &mut self.keys[..packed.len() / width];
        let contents =
            &mut self.contents[block * self.block_records * stride / 8..][..keys.len() * stride / 8];
        let cells = bytemuck::cast_slice_mut(contents);
        self.checksum ^= self.backend.run(MixAll { mixer: &self.mixer, packed, width, cells, keys });
        let zeros = self.backend.run(Locate { plan: &self.plan, keys, places: &mut self.places[block] });
        self.has_zero ^= zeros % 2 == 1;
    }

    fn xor_block(&self, block: usize, j: usize, table: &mut [u64], soon: &[u32]) {
        let contents = &self.contents[block * self.block_records * self.stride / 8..];
        let places = self.places[block].in_table(j);
        self.backend.run(XorCells { stride: self.stride, table, contents, places, soon });
    }
}
