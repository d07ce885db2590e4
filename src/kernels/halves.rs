//! Vectors that are two of the CPU's own.

/// Defines methods of a type that wraps two vectors, by the intrinsics that they run on each.
///
/// The type must be private to its back end, whose `run` alone names it, and the intrinsics must work on
/// registers alone.
macro_rules! by_halves {
    ($($name:ident($a:ident $(, $b:ident)? $(; $number:ident: $type:ty)?) = $result:expr;)*) => {$(
        #[inline(always)]
        fn $name(self $(, $b: Self)? $(, $number: $type)?) -> Self {
            let mut halves = self.0;
            for half in 0..2 {
                let $a = halves[half];
                $(let $b = $b.0[half];)?
                // SAFETY: code that names the type runs only once its back end has detected the features.
                halves[half] = unsafe { $result };
            }
            Self(halves)
        }
    )*};
}
pub(crate) use by_halves;
