//! Large zeroed arrays: refused when they would not fit, and backed by huge
//! pages where the system has them, since buckets are hit at random.
#![allow(unsafe_code)]

mod system;

use std::ops::{Deref, DerefMut, Range};

pub(crate) use system::cache_bytes;

use crate::error::Error;
use crate::key::Key;
use crate::threads;

const CACHE_LINE: usize = 64;
const SMALL_PAGE: usize = 4 << 10;
const HUGE_PAGE: usize = 2 << 20;

/// The most that an array takes beside its buckets.
pub(crate) const PADDING: usize = 2 * HUGE_PAGE;

/// Arrays from this size up are worth a huge page (`cargo bench -- build/`).
const HUGE_FROM: usize = 512 << 10;

/// The allocator keeps no freed memory of this size at hand.
const FRESH_FROM: usize = 32 << 20;

/// Below this size, asking the system what is free costs more than it saves.
const CHECK_FROM: u64 = 32 << 20;

/// Work that takes less memory than this does not try for it first.
const TRIAL_FROM: usize = 64 << 10;

/// An array of buckets that starts on a cache line or, if large, on a huge page.
#[derive(Debug)]
pub(crate) struct Buckets<K> {
    storage: Storage,
    used: Range<usize>,
    key: std::marker::PhantomData<K>,
}

/// Zeroed bytes, which take up memory only as they are written if they are many.
#[derive(Debug)]
enum Storage {
    Heap(Vec<u8>),
    /// The allocator might hand out memory that it has already had in small pages.
    #[cfg(target_os = "linux")]
    Mapped(memmap2::MmapMut),
}

impl Storage {
    fn zeroed(bytes: usize) -> Option<Self> {
        #[cfg(target_os = "linux")]
        if bytes >= HUGE_PAGE {
            let map = memmap2::MmapMut::map_anon(bytes).ok()?;
            // A refusal only leaves the pages small.
            map.advise(memmap2::Advice::HugePage).ok();
            return Some(Self::Mapped(map));
        }
        bytemuck::try_zeroed_vec(bytes).ok().map(Self::Heap)
    }

    #[inline]
    fn bytes(&self) -> &[u8] {
        match self {
            Self::Heap(bytes) => bytes,
            #[cfg(target_os = "linux")]
            Self::Mapped(map) => map,
        }
    }

    #[inline]
    fn bytes_mut(&mut self) -> &mut [u8] {
        match self {
            Self::Heap(bytes) => bytes,
            #[cfg(target_os = "linux")]
            Self::Mapped(map) => map,
        }
    }
}

impl<K: Key> Buckets<K> {
    pub(crate) fn zeroed(len: usize) -> Result<Self, Error> {
        let bytes = len.saturating_mul(K::BYTES);
        let align = if bytes >= HUGE_FROM && cfg!(target_os = "linux") { HUGE_PAGE } else { CACHE_LINE };
        let padded = bytes.saturating_add(2 * align - 1) / align * align;
        let wanted = (len as u64).saturating_mul(K::BYTES as u64).max(padded as u64);
        let storage = granted(wanted, || Storage::zeroed(padded))?;
        let start = storage.bytes().as_ptr().addr().wrapping_neg() % align;
        Ok(Self { storage, used: start..start + bytes, key: std::marker::PhantomData })
    }

    /// The same for an array that is short-lived, or about to be written from end to end. It may get memory that the
    /// allocator has at hand, which spares the faults of fresh pages, and is in huge ones only if it is fresh.
    pub(crate) fn at_hand(len: usize) -> Result<Self, Error> {
        let bytes = len.saturating_mul(K::BYTES);
        if bytes >= FRESH_FROM {
            return Self::zeroed(len);
        }
        let storage = zeroed_room::<u8>(bytes + CACHE_LINE)?;
        let start = storage.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        Ok(Self {
            storage: Storage::Heap(storage),
            used: start..start + bytes,
            key: std::marker::PhantomData,
        })
    }

    /// Has the system provide all pages now, and not at their first use.
    pub(crate) fn touch_every_page(&mut self) {
        for bucket in self.iter_mut().step_by(SMALL_PAGE / K::BYTES) {
            *bucket = std::hint::black_box(*bucket);
        }
    }

    /// The memory that the array takes, padding included.
    pub(crate) fn footprint(&self) -> usize {
        self.storage.bytes().len()
    }
}

impl<K: Key> Clone for Buckets<K> {
    fn clone(&self) -> Self {
        let Ok(mut copy) = Self::zeroed(self.len()) else {
            std::alloc::handle_alloc_error(std::alloc::Layout::for_value::<[K]>(self));
        };
        copy.copy_from_slice(self);
        copy
    }
}

