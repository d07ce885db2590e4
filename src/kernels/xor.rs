//! Whole arrays of buckets, as bytes.

use super::backend::Backend;
use super::lanes::{Kernel, Lanes};

/// `into[i] ^= from[i]`, for two arrays of one length.
pub(crate) fn xor(backend: Backend, into: &mut [u8], from: &[u8]) {
    backend.run(Xor { into, from });
}

pub(crate) fn is_zero(backend: Backend, bytes: &[u8]) -> bool {
    backend.run(IsZero(bytes))
}

struct Xor<'a> {
    into: &'a mut [u8],
    from: &'a [u8],
}

impl Kernel for Xor<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let (into, into_tail) = self.into.as_chunks_mut::<64>();
        let (from, from_tail) = self.from.as_chunks::<64>();
        for (into, from) in into.iter_mut().zip(from) {
            *into = bytemuck::cast(bytemuck::cast::<_, L>(*into).xor(bytemuck::cast(*from)));
        }
        for (into, from) in into_tail.iter_mut().zip(from_tail) {
            *into ^= from;
        }
    }
}

struct IsZero<'a>(&'a [u8]);

impl Kernel for IsZero<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<L: Lanes>(self) -> bool {
        let (vectors, tail) = self.0.as_chunks::<64>();
        for stretch in vectors.chunks(256) {
            let mut any = L::splat(0);
            for vector in stretch {
                any = any.or(bytemuck::cast(*vector));
            }
            if any.equal(L::splat(0)) != u16::MAX {
                return false;
            }
        }
        tail.iter().fold(0, |any, byte| any | byte) == 0
    }
}
