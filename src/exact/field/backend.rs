//! The choice of carry-less multiplication.

use std::fmt;

#[cfg(target_arch = "aarch64")]
use super::arm::Pmull;
use super::portable;
use super::quad::{Modulus, Routine};
#[cfg(target_arch = "x86_64")]
use super::x86::{Pclmul, Vpclmul};
use crate::error::Error;

/// A way to multiply that this CPU has: `vpclmul` in 256 bits, `pclmul` or `pmull` in 128, or `portable`.
///
/// All give the same bytes and results. Sketches use the best one, unless `XORSKETCH_BACKEND` is `portable` or
/// [`Sketch::with_backend`](crate::exact::Sketch::with_backend) names another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Backend(Multiplier);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Multiplier {
    #[cfg(target_arch = "x86_64")]
    Vpclmul(Vpclmul),
    #[cfg(target_arch = "x86_64")]
    Pclmul(Pclmul),
    #[cfg(target_arch = "aarch64")]
    Pmull(Pmull),
    Portable,
}

impl Backend {
    /// Every back end of this CPU, the fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let multipliers = [
            #[cfg(target_arch = "x86_64")]
            Vpclmul::detect().map(Multiplier::Vpclmul),
            #[cfg(target_arch = "x86_64")]
            Pclmul::detect().map(Multiplier::Pclmul),
            #[cfg(target_arch = "aarch64")]
            Pmull::detect().map(Multiplier::Pmull),
            Some(Multiplier::Portable),
        ];
        multipliers.into_iter().flatten().map(Self)
    }

    /// The back end that new sketches use.
    ///
    /// # Errors
    /// As for [`crate::Backend::current`].
    pub fn current() -> Result<Self, Error> {
        let portable = Self(Multiplier::Portable);
        let is_forced = crate::Backend::current()? == crate::Backend::PORTABLE && crate::Backend::is_forced();
        Ok(Self::available().next().filter(|_| !is_forced).unwrap_or(portable))
    }

    /// Its name.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Multiplier::Vpclmul(_) => "vpclmul",
            #[cfg(target_arch = "x86_64")]
            Multiplier::Pclmul(_) => "pclmul",
            #[cfg(target_arch = "aarch64")]
            Multiplier::Pmull(_) => "pmull",
            Multiplier::Portable => "portable",
        }
    }

    pub(super) fn is_portable(self) -> bool {
        self.0 == Multiplier::Portable
    }

    #[inline]
    pub(super) fn run<R: Routine>(self, routine: R, modulus: &Modulus) -> R::Output {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Multiplier::Vpclmul(proof) => proof.run(routine, modulus),
            #[cfg(target_arch = "x86_64")]
            Multiplier::Pclmul(proof) => proof.run(routine, modulus),
            #[cfg(target_arch = "aarch64")]
            Multiplier::Pmull(proof) => proof.run(routine, modulus),
            Multiplier::Portable => portable::run(routine, modulus),
        }
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
