//! Comparing local data key by key, for when much of it differs or repeats hide some of it.
//!
//! Each side's ledger is dealt into partitions that fit the cache. Counting one partition gives a
//! verdict on each of its keys, and dealing the ledger again in the same order brings each verdict
//! back to its record. So no key needs to carry its place.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use ahash::AHashMap;
use rayon::prelude::*;

use super::spellings::Spellings;
use crate::input::{Batch, Duplicates, Ledger, Picks, Recipe};
use crate::open::Pair;
use crate::report::{Collector, Pairing};
use crate::support::job::{self, Job, Phase, Result};
use crate::support::record::{Encoded, Origin, Records};
use crate::support::spill::{Entry, Extent, Sorter, Spool};

const PARTITION_KEYS: u64 = 1 << 15;
const MAX_PARTITIONS: u64 = 1 << 11;

/// The pieces of one side's part of a partition: of its keys, or of a byte for each that is 1 if it is wanted.
type Pieces = Vec<Extent>;

pub(crate) fn join<'a>(
    pair: &mut Pair,
    recipe: &Recipe,
    pairing: Option<&'a Pairing>,
) -> Result<Collector<'a>> {
    let [a, b] = pair.both_local(|_, side| {
        side.insist_on_ledger();
        Ok(side.survey()?.0.tally.count)
    })?;
    let join = Join::new(a + b, recipe, &pair.job);
    let partitions = join.deal_both(pair)?;

    if !recipe.fingerprints {
        let collector = Collector::new(u64::MAX, pairing, &join.job);
        job::pool(join.job.threads)?.install(|| {
            partitions.into_par_iter().try_for_each(|partition| join.give_keys(&partition, &collector))
        })?;
        return Ok(collector);
    }
    let picks = join.pick_both(pair, partitions)?;
    let collector = Collector::new(picks[0].tally.count + picks[1].tally.count, pairing, &join.job);
    join.give_records(pair, picks, &collector)?;
    Ok(collector)
}

struct Join<'a> {
    recipe: &'a Recipe,
    as_sets: bool,
    partitions: usize,
    /// A Bloom filter of the wanted keys whose records must meet, since not all of them are surplus.
    shared: Vec<AtomicU64>,
    shared_keys: AtomicU64,
    job: Job,
}

impl<'a> Join<'a> {
    fn new(keys: u64, recipe: &'a Recipe, job: &Job) -> Self {
        let each = PARTITION_KEYS.min(job.scratch as u64 / 64);
        Self {
            recipe,
            as_sets: recipe.duplicates == Some(Duplicates::Ignore),
            partitions: (keys / each).clamp(1, MAX_PARTITIONS) as usize,
            shared: (0..(keys as usize / 8).clamp(1, job.scratch / 256)).map(|_| AtomicU64::new(0)).collect(),
            shared_keys: AtomicU64::new(0),
            job: job.clone(),
        }
    }

