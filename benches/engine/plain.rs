//! The loop that a good engineer would write first: scalar, with a multiply-shift mixer, on huge pages.

use crate::limit::{huge_array, xor};

pub struct Plain {
    storage: Vec<u64>,
    start: usize,
    width: usize,
    checksum: u64,
}

impl Plain {
    pub fn new(buckets: usize) -> Self {
        let (storage, start) = huge_array(buckets);
        Self { storage, start, width: buckets / 3, checksum: 0 }
    }

    pub fn toggle_all(&mut self, keys: &[u64]) {
        let (buckets, width, mut checksum) = (&mut self.storage[self.start..], self.width, self.checksum);
        for &key in keys {
            let mixed = (key ^ key >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let hash = (mixed ^ mixed >> 32).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            for table in 0..3 {
                let place = ((hash.rotate_left(21 * table as u32) >> 32) * width as u64) >> 32;
                buckets[table * width + place as usize] ^= key;
            }
            checksum ^= hash;
        }
        self.checksum = checksum;
    }

    /// Each sub-table holds each key once.
    pub fn check(&self, keys: &[u64]) {
        let mut tables = self.storage[self.start..].chunks(self.width).take(3);
        assert!(self.checksum != 0 && tables.all(|table| xor(table) == xor(keys)));
    }
}
