//! Large zeroed arrays: refused when they would not fit, and backed by huge
//! pages where the system has them, since buckets are hit at random.
#![allow(unsafe_code)]

use std::ops::{Deref, DerefMut, Range};
use std::path::Path;
use std::sync::LazyLock;

use crate::error::Error;
use crate::key::Key;
use crate::threads;

const CACHE_LINE: usize = 64;
const HUGE_PAGE: usize = 2 << 20;

/// The most that an array takes beside its buckets.
pub(crate) const PADDING: usize = 2 * HUGE_PAGE;

/// Arrays from this size up are worth a huge page (`cargo bench -- build/`).
const HUGE_FROM: usize = 512 << 10;

/// Below this size, asking the system what is free costs more than it saves.
const CHECK_FROM: u64 = 256 << 20;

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

/// The last-level cache that one core can count on. Larger ones are shared among many cores, and slow.
const MAX_CACHE_BYTES: usize = 32 << 20;
const USUAL_CACHE_BYTES: usize = 16 << 20;

/// The size of the last-level cache, as Linux reports it, or a usual one.
pub(crate) fn cache_bytes() -> usize {
    static BYTES: LazyLock<usize> = LazyLock::new(|| {
        let size_of_cache = |index: u32| -> Option<usize> {
            let path = format!("/sys/devices/system/cpu/cpu0/cache/index{index}/size");
            let kibibytes: usize =
                std::fs::read_to_string(path).ok()?.trim().strip_suffix('K')?.parse().ok()?;
            kibibytes.checked_mul(1024)
        };
        (2..=3).filter_map(size_of_cache).max().map_or(USUAL_CACHE_BYTES, |bytes| bytes.min(MAX_CACHE_BYTES))
    });
    *BYTES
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

/// What `allocate` gives, if so many bytes fit.
fn granted<A>(bytes: u64, allocate: impl FnOnce() -> Option<A>) -> Result<A, Error> {
    // An overcommitting kernel grants more than it has, and kills the process later.
    let fits = bytes < CHECK_FROM || available().is_none_or(|free| bytes <= free);
    fits.then(allocate).flatten().ok_or(Error::OutOfMemory { bytes })
}

/// The bytes that Linux could still give this process, within its container's limit.
fn available() -> Option<u64> {
    available_by(|path| std::fs::read_to_string(path).ok())
}

fn available_by(read: impl Fn(&Path) -> Option<String>) -> Option<u64> {
    let info = read(Path::new("/proc/meminfo"))?;
    let line = info.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?;
    let free = line.trim_end_matches("kB").trim().parse::<u64>().ok()? * 1024;
    // A limit holds for all groups below it. A container sees its own group at the top.
    let groups = read(Path::new("/proc/self/cgroup")).unwrap_or_default();
    let files =
        [("/sys/fs/cgroup", "", "memory.max"), ("/sys/fs/cgroup/memory", "memory", "memory.limit_in_bytes")];
    let limits = files.into_iter().flat_map(|(root, controller, file)| {
        let entries = groups.lines().filter_map(|line| line.split_once(':')?.1.split_once(":/"));
        let own = entries
            .into_iter()
            .find(|(controllers, _)| controllers.split(',').any(|name| name == controller));
        let folders = Path::new(own.map_or("", |(_, group)| group)).ancestors();
        folders.map(move |folder| Path::new(root).join(folder).join(file))
    });
    limits.filter_map(|path| read(&path)?.trim().parse().ok()).chain([free]).min()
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_limit_of_either_version_of_cgroups_counts() {
        let with = |groups: &str, limit: &str| {
            let files = [
                ("/proc/meminfo", "MemAvailable: 1000 kB"),
                ("/proc/self/cgroup", groups),
                (limit, "5000\n"),
            ];
            available_by(|path| {
                files.iter().find(|(name, _)| Path::new(name) == path).map(|(_, text)| text.to_string())
            })
        };
        assert_eq!(with("0::/a/b", "/sys/fs/cgroup/a/memory.max"), Some(5000));
        assert_eq!(
            with("4:cpu:/x\n3:memory:/a/b", "/sys/fs/cgroup/memory/a/b/memory.limit_in_bytes"),
            Some(5000)
        );
        assert_eq!(with("3:memory:/docker/1", "/sys/fs/cgroup/memory/memory.limit_in_bytes"), Some(5000));
        assert_eq!(with("0::/a/b", "/sys/fs/cgroup/other/memory.max"), Some(1_024_000));
    }
}
