//! Large zeroed arrays: refused when they would not fit, and backed by huge
//! pages where the system has them, since buckets are hit at random.
#![allow(unsafe_code)]

use std::ops::{Deref, DerefMut, Range};
use std::path::Path;

use crate::error::Error;
use crate::key::Key;

const CACHE_LINE: usize = 64;
const HUGE_PAGE: usize = 2 << 20;

/// Arrays from this size up are worth a huge page (`cargo bench -- build/`).
const HUGE_FROM: usize = 512 << 10;

/// Below this size, asking the system what is free costs more than it saves.
const CHECK_FROM: u64 = 256 << 20;

/// An array of buckets that starts on a cache line or, if large, on a huge page.
#[derive(Debug)]
pub(crate) struct Buckets<K> {
    storage: Vec<u8>,
    used: Range<usize>,
    key: std::marker::PhantomData<K>,
}

impl<K: Key> Buckets<K> {
    /// The most that an array takes beside its buckets.
    pub(crate) const PADDING: usize = 2 * HUGE_PAGE;

    pub(crate) fn zeroed(len: usize) -> Result<Self, Error> {
        let bytes = len.saturating_mul(K::BYTES);
        let align = if bytes >= HUGE_FROM { HUGE_PAGE } else { CACHE_LINE };
        let padded = bytes.saturating_add(2 * align - 1) / align * align;
        let storage = zeroed::<u8>(padded)?;
        let start = storage.as_ptr().addr().wrapping_neg() % align;
        Ok(Self { storage, used: start..start + bytes, key: std::marker::PhantomData })
    }

    /// The memory that the array takes, padding included.
    pub(crate) fn footprint(&self) -> usize {
        self.storage.len()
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
        bytemuck::cast_slice(&self.storage[self.used.clone()])
    }
}

impl<K: Key> DerefMut for Buckets<K> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [K] {
        bytemuck::cast_slice_mut(&mut self.storage[self.used.clone()])
    }
}

/// An empty vector with room for `len` items.
pub(crate) fn room_for<T>(len: usize) -> Result<Vec<T>, Error> {
    let mut array = Vec::new();
    granted::<T, _>(len, || array.try_reserve_exact(len).ok())?;
    advise_huge_pages(array.spare_capacity_mut());
    Ok(array)
}

/// `len` zeros. Large arrays take up memory only as they are written.
fn zeroed<T: bytemuck::Pod>(len: usize) -> Result<Vec<T>, Error> {
    let mut array = granted::<T, _>(len, || bytemuck::try_zeroed_vec(len).ok())?;
    advise_huge_pages(&mut array);
    Ok(array)
}

/// What `allocate` gives, if `len` items fit.
fn granted<T, A>(len: usize, allocate: impl FnOnce() -> Option<A>) -> Result<A, Error> {
    let bytes = len.saturating_mul(size_of::<T>()) as u64;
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
