//! Running the hash backwards, from three ranges of hashes to the keys of up to 8 bytes that have them.
//!
//! As a sequence the state is `s[n+3] = f(s[n] + s[n+2])`, where `f(x) = shift(M·x)`. Its inverse is
//! `g(y) = unshift(y) / M`. The key is in `s[0]` and `s[1]`, `s[2]` is the seed's alone, and the hashes are
//! `s[7..10]`. Stepping back to `s[2]`, and multiplying by `M`, gives
//!
//! ```text
//! unshift(h2) = M·(s[2] + h1) + unshift(h0) − unshift(g(h1) − h0)
//! ```
//!
//! `unshift` moves a word by less than 2¹⁷. So with `h0` and `h2` known roughly, only a few `h1` can fit.

use std::ops::RangeInclusive;

use super::{Hasher, MULTIPLIER, STEPS_PER_LIMB};

const INVERSE: u32 = {
    // Each step of Newton's method doubles the bits that are right, from three.
    let (mut inverse, mut bits) = (MULTIPLIER, 3);
    while bits < 32 {
        inverse = inverse.wrapping_mul(2_u32.wrapping_sub(MULTIPLIER.wrapping_mul(inverse)));
        bits = 2 * bits;
    }
    inverse
};

impl Hasher {
    /// The keys whose first three hashes are in `ranges`, each of which is far narrower than 2³².
    pub(crate) fn preimages(
        self,
        [first, second, third]: &[RangeInclusive<u32>; 3],
    ) -> impl Iterator<Item = u64> {
        let span = |range: &RangeInclusive<u32>| range.end() - range.start();
        let slack = (3 << 17) + 2 * span(first) + span(third);
        let terms = move |h1: u32| (MULTIPLIER.wrapping_mul(self.0[2].wrapping_add(h1)), invert(h1));
        let fits = move |&h1: &u32| {
            let (product, inverted) = terms(h1);
            let about = product.wrapping_add(first.start().wrapping_mul(2)).wrapping_sub(inverted);
            (about.wrapping_sub(*third.start()) as i32).unsigned_abs() <= slack
        };
        second.clone().filter(fits).flat_map(move |h1| {
            let (product, inverted) = terms(h1);
            first.clone().filter_map(move |h0| {
                let unshifted =
                    product.wrapping_add(unshift(h0)).wrapping_sub(unshift(inverted.wrapping_sub(h0)));
                let h2 = unshifted ^ unshifted >> 15;
                third.contains(&h2).then(|| self.key_of([h0, h1, h2]))
            })
        })
    }

    fn key_of(self, hashes: [u32; 3]) -> u64 {
        let back = |[a, b, c]: [u32; 3], _| [invert(c).wrapping_sub(b), a, b];
        let [low, high, _] = (0..STEPS_PER_LIMB + 3).fold(hashes, back);
        super::join(low ^ self.0[0], high ^ self.0[1])
    }
}

fn unshift(word: u32) -> u32 {
    word ^ word >> 15 ^ word >> 30
}

fn invert(word: u32) -> u32 {
    unshift(word).wrapping_mul(INVERSE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_among_the_preimages_of_its_buckets() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let (hasher, key, low) = (Hasher::new(rng.u64(..)), rng.u64(..), (1 << rng.u32(2..=15)) - 1);
            let mut state = hasher.absorb_key(key);
            let ranges = [(); 3].map(|()| state.step()).map(|hash| hash & !low..=hash | low);
            assert!(hasher.preimages(&ranges).any(|found| found == key), "{key:x}");
        }
    }
}
