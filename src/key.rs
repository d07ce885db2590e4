//! The types that a sketch can hold.

use std::borrow::Cow;
use std::fmt::Debug;
use std::hash::Hash;

/// A fixed-width key: `u32`, `u64`, `u128` or `[u8; 32]`.
///
/// Every value is a valid key, zero included. The trait is sealed, because each
/// width is part of the file format.
pub trait Key: Bits + Ord + Hash + Debug + Send + Sync {}

impl Key for u32 {}
impl Key for u64 {}
impl Key for u128 {}
impl Key for [u8; 32] {}

/// What the engine needs of a key. Nameless outside the crate, which seals [`Key`].
pub trait Bits: bytemuck::Pod + Eq {
    /// The content of an empty bucket.
    const ZERO: Self;
    /// The width in bytes.
    const BYTES: usize = size_of::<Self>();

    /// Bitwise exclusive or.
    fn xor(self, other: Self) -> Self;

    /// Converts between memory order and the format's little-endian order.
    fn little_endian(self) -> Self;

    /// Bits `64 * index` and up, zero-extended.
    fn limb(self, index: usize) -> u64;
}

/// A web page fetches its code, and has one thread. So there the paths for threads, for sketches past the cache and
/// for rare shapes are left out, which changes no result.
pub(crate) const IS_FOR_THE_WEB: bool = cfg!(target_family = "wasm");

macro_rules! integer_bits {
    ($($int:ty as $register:ty),*) => {$(
        impl Bits for $int {
            const ZERO: Self = 0;

            #[inline(always)]
            fn xor(self, other: Self) -> Self {
                let [ours, theirs]: [$register; 2] = bytemuck::cast([self, other]);
                bytemuck::cast(ours ^ theirs)
            }

            #[inline(always)]
            fn little_endian(self) -> Self {
                self.to_le()
            }

            #[inline(always)]
            fn limb(self, index: usize) -> u64 {
                (self >> (64 * index)) as u64
            }
        }
    )*};
}

// As a vector, a key of 128 bits takes one load and one store in place of two.
integer_bits!(u32 as u32, u64 as u64, u128 as wide::u64x2);

impl Bits for [u8; 32] {
    const ZERO: Self = [0; 32];

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        let [a, b]: [[u64; 4]; 2] = bytemuck::cast([self, other]);
        bytemuck::cast([a[0] ^ b[0], a[1] ^ b[1], a[2] ^ b[2], a[3] ^ b[3]])
    }

    #[inline(always)]
    fn little_endian(self) -> Self {
        self
    }

    #[inline(always)]
    fn limb(self, index: usize) -> u64 {
        u64::from_le(bytemuck::cast::<_, [u64; 4]>(self)[index])
    }
}

/// Reads packed little-endian keys, without a copy where alignment allows.
/// A partial key at the end is left out.
pub fn keys_from_bytes<K: Key>(bytes: &[u8]) -> Cow<'_, [K]> {
    match bytemuck::try_cast_slice(bytes) {
        Ok(keys) if cfg!(target_endian = "little") => Cow::Borrowed(keys),
        _ => bytes
            .chunks_exact(K::BYTES)
            .map(|key| bytemuck::pod_read_unaligned::<K>(key).little_endian())
            .collect(),
    }
}

/// Packs keys as little-endian bytes, without a copy on little-endian machines.
pub fn keys_to_bytes<K: Key>(keys: &[K]) -> Cow<'_, [u8]> {
    if cfg!(target_endian = "little") {
        return Cow::Borrowed(bytemuck::cast_slice(keys));
    }
    let swapped: Vec<K> = keys.iter().map(|key| key.little_endian()).collect();
    Cow::Owned(bytemuck::cast_slice(&swapped).to_vec())
}

/// The copy of a generic function that this crate has compiled for keys of type `$key`.
///
/// A generic function is compiled again in each crate that calls it, and at that crate's level of
/// optimisation. A static is compiled once, here. `$signature<K>` names the function's type.
macro_rules! precompiled {
    ($function:ident as $signature:ident<$key:ty>) => {{
        static FOR_U32: $signature<u32> = $function;
        static FOR_U64: $signature<u64> = $function;
        static FOR_U128: $signature<u128> = $function;
        static FOR_BYTES: $signature<[u8; 32]> = $function;
        let function: &dyn std::any::Any = match size_of::<$key>() {
            4 => &FOR_U32,
            8 => &FOR_U64,
            16 => &FOR_U128,
            _ => &FOR_BYTES,
        };
        *function.downcast_ref::<$signature<$key>>().expect("each width has one key type")
    }};
}
pub(crate) use precompiled;
