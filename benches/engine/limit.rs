//! The machine's limit for a build: three XORs a key at ready-made indices, all in the first-level
//! cache. However a build orders its work, it has at least this to do.
#![allow(unsafe_code)]

const HUGE_PAGE_WORDS: usize = (2 << 20) / 8;
const BUCKETS: usize = 1024;
const PLACES: usize = 1024;

pub struct Limit {
    buckets: Box<[u64; BUCKETS]>,
    /// Three indices in each, which the keys take in turn.
    places: Box<[u32; PLACES]>,
}

impl Limit {
    pub fn new() -> Self {
        let mut rng = fastrand::Rng::with_seed(1);
        Self { buckets: Box::new([0; BUCKETS]), places: Box::new(std::array::from_fn(|_| rng.u32(..))) }
    }

    pub fn toggle_all(&mut self, keys: &[u64]) {
        let buckets = &mut *self.buckets;
        for keys in keys.chunks(PLACES) {
            for (keys, &places) in keys.as_chunks::<4>().0.iter().zip(self.places.as_chunks::<4>().0) {
                for (key, places) in keys.iter().zip(places) {
                    [0, 10, 20]
                        .into_iter()
                        .for_each(|shift| buckets[(places >> shift) as usize % BUCKETS] ^= key);
                }
            }
        }
    }

    /// Three copies of a key leave one.
    pub fn check(&self, keys: &[u64]) {
        assert_eq!(xor(&*self.buckets), xor(keys));
    }
}

pub fn xor(words: &[u64]) -> u64 {
    words.iter().fold(0, |sum, word| sum ^ word)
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
