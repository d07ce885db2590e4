//! One thread's open block for each region.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::Range;

use super::ahead::{prefetch, preload};

/// Keys are pushed so many at a time, and a block is closed once it has no room for as many.
pub(super) const GROUP: usize = 4;

/// How far ahead of its end a block is prefetched (`cargo bench -- build/`).
const LEAD_BYTES: usize = 64;

/// A block, and the number of keys in it.
pub(crate) type Block<'a, K> = (&'a mut [K], usize);

pub(crate) struct Bins<'a, K> {
    /// Between pushes, each has `next < limit`, and its block ends `GROUP - 1` slots past `limit`.
    bins: Vec<Bin<K>>,
    /// Where the blocks start. They are borrowed exclusively.
    starts: Vec<*mut K>,
    borrow: PhantomData<&'a mut [K]>,
}

struct Bin<K> {
    next: *mut K,
    limit: *mut K,
}

/// Takes a region's full block, and gives an empty one.
pub(super) type Exchange<'a, 'b, K> = &'a mut dyn FnMut(usize, Block<'b, K>) -> &'b mut [K];

impl<'a, K: Copy> Bins<'a, K> {
    /// One region for each block.
    pub(crate) fn new(blocks: impl Iterator<Item = &'a mut [K]>) -> Self {
        let (starts, bins) = blocks.map(Self::open).unzip();
        Self { bins, starts, borrow: PhantomData }
    }

    pub(crate) fn close(mut self) -> Vec<Block<'a, K>> {
        // SAFETY: each block is taken once, and `self` is dropped.
        (0..self.bins.len()).map(|region| unsafe { self.take(region) }).collect()
    }

    /// Appends each key to the block of its region.
    #[inline(always)]
    pub(super) fn push<const N: usize>(
        &mut self,
        regions: &[u32; N],
        keys: &[K; N],
        exchange: Exchange<'_, 'a, K>,
    ) {
        const { assert!(N <= GROUP) };
        let (bins, mut slots, mut is_any_full) = (&mut self.bins[..], [std::ptr::null_mut(); N], false);
        for (slot, region) in slots.iter_mut().zip(preload(regions)) {
            let bin = &mut bins[region];
            *slot = bin.next;
            bin.next = bin.next.wrapping_add(1);
            is_any_full |= bin.next >= bin.limit;
        }
        for (slot, &key) in slots.into_iter().zip(keys) {
            prefetch(slot, LEAD_BYTES / size_of::<K>());
            // SAFETY: the bin had room for a whole group, and its block is ours alone.
            unsafe { slot.write(key) };
        }
        if is_any_full {
            self.renew(regions, exchange);
        }
    }

    #[cold]
    #[inline(never)]
    fn renew(&mut self, regions: &[u32], exchange: Exchange<'_, 'a, K>) {
        // Should `exchange` panic, no bin is left that could be written to.
        let mut own = std::mem::replace(self, Self::new(std::iter::empty()));
        for region in regions.iter().map(|&region| region as usize) {
            if own.bins[region].next >= own.bins[region].limit {
                // SAFETY: the bin is replaced at once.
                let full = unsafe { own.take(region) };
                (own.starts[region], own.bins[region]) = Self::open(exchange(region, full));
            }
        }
        *self = own;
    }

    fn open(block: &'a mut [K]) -> (*mut K, Bin<K>) {
        assert!(block.len() >= GROUP);
        let Range { start, end } = block.as_mut_ptr_range();
        (start, Bin { next: start, limit: end.wrapping_sub(GROUP - 1) })
    }

    /// # Safety
    /// The region's bin must not be used again.
    unsafe fn take(&mut self, region: usize) -> Block<'a, K> {
        let (start, Bin { next, limit }) = (self.starts[region], &self.bins[region]);
        let offset = |slot: *mut K| (slot.addr() - start.addr()) / size_of::<K>();
        // SAFETY: this is the slice that `open` was given for `'a`, and the caller gives up the bin.
        (unsafe { std::slice::from_raw_parts_mut(start, offset(*limit) + GROUP - 1) }, offset(*next))
    }
}
