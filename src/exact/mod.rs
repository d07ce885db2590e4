//! An exact sketch for small differences: one word for each, and no chance of failure.
//!
//! This is PinSketch. A sketch of `c` words holds the sums of the keys' odd powers
//! *x*, *x*³, … *x*²ᶜ⁻¹ in a binary field, and its bytes are those of minisketch. A key costs `c`
//! multiplications and a decode about `c`² for each bit, so past a few hundred differences
//! [`crate::Sketch`] is the better choice.
//!
//! ```
//! use xorsketch::exact::Sketch;
//!
//! let (mut ours, mut theirs) = (Sketch::for_capacity(32, 25)?, Sketch::for_capacity(32, 25)?);
//! ours.toggle_all(&Vec::from_iter(1..=1000))?;
//! theirs.toggle_all(&Vec::from_iter(3..=1001))?;
//!
//! let message = theirs.to_bytes();
//! assert_eq!(message.len(), 100);
//! ours.merge_bytes(&message)?;
//! assert_eq!(ours.decode()?, [1, 2, 1001]);
//! # Ok::<(), xorsketch::Error>(())
//! ```

mod decode;
mod field;
mod packing;
pub mod reference;
mod sizing;

pub use field::Backend;
use field::Field;
pub use sizing::{capacity_of, words_for};

use crate::error::{Error, Failure};
use crate::threads;

/// The rate of wrong decodes that [`Sketch::for_capacity`] sizes for is 2 to the minus this.
const SAFETY_BITS: u32 = 64;
/// The fewest multiplications that are worth waking threads for.
const PARALLEL_FROM_PRODUCTS: usize = 1 << 20;

/// A set of keys of 2 to 64 bits, none of them 0, that decodes with certainty up to its capacity.
#[derive(Clone, Debug)]
pub struct Sketch {
    field: Field,
    sums: Vec<u64>,
    capacity: usize,
    /// It keeps its spare words when it is cut short.
    is_guarded: bool,
}

impl Sketch {
    /// The most words that a sketch can have. Such a one decodes in about half a second, in 70 MB.
    pub const MAX_WORDS: usize = 4096;

    /// An empty sketch with enough spare words that, overfull, it decodes wrongly at most once in 2⁶⁴.
    /// That holds for keys that nobody has chosen to that end, such as salted hashes.
    ///
    /// # Errors
    /// Unless `bits` is from 2 to 64, and `capacity` from 1 to [`MAX_WORDS`](Self::MAX_WORDS).
    pub fn for_capacity(bits: u32, capacity: usize) -> Result<Self, Error> {
        let words = words_for(bits, capacity, SAFETY_BITS)?;
        Ok(Self { is_guarded: true, ..Self::with_words(bits, words, capacity)? })
    }

    /// An empty sketch of exactly so many words, for a protocol that fixes them.
    ///
    /// With no spare word, an overfull sketch decodes to a wrong set about once in `capacity` factorial: half of
    /// the time at a capacity of 2. Each spare word divides that by 2 to the `bits`.
    ///
    /// # Errors
    /// As for [`for_capacity`](Self::for_capacity), and if `capacity` is more than `words`.
    pub fn with_words(bits: u32, words: usize, capacity: usize) -> Result<Self, Error> {
        let field = Field::new(bits, Backend::current()?)?;
        if words > Self::MAX_WORDS {
            return Err(Error::InvalidParams(format!(
                "{words} words are past the exact sketch's limit of {}, since its decoding is quadratic; use \
                 xorsketch::Sketch",
                Self::MAX_WORDS
            )));
        }
        if !(1..=words).contains(&capacity) {
            let message =
                format!("the capacity must be from 1 to the number of words, {words}, not {capacity}");
            return Err(Error::InvalidParams(message));
        }
        Ok(Self { field, sums: vec![0; words], capacity, is_guarded: false })
    }

