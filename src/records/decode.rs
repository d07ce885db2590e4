//! Decoding records: the engine peels their keys, and a second peeling takes the rest of their bytes out.

use super::RecordSketch;
use super::bulk::Hashed;
use super::head::{KEY_BYTES, key_of_cell};
use crate::error::{Error, Failure};
use crate::kernels::{self, Checks, LANES};
use crate::memory;
use crate::sketch::Sketch;

impl RecordSketch {
    /// The records in the sketch, in no stated order. The sketch stays as it was.
    ///
    /// # Errors
    /// [`Error::Decode`] unless the cells end empty and the checksum of all the records' bytes agrees. Also if memory
    /// is short, or the sketch lacks its [secret](Self::unlock).
    pub fn decode(&self) -> Result<Vec<Vec<u8>>, Error> {
        let mixer = self.mixer()?;
        let keys = self.keys()?;
        let mut records = if self.width <= KEY_BYTES {
            keys.iter().map(|key| key.to_le_bytes()[..self.width].to_vec()).collect()
        } else {
            self.contents(keys)?
        };
        let mut checksum = 0;
        for record in &mut records {
            mixer.unmix(record);
            checksum ^= mixer.mix(record).checksum;
        }
        if checksum == self.checksum { Ok(records) } else { Err(Error::Decode(Failure::Checksum)) }
    }

    /// [`decode`](Self::decode) into one buffer, in which the records lie end to end.
    ///
    /// # Errors
    /// As for [`decode`](Self::decode).
    pub fn decode_packed(&self) -> Result<Vec<u8>, Error> {
        Ok(self.decode()?.concat())
    }

    fn keys(&self) -> Result<Vec<u128>, Error> {
        let checks = Checks { has_zero: self.has_zero, ..Checks::default() };
        let mut keys = Sketch::<u128>::with_checks(self.params, checks)?.with_backend(self.backend);
        for (key, cell) in keys.buckets.iter_mut().zip(self.cells().chunks_exact(self.width)) {
            *key = key_of_cell(cell);
        }
        let peeled = keys.peel(1)?;
        match peeled.failure {
            // The keys have no checksum of their own. That of the records covers them.
            None | Some(Failure::Checksum) => Ok(peeled.keys),
            Some(failure) => Err(Error::Decode(failure)),
        }
    }

    /// With the keys known, each cell's can be counted, so this peeling takes no false step.
    fn contents(&self, keys: Vec<u128>) -> Result<Vec<Vec<u8>>, Error> {
        let (count, width) = (keys.len(), self.width);
        let mut hashed = Hashed::of_keys(keys);
        self.locate(&mut hashed);
        let cells_of = |record: usize| {
            hashed.cells[record / LANES][..self.plan.hashes]
                .iter()
                .map(move |table| table[record % LANES] as usize)
        };

        // For each cell, how many records it holds, and the XOR of their numbers.
        let mut holders = memory::room_for::<(u32, u32)>(self.params.buckets())?;
        holders.resize(self.params.buckets(), (0, 0));
        for record in 0..count {
            for cell in cells_of(record) {
                holders[cell] = (holders[cell].0 + 1, holders[cell].1 ^ record as u32);
            }
        }
        let mut bytes = memory::room_for(self.cells().len())?;
        bytes.extend_from_slice(self.cells());

        let mut contents = Vec::with_capacity(count);
        let mut pure = Vec::from_iter((0..holders.len()).filter(|&cell| holders[cell].0 == 1));
        while let Some(cell) = pure.pop() {
            let (1, record) = holders[cell] else { continue };
            let content = bytes[cell * width..][..width].to_vec();
            for cell in cells_of(record as usize) {
                kernels::xor(self.backend, &mut bytes[cell * width..][..width], &content);
                holders[cell] = (holders[cell].0 - 1, holders[cell].1 ^ record);
                if holders[cell].0 == 1 {
                    pure.push(cell);
                }
            }
            contents.push(content);
        }
        let is_done = contents.len() == count && kernels::is_zero(self.backend, &bytes);
        if is_done { Ok(contents) } else { Err(Error::Decode(Failure::Stalled)) }
    }
}
