//! XOR of one array of buckets into another.

use super::{Kernel, Lanes};
use crate::key::Key;

/// `into[i] ^= from[i]`, for two arrays of one length.
pub(crate) struct Xor<'a, K> {
    pub(crate) into: &'a mut [K],
    pub(crate) from: &'a [K],
}

impl<K: Key> Kernel for Xor<'_, K> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let (into, into_tail) = bytemuck::cast_slice_mut::<K, u8>(self.into).as_chunks_mut::<64>();
        let (from, from_tail) = bytemuck::cast_slice::<K, u8>(self.from).as_chunks::<64>();
        for (into, from) in into.iter_mut().zip(from) {
            *into = bytemuck::cast(bytemuck::cast::<_, L>(*into).xor(bytemuck::cast(*from)));
        }
        for (into, from) in into_tail.iter_mut().zip(from_tail) {
            *into ^= from;
        }
    }
}