    /// Runs on `backend` from now on. Only the speed changes.
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        Self { field: self.field.with_backend(backend), ..self }
    }

    /// The width of a key and of a word.
    pub fn bits(&self) -> u32 {
        self.field.bits()
    }

    /// The number of words.
    pub fn words(&self) -> usize {
        self.sums.len()
    }

    /// The most keys that decode.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Adds `key` if it is absent, and removes it if it is present.
    ///
    /// # Errors
    /// If it is 0 or too wide. The sketch is then unchanged.
    pub fn toggle(&mut self, key: u64) -> Result<(), Error> {
        self.check_key(key)?;
        self.field.add_powers(key, &mut self.sums);
        Ok(())
    }

    /// Toggles each key, many times as fast as one by one.
    ///
    /// # Errors
    /// If any is 0 or too wide. The sketch is then unchanged.
    pub fn toggle_all(&mut self, keys: &[u64]) -> Result<(), Error> {
        self.check_keys(keys)?;
        self.field.add_power_sums(keys, &mut self.sums);
        Ok(())
    }

    /// [`toggle_all`](Self::toggle_all) on the current rayon pool.
    ///
    /// # Errors
    /// As for [`toggle_all`](Self::toggle_all).
    pub fn par_toggle_all(&mut self, keys: &[u64]) -> Result<(), Error> {
        if keys.len().saturating_mul(self.words()) < PARALLEL_FROM_PRODUCTS {
            return self.toggle_all(keys);
        }
        let shares = threads::map_chunks(keys, rayon::current_num_threads(), |_, keys| {
            let mut share = Self { sums: vec![0; self.words()], ..*self };
            share.toggle_all(keys).map(|()| share.sums)
        });
        for sums in shares.into_iter().collect::<Result<Vec<_>, _>>()? {
            self.add_sums(&sums);
        }
        Ok(())
    }

    /// Makes this the sketch of the keys that are in exactly one of the two. The result has the shorter one's
    /// words, and the lesser capacity.
    ///
    /// # Errors
    /// If the two differ in width. `self` is then unchanged.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        Error::unless_same("number of bits", self.bits(), other.bits())?;
        if other.words() < self.words() {
            self.is_guarded = other.is_guarded;
        }
        self.capacity = self.capacity.min(other.capacity);
        self.add_sums(&other.sums);
        Ok(())
    }

    /// Merges with the sketch that has these bytes, which may be longer or shorter. If they cut a sketch from
    /// [`for_capacity`](Self::for_capacity) short, it gives up as much capacity as keeps its promise.
    ///
    /// The bytes hold no width and no check, so both ends must have agreed on the first, and the transport must
    /// see to the second.
    ///
    /// # Errors
    /// Unless the bytes are one or more whole words. `self` is then unchanged.
    pub fn merge_bytes(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let sums = packing::unpack(bytes, self.bits(), self.words())?;
        if sums.len() < self.words() {
            let safety = if self.is_guarded { SAFETY_BITS } else { 0 };
            self.capacity = self.capacity.min(capacity_of(self.bits(), sums.len(), safety)?);
        }
        self.add_sums(&sums);
        Ok(())
    }

    /// The words, packed from the lowest bit. A prefix of whole words is a smaller sketch.
    pub fn to_bytes(&self) -> Vec<u8> {
        packing::pack(&self.sums, self.bits())
    }

    /// The keys in the sketch, in rising order.
    ///
    /// # Errors
    /// [`Error::Decode`] if there are more than the capacity.
    pub fn decode(&self) -> Result<Vec<u64>, Error> {
        decode::decode(self.field, &self.sums, self.capacity).ok_or(Error::Decode(Failure::Overfull))
    }

    fn add_sums(&mut self, sums: &[u64]) {
        self.sums.truncate(sums.len());
        self.sums.iter_mut().zip(sums).for_each(|(ours, theirs)| *ours ^= theirs);
    }

    fn check_keys(&self, keys: &[u64]) -> Result<(), Error> {
        if self.field.holds_all(keys) { Ok(()) } else { keys.iter().try_for_each(|&key| self.check_key(key)) }
    }

    #[inline]
    fn check_key(&self, key: u64) -> Result<(), Error> {
        let largest = self.field.largest();
        if (1..=largest).contains(&key) { Ok(()) } else { Err(invalid_key(key, largest)) }
    }
}

#[cold]
fn invalid_key(key: u64, largest: u64) -> Error {
    Error::InvalidKey(format!(
        "this sketch holds keys from 1 to {largest}, not {key}; map ids into that range"
    ))
}

/// Sketches are equal when they have the same words and capacity, whatever their back ends.
impl PartialEq for Sketch {
    fn eq(&self, other: &Self) -> bool {
        (self.bits(), self.capacity, &self.sums) == (other.bits(), other.capacity, &other.sums)
    }
}

impl Eq for Sketch {}