    /// Between two sets of data, keys have 4 or 8 bytes.
    #[inline]
    fn keys(&self, packed: &[u8]) -> impl Iterator<Item = u64> {
        packed.chunks_exact(self.recipe.key_bytes()).map(|key| match key.try_into() {
            Ok(wide) => u64::from_le_bytes(wide),
            Err(_) => key.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)),
        })
    }

    #[inline]
    fn partition(&self, key: u64) -> usize {
        let mixed = (key ^ self.recipe.salt).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        ((mixed * self.partitions as u64) >> 32) as usize
    }

    fn bit(&self, fingerprint: u64) -> (&AtomicU64, u64) {
        (&self.shared[(fingerprint >> 6) as usize % self.shared.len()], 1 << (fingerprint % 64))
    }

    #[inline]
    fn may_be_shared(&self, key: u64) -> bool {
        self.shared_keys.load(Relaxed) > 0
            && matches!(self.bit(key), (word, bit) if word.load(Relaxed) & bit != 0)
    }

    /// Each partition's keys on both sides.
    fn deal_both(&self, pair: &mut Pair) -> Result<Vec<[Pieces; 2]>> {
        let spool = Spool::new(self.job.scratch / 2);
        let [a, b] = pair.both_local(|_, side| self.deal(side.ledger()?, &spool))?;
        let bytes = a.iter().chain(&b).flatten().map(|piece| piece.len() as u64).sum();
        self.job.monitor.plan(Phase::Comparing, bytes);
        Ok(a.into_iter().zip(b).map(<[Pieces; 2]>::from).collect())
    }

    fn deal(&self, ledger: &Ledger, spool: &Spool) -> Result<Vec<Pieces>> {
        let piece_keys = (self.job.scratch / 64 / self.partitions).clamp(64, 4096);
        let (mut partitions, mut buffers) =
            (vec![Pieces::new(); self.partitions], vec![Vec::new(); self.partitions]);
        ledger.for_each(|keys| {
            for key in self.keys(keys) {
                let at = self.partition(key);
                buffers[at].push(key);
                if buffers[at].len() == piece_keys {
                    partitions[at].push(spool.put(bytemuck::cast_slice(&buffers[at]))?);
                    buffers[at].clear();
                }
            }
            Ok(())
        })?;
        for (pieces, buffer) in partitions.iter_mut().zip(buffers).filter(|(_, buffer)| !buffer.is_empty()) {
            pieces.push(spool.put(bytemuck::cast_slice(&buffer))?);
        }
        Ok(partitions)
    }

    /// Each key's copies on both sides.
    fn count(&self, partition: &[Pieces; 2]) -> Result<AHashMap<u64, [u64; 2]>> {
        let keys = partition.iter().flatten().map(|piece| piece.len() / 8).sum::<usize>();
        let mut copies = AHashMap::<u64, [u64; 2]>::with_capacity(keys.min(2 * PARTITION_KEYS as usize));
        for (at, pieces) in partition.iter().enumerate() {
            for piece in pieces {
                self.job.monitor.check()?;
                self.job.monitor.advance(piece.len() as u64);
                piece.items()?.into_iter().for_each(|key| copies.entry(key).or_default()[at] += 1);
            }
        }
        Ok(copies)
    }

    fn counted(&self, copies: [u64; 2]) -> [u64; 2] {
        if self.as_sets { copies.map(|copies| copies.min(1)) } else { copies }
    }

    /// Keys that are their own records need no second pass.
    fn give_keys(&self, partition: &[Pieces; 2], collector: &Collector<'_>) -> Result<()> {
        let mut intake = collector.intake();
        let mut record = Records::default();
        for (key, [a, b]) in
            self.count(partition)?.into_iter().map(|(key, copies)| (key, self.counted(copies)))
        {
            if a != b {
                let key = self.recipe.record_of(&key.to_le_bytes()[..self.recipe.key_bytes()]);
                let (side, surplus) = Origin::of_surplus([a, b]);
                intake.push(record.only(&key), side, surplus)?;
                intake.note_copies([a, b]);
            }
        }
        Ok(())
    }

    /// The records of each side whose keys the other has not as often.
    fn pick_both(&self, pair: &mut Pair, partitions: Vec<[Pieces; 2]>) -> Result<[Picks; 2]> {
        let spool = Spool::new(self.job.scratch / 8);
        let judge = |partition: [Pieces; 2]| self.judge(&partition, &spool);
        let verdicts: Vec<[Pieces; 2]> = job::pool(self.job.threads)?
            .install(|| partitions.into_par_iter().map(judge).collect::<Result<_>>())?;
        pair.both_local(|at, side| self.pick(side.ledger()?, verdicts.iter().map(|both| &both[at.index()])))
    }

    fn judge(&self, partition: &[Pieces; 2], spool: &Spool) -> Result<[Pieces; 2]> {
        let copies = self.count(partition)?;
        let is_wanted = |key: u64| {
            let all = copies[&key];
            let [a, b] = self.counted(all);
            if a != b && all[0] + all[1] != a.abs_diff(b) {
                let (word, bit) = self.bit(key);
                word.fetch_or(bit, Relaxed);
                self.shared_keys.fetch_add(1, Relaxed);
            }
            u8::from(a != b)
        };
        let judge = |piece: &Extent| spool.put(&Vec::from_iter(piece.items()?.into_iter().map(is_wanted)));
        let [a, b] = partition.each_ref().map(|pieces| pieces.iter().map(judge).collect::<Result<Pieces>>());
        Ok([a?, b?])
    }

    fn pick<'b>(&self, ledger: &Ledger, verdicts: impl Iterator<Item = &'b Pieces>) -> Result<Picks> {
        let mut cursors =
            Vec::from_iter(verdicts.map(|pieces| (Vec::<u8>::new().into_iter(), pieces.iter())));
        ledger.pick_in_order(|keys| {
            let mut picks = Vec::new();
            for (row, key) in (0..).zip(self.keys(keys)) {
                let (piece, rest) = &mut cursors[self.partition(key)];
                if piece.len() == 0 {
                    *piece = rest.next().expect("each key has its verdict").items()?.into_iter();
                }
                picks.extend((piece.next() == Some(1)).then_some(row));
            }
            Ok(picks)
        })
    }

    /// Reads the picked records again. Those of a key that both sides may have are sorted first, so that they meet.
    fn give_records(&self, pair: &mut Pair, picks: [Picks; 2], collector: &Collector<'_>) -> Result<()> {
        let shared = Sorter::new(&self.job);
        pair.both_local(|at, side| {
            let side = &*side;
            side.revisit(Some(picks[at.index()].clone()), |batch: &dyn Batch| {
                let keys = Vec::from_iter(self.keys(batch.keys()));
                let mut intake = collector.intake();
                let mut inlet = shared.inlet();
                side.spell(batch, &Vec::from_iter(0..keys.len() as u32), |row, record| {
                    let key = keys[row];
                    if self.may_be_shared(key) {
                        inlet.push(Entry::new(Encoded(&Encoded::of_integer(key)), record, at, 1))
                    } else {
                        intake.push(record, at, 1)
                    }
                })
            })
        })?;
        let mut entries = shared.finish()?.read()?;
        let mut spellings = Spellings::default();
        let mut intake = collector.intake();
        while let Some(key) = entries.peek()?.map(|entry| entry.lead.number()) {
            spellings.take(&mut entries, key, self.as_sets)?;
            spellings.give(spellings.copies(), &mut intake)?;
        }
        Ok(())
    }
}
