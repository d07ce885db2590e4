//! The second half of an external merge sort: a thread merges the runs, ahead of their reader.

use std::borrow::Cow;
use std::sync::Arc;

use crossbeam_channel::{Receiver, bounded};

use super::entry::Entry;
use super::spool::{Extent, Spool};
use crate::support::job::{self, Error, Monitor, Phase, Result};
use crate::support::wire::Wire;
use prefetch_index::prefetch_index;

const BLOCK_BYTES: usize = 256 << 10;

/// How far past its next entry a run is loaded (`perf/files.py`).
const PREFETCH_BYTES: usize = 256;

/// Sorted runs, which can be merged any number of times.
#[derive(Clone)]
pub(crate) struct Sorted {
    runs: Arc<[Vec<Extent>]>,
    monitor: Monitor,
}

impl Sorted {
    /// A merge holds one piece of each run, and a piece at least one entry. So runs of long entries are merged
    /// in groups first, until those pieces fit into `budget` bytes.
    pub(super) fn within(budget: usize, mut runs: Vec<Vec<Extent>>, monitor: &Monitor) -> Result<Self> {
        let held = |run: &Vec<Extent>| run.iter().map(Extent::len).max().unwrap_or(0);
        while runs.len() > 2 && runs.iter().map(held).sum::<usize>() > budget {
            let spool = Spool::new(0);
            let mut merged = Vec::new();
            while !runs.is_empty() {
                let mut bytes = 0;
                let fitting = runs.iter().take_while(|run| {
                    bytes += held(run);
                    bytes <= budget
                });
                let group = fitting.count().max(2).min(runs.len());
                merged.push(Self::new(runs.drain(..group).collect(), monitor).into_run(&spool)?);
            }
            runs = merged;
        }
        Ok(Self::new(runs, monitor))
    }

    fn into_run(self, spool: &Spool) -> Result<Vec<Extent>> {
        let mut pieces = Vec::new();
        self.merge(|block| {
            pieces.push(spool.put(&block));
            pieces.last().is_some_and(Result::is_ok)
        })?;
        pieces.into_iter().collect()
    }

    fn new(runs: Vec<Vec<Extent>>, monitor: &Monitor) -> Self {
        Self { runs: runs.into(), monitor: monitor.clone() }
    }

    pub(crate) fn read(&self) -> Result<Entries> {
        self.monitor.plan(Phase::Sorting, self.runs.iter().flatten().map(|piece| piece.len() as u64).sum());
        let ((sender, blocks), sorted) = (bounded(2), self.clone());
        job::spawn(move || {
            let end = sorted.merge(|block| sender.send(Ok(block)).is_ok());
            sender.send(end.map(|()| Vec::new())).ok();
        })?;
        Ok(Entries { blocks: Some(blocks), block: Vec::new(), at: 0 })
    }

    /// Gives blocks of whole entries to `take`, for as long as it returns true.
    fn merge(&self, mut take: impl FnMut(Vec<u8>) -> bool) -> Result<()> {
        let (mut cursors, mut heap) = (Vec::new(), Vec::new());
        for run in &*self.runs {
            let mut cursor = RunCursor { pieces: run.iter(), piece: Cow::default(), at: 0 };
            heap.extend(cursor.prefix(&self.monitor)?.map(|prefix| (prefix, cursors.len())));
            cursors.push(cursor);
        }
        (0..heap.len()).rev().for_each(|at| sift_down(&mut heap, at, &cursors));

        let (mut block, mut copies) = (Vec::new(), 0_u64);
        while let Some(&(prefix, run)) = heap.first() {
            let start = block.len();
            let (entry, len) = cursors[run].entry();
            entry.put_head(&mut block);
            copies = copies.saturating_add(entry.copies);
            cursors[run].at += len;
            match cursors[run].prefix(&self.monitor)? {
                Some(prefix) => heap[0].0 = prefix,
                None => _ = heap.swap_remove(0),
            }
            sift_down(&mut heap, 0, &cursors);

            let repeats = |&(next, run): &(u128, usize)| {
                next == prefix && cursors[run].piece[cursors[run].at..].starts_with(&block[start..])
            };
            if heap.first().is_some_and(repeats) {
                block.truncate(start);
                continue;
            }
            std::mem::take(&mut copies).put(&mut block);
            let is_due = block.len() >= BLOCK_BYTES || heap.is_empty();
            if is_due && !take(std::mem::replace(&mut block, Vec::with_capacity(BLOCK_BYTES + 4096))) {
                break;
            }
        }
        Ok(())
    }
}

