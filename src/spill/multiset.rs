//! Counting the copies of each key, in bounded memory: an external merge sort.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::sync::Arc;

use super::file_at::FileAt;
use crate::job::{Error, Result};
use crate::key::Key;

pub(crate) struct Multiset<K> {
    keys: Vec<K>,
    budget: usize,
    spill: Option<Arc<File>>,
    /// The length of each run in the file.
    runs: Vec<u64>,
}

type Run<'a, K> = Box<dyn Iterator<Item = io::Result<K>> + 'a>;

impl<K: Key> Multiset<K> {
    /// Keys beyond `budget_bytes` go to a temporary file, in sorted runs.
    pub(crate) fn new(budget_bytes: usize) -> Self {
        Self { keys: Vec::new(), budget: budget_bytes / K::BYTES, spill: None, runs: Vec::new() }
    }

    pub(crate) fn insert(&mut self, keys: &[K]) -> Result<()> {
        if self.keys.len() + keys.len() > self.budget {
            self.spill().map_err(Error::spooling)?;
        }
        self.keys.extend_from_slice(keys);
        Ok(())
    }

    fn spill(&mut self) -> io::Result<()> {
        let file = match &self.spill {
            Some(file) => file,
            None => self.spill.insert(Arc::new(tempfile::tempfile()?)),
        };
        // Callers hold a lock, so this must not run other rayon jobs while it waits.
        self.keys.sort_unstable();
        (&**file).write_all(bytemuck::cast_slice(&self.keys))?;
        self.runs.push(self.keys.len() as u64);
        self.keys.clear();
        Ok(())
    }

    /// Shows `visit` each distinct key and its number of copies, in order.
    pub(crate) fn for_each(mut self, mut visit: impl FnMut(K, u64) -> Result<()>) -> Result<()> {
        rayon::slice::ParallelSliceMut::par_sort_unstable(&mut self.keys[..]);
        let mut runs: Vec<Run<'_, K>> = vec![Box::new(self.keys.iter().copied().map(Ok))];
        let mut offset = 0;
        for (&len, file) in self.runs.iter().zip(self.spill.iter().cycle()) {
            let mut reader = BufReader::with_capacity(32 << 10, FileAt::new(Arc::clone(file), offset));
            runs.push(Box::new((0..len).map(move |_| {
                let mut key = K::ZERO;
                reader.read_exact(bytemuck::bytes_of_mut(&mut key)).map(|()| key)
            })));
            offset += len * K::BYTES as u64;
        }

        let count = runs.len();
        let mut next = |run: usize| runs[run].next().transpose().map_err(Error::spooling);
        let mut heads = BinaryHeap::new();
        for run in 0..count {
            heads.extend(next(run)?.map(|key| Reverse((key, run))));
        }
        let mut copies = 0;
        while let Some(Reverse((key, run))) = heads.pop() {
            heads.extend(next(run)?.map(|key| Reverse((key, run))));
            copies += 1;
            if heads.peek().is_none_or(|Reverse((following, _))| *following != key) {
                visit(key, std::mem::take(&mut copies))?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn counts_are_the_same_in_memory_and_spilled() {
        let mut rng = fastrand::Rng::with_seed(1);
        let keys: Vec<u64> = (0..20_000).map(|_| rng.u64(..5000)).collect();
        let mut expected = BTreeMap::new();
        keys.iter().for_each(|&key| *expected.entry(key).or_insert(0) += 1);
        for budget in [1 << 20, 4096] {
            let mut multiset = Multiset::new(budget);
            keys.chunks(100).for_each(|keys| multiset.insert(keys).unwrap());
            assert_eq!(multiset.runs.is_empty(), budget > 4096);
            let mut counted = Vec::new();
            let visit = |key, copies| {
                counted.push((key, copies));
                Ok(())
            };
            multiset.for_each(visit).unwrap();
            assert_eq!(counted, Vec::from_iter(expected.clone()));
        }
    }
}