impl<K: Key> Deref for Buckets<K> {
    type Target = [K];

    #[inline]
    fn deref(&self) -> &[K] {
        bytemuck::cast_slice(&self.storage.bytes()[self.used.clone()])
    }
}

impl<K: Key> DerefMut for Buckets<K> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [K] {
        bytemuck::cast_slice_mut(&mut self.storage.bytes_mut()[self.used.clone()])
    }
}

/// Appends `parts` to `array`, which up to `threads` threads copy at once.
pub(crate) fn extend_from_parts<K: Key>(array: &mut Vec<K>, parts: &[&[K]], threads: usize) {
    let added = parts.iter().map(|part| part.len()).sum();
    array.reserve(added);
    let mut spare = array.spare_capacity_mut();
    let jobs =
        parts.iter().map(|part| (spare.split_off_mut(..part.len()).expect("room was reserved"), *part));
    threads::for_each(jobs, threads, |(room, part)| {
        // SAFETY: the room has the part's length, and is borrowed exclusively, so the two do not overlap.
        unsafe { room.as_mut_ptr().cast::<K>().copy_from_nonoverlapping(part.as_ptr(), part.len()) };
    });
    // SAFETY: the parts' rooms tile the first `added` spare slots, and each has been written in full.
    unsafe { array.set_len(array.len() + added) };
}

/// An empty vector with room for `len` items.
pub(crate) fn room_for<T>(len: usize) -> Result<Vec<T>, Error> {
    let mut array = Vec::new();
    granted((len as u64).saturating_mul(size_of::<T>() as u64), || array.try_reserve_exact(len).ok())?;
    advise_huge_pages(array.spare_capacity_mut());
    Ok(array)
}

/// A vector of zeros.
pub(crate) fn zeroed_room<T: bytemuck::Zeroable>(len: usize) -> Result<Vec<T>, Error> {
    let bytes = (len as u64).saturating_mul(size_of::<T>() as u64);
    let mut array = granted(bytes, || bytemuck::try_zeroed_vec(len).ok())?;
    advise_huge_pages(&mut array);
    Ok(array)
}

/// Makes room in `array` for so many more items.
pub(crate) fn reserve<T>(array: &mut Vec<T>, more: usize) -> Result<(), Error> {
    if array.capacity() - array.len() < more {
        let mut larger = room_for(array.len().saturating_add(more).max(2 * array.len()))?;
        larger.append(array);
        *array = larger;
    }
    Ok(())
}

/// [`room_for`] for a call that has no way to fail.
pub(crate) fn empty_vec<T>(len: usize) -> Vec<T> {
    let mut array = Vec::with_capacity(len);
    advise_huge_pages(array.spare_capacity_mut());
    array
}

/// [`zeroed_room`] for a call that has no way to fail.
pub(crate) fn zeroed_vec<T: bytemuck::Zeroable>(len: usize) -> Vec<T> {
    let mut array = bytemuck::zeroed_vec(len);
    advise_huge_pages(&mut array);
    array
}

/// Rust ends the process where an ordinary allocation fails. So work that makes many first tries for their sum.
pub(crate) fn check_room(bytes: usize) -> Result<(), Error> {
    if bytes < TRIAL_FROM {
        return Ok(());
    }
    let mut trial = Vec::<u8>::new();
    granted(bytes as u64, || trial.try_reserve_exact(bytes).ok())?;
    std::hint::black_box(&trial);
    Ok(())
}

/// What `allocate` gives, if so many bytes fit.
fn granted<A>(bytes: u64, allocate: impl FnOnce() -> Option<A>) -> Result<A, Error> {
    // An overcommitting kernel grants more than it has, and kills the process later.
    let fits = bytes < CHECK_FROM || system::free_bytes().is_none_or(|free| bytes <= free);
    fits.then(allocate).flatten().ok_or(Error::OutOfMemory { bytes })
}

#[cfg(target_os = "linux")]
fn advise_huge_pages<T>(items: &mut [T]) {
    let skip = items.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
    let len = size_of_val(items).saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
    if len == 0 {
        return;
    }
    // SAFETY: the range is page-aligned and inside a slice that we borrow
    // exclusively, and this advice never changes its content. A refusal only
    // leaves the pages small.
    unsafe { libc::madvise(items.as_mut_ptr().byte_add(skip).cast(), len, libc::MADV_HUGEPAGE) };
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages<T>(_: &mut [T]) {}
