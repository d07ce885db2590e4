//! The machine's limit for a build: three XORs a key at ready-made indices, all in the first-level
//! cache. However a build orders its work, it has at least this to do.
#![allow(unsafe_code)]

use xorsketch::Key;

const HUGE_PAGE_WORDS: usize = (2 << 20) / 8;
const BUCKETS: usize = 1024;
const PLACES: usize = 1024;

/// A key that can be XORed.
pub trait Word: Key {
    fn plus(self, other: Self) -> Self;
}

macro_rules! integers_are_words {
    ($($integer:ty),*) => {$(
        impl Word for $integer {
            fn plus(self, other: Self) -> Self {
                self ^ other
            }
        }
    )*};
}
integers_are_words!(u32, u64, u128);

impl Word for [u8; 32] {
    fn plus(self, other: Self) -> Self {
        std::array::from_fn(|at| self[at] ^ other[at])
    }
}

pub struct Limit<K> {
    buckets: Box<[K; BUCKETS]>,
    /// Three indices in each, which the keys take in turn.
    places: Box<[u32; PLACES]>,
}

impl<K: Word> Limit<K> {
    pub fn new() -> Self {
        let mut rng = fastrand::Rng::with_seed(1);
        Self { buckets: bytemuck::zeroed_box(), places: Box::new(std::array::from_fn(|_| rng.u32(..))) }
    }

    pub fn toggle_all(&mut self, keys: &[K]) {
        let buckets = &mut *self.buckets;
        let (keys, rest) = keys.split_at(keys.len() / 4 * 4);
        buckets[0] = buckets[0].plus(xor(rest));
        for keys in keys.chunks(PLACES) {
            for (keys, &places) in keys.as_chunks::<4>().0.iter().zip(self.places.as_chunks::<4>().0) {
                for (key, places) in keys.iter().zip(places) {
                    for shift in [0, 10, 20] {
                        let bucket = &mut buckets[(places >> shift) as usize % BUCKETS];
                        *bucket = bucket.plus(*key);
                    }
                }
            }
        }
    }

    /// Three copies of a key leave one.
    pub fn check(&self, keys: &[K]) {
        assert_eq!(xor(&*self.buckets), xor(keys));
    }
}

pub fn xor<K: Word>(words: &[K]) -> K {
    words.iter().fold(K::zeroed(), |sum, &word| sum.plus(word))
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
