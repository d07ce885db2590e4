//! The choice of instruction set.

use std::fmt;
use std::sync::LazyLock;

use super::{Kernel, portable};
#[cfg(target_arch = "x86_64")]
use super::{avx2::Avx2, avx512::Avx512};
use crate::error::Error;

/// An instruction set that this CPU has: `avx512`, `avx2` or `portable`.
///
/// All give the same bytes and results. Sketches use the best one unless the
/// environment variable `XORSKETCH_BACKEND` or
/// [`Sketch::with_backend`](crate::Sketch::with_backend) names another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Backend(Choice);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Choice {
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    Portable,
}

impl Backend {
    pub(crate) const PORTABLE: Self = Self(Choice::Portable);

    /// Every back end of this CPU, the fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let choices = [
            #[cfg(target_arch = "x86_64")]
            Avx512::detect().map(Choice::Avx512),
            #[cfg(target_arch = "x86_64")]
            Avx2::detect().map(Choice::Avx2),
            Some(Choice::Portable),
        ];
        choices.into_iter().flatten().map(Self)
    }

    /// The back end that new sketches use. The environment is read once.
    ///
    /// # Errors
    /// If `XORSKETCH_BACKEND` names none that is [available](Self::available).
    pub fn current() -> Result<Self, Error> {
        static CURRENT: LazyLock<Result<Backend, Error>> = LazyLock::new(|| {
            let name = std::env::var_os("XORSKETCH_BACKEND").unwrap_or_default();
            let named = |backend: &Backend| name.is_empty() || name.eq_ignore_ascii_case(backend.name());
            Backend::available().find(named).ok_or_else(|| Error::UnknownBackend {
                name: name.to_string_lossy().into_owned(),
                available: Backend::available().map(Backend::name).collect::<Vec<_>>().join(", "),
            })
        });
        CURRENT.clone()
    }

    /// [`current`](Self::current) for work that has no way to fail, which passes over a bad name.
    pub(crate) fn current_or_best() -> Self {
        Self::current().unwrap_or_else(|_| Self::available().next().unwrap_or(Self::PORTABLE))
    }

    /// Whether the environment names a back end.
    pub(crate) fn is_forced() -> bool {
        static IS_FORCED: LazyLock<bool> =
            LazyLock::new(|| std::env::var_os("XORSKETCH_BACKEND").is_some_and(|name| !name.is_empty()));
        *IS_FORCED
    }

    /// The name that `XORSKETCH_BACKEND` takes.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Choice::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Choice::Avx2(_) => "avx2",
            Choice::Portable => "portable",
        }
    }

    #[inline]
    pub(crate) fn run<T: Kernel>(self, kernel: T) -> T::Output {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Choice::Avx512(proof) => proof.run(kernel),
            #[cfg(target_arch = "x86_64")]
            Choice::Avx2(proof) => proof.run(kernel),
            Choice::Portable => portable::run(kernel),
        }
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
