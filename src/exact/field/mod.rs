//! Arithmetic in a binary field, on single elements and on arrays of them.
//!
//! Each operation is a [`Routine`](quad::Routine), written once over [`Quad`](quad::Quad). Products are summed as
//! they come, in 128 bits, and each sum is reduced once.

#[cfg(target_arch = "aarch64")]
mod arm;
mod arrays;
mod backend;
mod matrix;
mod planes;
mod portable;
mod powers;
mod quad;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use backend::Backend;
pub(super) use matrix::Matrix;
use quad::{Modulus, Routine};

use crate::error::Error;

/// For each width from 2 on, the lower terms of the modulus. These are minisketch's, and part of the format.
#[rustfmt::skip]
const MODULI: [u32; 63] = [
    3, 3, 3, 5, 3, 3, 27, 3, 9, 5, 9, 27, 33, 3, 43,
    9, 9, 39, 9, 5, 3, 33, 27, 9, 27, 39, 3, 5, 3, 9, 141,
    1025, 129, 5, 513, 83, 99, 17, 57, 9, 129, 89, 33, 27, 3, 33, 45,
    513, 29, 75, 9, 71, 513, 129, 149, 17, 524_289, 149, 3, 39, 536_870_913, 3, 27,
];

/// What *x* to the `bits` equals.
pub(super) fn modulus(bits: u32) -> u64 {
    MODULI[bits as usize - 2].into()
}

pub(super) fn check_bits(bits: u32) -> Result<(), Error> {
    match bits {
        2..=64 => Ok(()),
        _ => Err(Error::InvalidParams(format!("an exact sketch has keys of 2 to 64 bits, not {bits}"))),
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Field {
    modulus: &'static Modulus,
    backend: Backend,
}

impl Field {
    pub(super) fn new(bits: u32, backend: Backend) -> Result<Self, Error> {
        static ALL: [Modulus; 63] = {
            let mut all = [Modulus::new(2, 3); 63];
            let mut at = 0;
            while at < all.len() {
                all[at] = Modulus::new(at as u32 + 2, MODULI[at]);
                at += 1;
            }
            all
        };
        check_bits(bits)?;
        Ok(Self { modulus: &ALL[bits as usize - 2], backend })
    }

    pub(super) fn with_backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    pub(super) fn bits(self) -> u32 {
        self.modulus.bits as u32
    }

    pub(super) fn largest(self) -> u64 {
        self.modulus.mask
    }

    fn run<R: Routine>(self, routine: R) -> R::Output {
        self.backend.run(routine, self.modulus)
    }

    /// The inverse of an element that is not 0, by Euclid's algorithm.
    pub(super) fn inverse(self, element: u64) -> u64 {
        if element == 1 {
            return 1;
        }
        // Throughout, each remainder is its factor times the element. The first step takes off the modulus' top bit.
        let shift = self.bits() - element.ilog2();
        let (mut larger, mut larger_factor) =
            ((element << shift ^ modulus(self.bits())) & self.largest(), 1 << shift);
        let (mut smaller, mut smaller_factor) = (element, 1_u64);
        while larger != 1 {
            if larger < smaller {
                (larger, smaller) = (smaller, larger);
                (larger_factor, smaller_factor) = (smaller_factor, larger_factor);
            }
            let shift = smaller.leading_zeros() - larger.leading_zeros();
            larger ^= smaller << shift;
            larger_factor ^= smaller_factor << shift;
        }
        larger_factor
    }
}
