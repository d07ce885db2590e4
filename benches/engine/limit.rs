//! The machine's limit for a build: the same XORs at ready-made indices, on huge pages.
#![allow(unsafe_code)]

use xorsketch::Params;

const HUGE_PAGE_WORDS: usize = (2 << 20) / 8;
const LEAD: usize = 32;

pub struct Limit {
    storage: Vec<u64>,
    start: usize,
    len: usize,
    /// Each is below `len`. There are [`LEAD`] more of them than keys.
    indices: Vec<[u32; 3]>,
}

impl Limit {
    pub fn new(params: Params, keys: &[u64]) -> Self {
        let (len, hash) = (params.buckets(), params.hash_function::<u64, 3>().unwrap());
        let indices: Vec<_> =
            keys.iter().chain(&keys[..LEAD]).map(|&key| hash(key).0.map(|at| at as u32)).collect();
        assert!(indices.as_flattened().iter().all(|&at| (at as usize) < len));
        let (storage, start) = huge_array(len);
        Self { storage, start, len, indices }
    }

    pub fn buckets(&self) -> &[u64] {
        &self.storage[self.start..][..self.len]
    }

    pub fn toggle_all<const PREFETCH: bool>(&mut self, keys: &[u64]) {
        let buckets = &mut self.storage[self.start..][..self.len];
        for ((key, now), soon) in keys.iter().zip(&self.indices).zip(&self.indices[LEAD..]) {
            for (&now, &soon) in now.iter().zip(soon) {
                if PREFETCH {
                    prefetch(buckets.as_ptr().wrapping_add(soon as usize));
                }
                // SAFETY: `new` has checked every index against the length.
                *unsafe { buckets.get_unchecked_mut(now as usize) } ^= key;
            }
        }
    }
}

/// Storage for `len` words, and where in it they start.
pub fn huge_array(len: usize) -> (Vec<u64>, usize) {
    let mut storage = vec![0; len + 2 * HUGE_PAGE_WORDS];
    let start = storage.as_ptr().align_offset(8 * HUGE_PAGE_WORDS);
    let _pages = &mut storage[start..][..len.next_multiple_of(HUGE_PAGE_WORDS)];
    // SAFETY: the range is page-aligned and ours, and the advice leaves its content alone.
    #[cfg(target_os = "linux")]
    unsafe {
        libc::madvise(_pages.as_mut_ptr().cast(), size_of_val(_pages), libc::MADV_HUGEPAGE);
    }
    (storage, start)
}

fn prefetch(_address: *const u64) {
    // SAFETY: a prefetch neither faults nor changes memory.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}