/// How far one run has been merged.
struct RunCursor<'a> {
    pieces: std::slice::Iter<'a, Extent>,
    piece: Cow<'a, [u8]>,
    at: usize,
}

impl RunCursor<'_> {
    /// The next entry, and its length.
    #[inline]
    fn entry(&self) -> (Entry<'_>, usize) {
        let mut rest = &self.piece[self.at..];
        let entry = Entry::get(&mut rest).expect("pieces hold whole entries");
        (entry, self.piece.len() - self.at - rest.len())
    }

    /// The prefix of the next entry, if there is one.
    #[inline]
    fn prefix(&mut self, monitor: &Monitor) -> Result<Option<u128>> {
        if self.at == self.piece.len() {
            let Some(piece) = self.pieces.next() else { return Ok(None) };
            monitor.check()?;
            monitor.advance(piece.len() as u64);
            self.piece = piece.read()?;
            self.at = 0;
        }
        // The processor does not follow so many runs at once by itself.
        prefetch_index(&self.piece[..], self.at + PREFETCH_BYTES);
        prefetch_index(&self.piece[..], self.at + PREFETCH_BYTES + 64);
        Ok(Some(self.entry().0.lead.prefix()))
    }
}

/// Restores a heap of prefixes and their runs, in which ties go by the whole entry.
#[inline]
fn sift_down(heap: &mut [(u128, usize)], mut at: usize, cursors: &[RunCursor<'_>]) {
    let less = |a: (u128, usize), b: (u128, usize)| {
        if a.0 == b.0 { cursors[a.1].entry().0 < cursors[b.1].entry().0 } else { a.0 < b.0 }
    };
    while let Some(&left) = heap.get(2 * at + 1) {
        let child = 2 * at + 1 + usize::from(heap.get(2 * at + 2).is_some_and(|&right| less(right, left)));
        if !less(heap[child], heap[at]) {
            return;
        }
        heap.swap(at, child);
        at = child;
    }
}

/// Sorted entries, each lent until the next is asked for.
pub(crate) struct Entries {
    /// `None` after the empty block that ends them, or an error.
    blocks: Option<Receiver<Result<Vec<u8>>>>,
    block: Vec<u8>,
    at: usize,
}

impl Entries {
    #[inline]
    pub(crate) fn peek(&mut self) -> Result<Option<Entry<'_>>> {
        self.refill()?;
        Ok(Entry::get(&mut &self.block[self.at..]))
    }

    #[inline]
    pub(crate) fn next(&mut self) -> Result<Option<Entry<'_>>> {
        self.refill()?;
        let mut rest = &self.block[self.at..];
        let entry = Entry::get(&mut rest);
        self.at = self.block.len() - rest.len();
        Ok(entry)
    }

    /// The next entry, if it has this lead.
    #[inline]
    pub(crate) fn next_of(&mut self, lead: &[u8]) -> Result<Option<Entry<'_>>> {
        if self.peek()?.is_some_and(|entry| entry.lead.0 == lead) { self.next() } else { Ok(None) }
    }

    #[inline]
    fn refill(&mut self) -> Result<()> {
        if self.at == self.block.len()
            && let Some(blocks) = self.blocks.take()
        {
            let block = blocks.recv().map_err(|_| Error::input("sorting failed; please report this"))??;
            self.blocks = (!block.is_empty()).then_some(blocks);
            self.block = block;
            self.at = 0;
        }
        Ok(())
    }
}
