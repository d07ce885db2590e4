//! Toggling records.

use super::RecordSketch;
use super::head::Mixer;
use crate::error::Error;
use crate::kernels::{LANES, Locate, Located, ToggleCells};
use crate::threads;

/// A batch stays in cache between being hashed and being XORed.
const BATCH_BYTES: usize = 16 << 10;
const MAX_BATCH_RECORDS: usize = 256;
/// Threads hash so many bytes of records each, and then XOR all of them into their own cells.
const SHARE_BYTES: usize = 512 << 10;
/// So many records of an iterator are checked before any is toggled, or as many as there are cells.
const MIN_CHECKED_RECORDS: usize = 4096;

/// Some records, hashed.
#[derive(Default)]
pub(super) struct Hashed {
    /// Filled up with zeros to whole batches.
    pub(super) keys: Vec<u128>,
    pub(super) cells: Vec<Located>,
    checksum: u64,
    has_zero: bool,
}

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
        let mixer = self.mixer()?;
        let mut records = records.into_iter();
        let most = self.params.buckets().max(MIN_CHECKED_RECORDS);
        let mut pending = Vec::from_iter(records.by_ref().take(most));
        pending.iter().try_for_each(|record| self.check_width(record.as_ref()))?;
        let before = if pending.len() == most { Some(self.fold(self.params.buckets())?) } else { None };

        let mut hashed = Hashed::default();
        let batch_records = self.batch_records();
        loop {
            for batch in pending.chunks(batch_records) {
                let mut slices = [&[][..]; MAX_BATCH_RECORDS];
                slices.iter_mut().zip(batch).for_each(|(slice, record)| *slice = record.as_ref());
                if let Err(error) = self.toggle_batch(mixer, &slices[..batch.len()], &mut hashed) {
                    before.into_iter().for_each(|before| *self = before);
                    return Err(error);
                }
            }
            if before.is_none() || pending.is_empty() {
                return Ok(());
            }
            pending.clear();
            pending.extend(records.by_ref().take(batch_records));
        }
    }

    /// Toggles records that lie end to end. This keeps no copy of the sketch.
    ///
    /// # Errors
    /// Unless the bytes are whole records, or if the sketch lacks its secret. The sketch is then unchanged.
    pub fn toggle_packed(&mut self, packed: &[u8]) -> Result<(), Error> {
        self.toggle_packed_on(packed, 1)
    }

    /// [`toggle_packed`](Self::toggle_packed) on the current rayon pool.
    ///
    /// # Errors
    /// As for [`toggle_packed`](Self::toggle_packed).
    pub fn par_toggle_packed(&mut self, packed: &[u8]) -> Result<(), Error> {
        self.toggle_packed_on(packed, if packed.len() < SHARE_BYTES { 1 } else { threads::available() })
    }

    fn toggle_packed_on(&mut self, packed: &[u8], threads: usize) -> Result<(), Error> {
        let mixer = self.mixer()?;
        let width = self.width;
        if !packed.len().is_multiple_of(width) {
            let message =
                format!("{} bytes are no whole number of records of {width}; check the width", packed.len());
            return Err(Error::InvalidKey(message));
        }
        let share_records = if threads == 1 { self.batch_records() } else { SHARE_BYTES / width };
        let mut shares = Vec::from_iter((0..threads).map(|_| (Vec::new(), Hashed::default())));
        for round in packed.chunks(threads * share_records * width) {
            let shares = &mut shares[..round.len().div_ceil(share_records * width)];
            threads::for_each(
                round.chunks(share_records * width).zip(&mut *shares),
                threads,
                |(bytes, share)| {
                    let (records, hashed) = share;
                    records.clear();
                    records.extend(bytes.chunks_exact(width));
                    self.hash(mixer, records, hashed);
                },
            );
            self.apply(
                &Vec::from_iter(shares.iter().map(|(records, hashed)| (&records[..], hashed))),
                threads,
            );
        }
        Ok(())
    }

    fn batch_records(&self) -> usize {
        (BATCH_BYTES / self.width).clamp(LANES, MAX_BATCH_RECORDS) / LANES * LANES
    }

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
        let mixed = self.mixer()?.mix(record);
        let mut hashes = self.plan.hash(mixed.key);
        let mut cells = [Located::default()];
        for (j, table) in self.plan.tables().iter().enumerate() {
            cells[0][j][0] = table.start as u32 + self.plan.place(j, &mut hashes);
        }
        let (hashes, width) = (self.plan.hashes, self.width);
        let (records, keys) = (&[record], &[mixed.key]);
        self.backend.run(ToggleCells {
            records,
            keys,
            cells: &cells,
            hashes,
            width,
            bytes: self.cells_mut(),
            first_cell: 0,
        });
        self.checksum ^= mixed.checksum;
        self.has_zero ^= mixed.key == 0;
        Ok(())
    }

    fn toggle_batch(&mut self, mixer: Mixer, records: &[&[u8]], hashed: &mut Hashed) -> Result<(), Error> {
        if let Some(record) = records.iter().find(|record| record.len() != self.width) {
            return self.check_width(record);
        }
        self.hash(mixer, records, hashed);
        self.apply(&[(records, hashed)], 1);
        Ok(())
    }

    fn hash(&self, mixer: Mixer, records: &[&[u8]], hashed: &mut Hashed) {
        // With a constant width, the hash of a record is a few instructions.
        match (mixer, self.width) {
            (Mixer::Seeded(seed), 8) => hashed.mix(Mixer::Seeded(seed), records, 8),
            (Mixer::Seeded(seed), 12) => hashed.mix(Mixer::Seeded(seed), records, 12),
            (Mixer::Seeded(seed), 16) => hashed.mix(Mixer::Seeded(seed), records, 16),
            (Mixer::Seeded(seed), 20) => hashed.mix(Mixer::Seeded(seed), records, 20),
            (Mixer::Seeded(seed), 32) => hashed.mix(Mixer::Seeded(seed), records, 32),
            (mixer, width) => hashed.mix(mixer, records, width),
        }
        self.locate(hashed);
    }

    /// Finds the cells of the keys.
    pub(super) fn locate(&self, Hashed { keys, cells, .. }: &mut Hashed) {
        keys.resize(keys.len().next_multiple_of(LANES), 0);
        cells.resize(keys.len() / LANES, Located::default());
        self.backend.run(Locate { plan: &self.plan, keys: keys.as_chunks().0, cells });
    }

    /// Each thread owns a run of cells, and passes over all records.
    fn apply(&mut self, batches: &[(&[&[u8]], &Hashed)], threads: usize) {
        let (backend, hashes, width) = (self.backend, self.plan.hashes, self.width);
        let run_cells = self.params.buckets().div_ceil(threads);
        threads::for_each(
            self.cells_mut().chunks_mut(run_cells * width).enumerate(),
            threads,
            |(run, bytes)| {
                for &(records, Hashed { keys, cells, .. }) in batches {
                    backend.run(ToggleCells {
                        records,
                        keys,
                        cells,
                        hashes,
                        width,
                        bytes,
                        first_cell: run * run_cells,
                    });
                }
            },
        );
        for (_, hashed) in batches {
            self.checksum ^= hashed.checksum;
            self.has_zero ^= hashed.has_zero;
        }
    }
}

impl Hashed {
    #[inline(always)]
    fn mix(&mut self, mixer: Mixer, records: &[&[u8]], width: usize) {
        let mut checksum = 0;
        let mut has_zero = false;
        self.keys.resize(records.len(), 0);
        for (key, record) in self.keys.iter_mut().zip(records) {
            let mixed = mixer.mix(&record[..width]);
            checksum ^= mixed.checksum;
            has_zero ^= mixed.key == 0;
            *key = mixed.key;
        }
        self.checksum = checksum;
        self.has_zero = has_zero;
    }

    pub(super) fn of_keys(keys: Vec<u128>) -> Self {
        Self { keys, ..Self::default() }
    }
}
