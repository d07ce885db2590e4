//! Summing a hash of each key, in a loop that the compiler vectorizes for each back end.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::support::vectors::{Scan, Vectors};

/// The wrapping sum of the XXH3 of packed keys of `N` bytes.
pub(crate) struct Digest<'a, const N: usize> {
    pub(crate) keys: &'a [u8],
    pub(crate) seed: u64,
}

impl<const N: usize> Scan for Digest<'_, N> {
    type Output = u64;

    #[inline(always)]
    fn run<V: Vectors>(self) -> u64 {
        let mut sum = 0_u64;
        for key in self.keys.as_chunks::<N>().0 {
            sum = sum.wrapping_add(xxh3_64_with_seed(key, self.seed));
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use xorsketch::Backend;

    #[test]
    fn every_back_end_gives_the_plain_sum() {
        let keys: Vec<u8> = (0..8 * 77_u32).map(|at| ((at * at) >> 3) as u8).collect();
        let expected = keys.chunks(8).map(|key| xxh3_64_with_seed(key, 5)).fold(0, u64::wrapping_add);
        for backend in Backend::available() {
            assert_eq!(Digest::<8> { keys: &keys, seed: 5 }.run_on(backend), expected, "{backend}");
        }
    }
}
