//! An exact sketch for small differences: one word for each, and certain to decode up to its capacity.
//!
//! This is PinSketch. A sketch of `c` words holds the sums of the keys' odd powers
//! *x*, *x*³, … *x*²ᶜ⁻¹ in a binary field, and those words are minisketch's. A key costs `c`
//! multiplications and a decode about `c`² for each bit, so past about 50 differences
//! [`crate::Sketch`] is the faster choice.
//!
//! Use [`Sketch::checked`], which gives the true difference or an error on ids of any pattern.
//! [`Sketch::minisketch`] is for peers that run minisketch, and for hashed keys only.
//!
//! ```
//! use xorsketch::exact::Sketch;
//!
//! let (mut ours, mut theirs) = (Sketch::checked(32, 25)?, Sketch::checked(32, 25)?);
//! ours.toggle_all(&Vec::from_iter(1..=1000))?;
//! theirs.toggle_all(&Vec::from_iter(3..=1001))?;
//!
//! let message = theirs.to_bytes();
//! assert_eq!(message.len(), 8 + 25 * 4);
//! ours.merge_bytes(&message)?;
//! assert_eq!(ours.decode()?, [1, 2, 1001]);
//! # Ok::<(), xorsketch::Error>(())
//! ```

mod decode;
mod field;
mod guard;
mod packing;
pub mod reference;
mod sizing;

pub use field::Backend;
use field::Field;
use guard::{Guard, SAFETY_BITS};

use crate::error::{Error, Failure};
use crate::{memory, threads};

/// The fewest multiplications that are worth waking threads for.
const PARALLEL_FROM_PRODUCTS: usize = 1 << 22;

/// The words with which an overfull sketch of hashed keys decodes wrongly at most once in 2 to the `safety_bits`.
///
/// # Errors
/// Unless `bits` is from 2 to 64.
pub fn words_for(bits: u32, capacity: usize, safety_bits: u32) -> Result<usize, Error> {
    field::check_bits(bits)?;
    Ok(sizing::words_for(bits, capacity, safety_bits))
}

/// The largest capacity for which [`words_for`] asks no more than so many words, or 0.
///
/// # Errors
/// Unless `bits` is from 2 to 64.
pub fn capacity_of(bits: u32, words: usize, safety_bits: u32) -> Result<usize, Error> {
    field::check_bits(bits)?;
    Ok(sizing::capacity_of(bits, words, safety_bits))
}

/// A set of keys of 2 to 64 bits, none of them 0, that decodes with certainty up to its capacity.
///
/// Past its capacity, a [checked](Self::checked) one gives an error. One in [minisketch's bytes](Self::minisketch) may
/// give a wrong set.
#[derive(Clone, Debug)]
pub struct Sketch {
    field: Field,
    sums: Vec<u64>,
    capacity: usize,
    guard: Guard,
}

impl Sketch {
    /// The most words that a sketch can have. Such a one takes seconds to decode, in under 64 MB.
    pub const MAX_WORDS: usize = 16_384;

    /// An empty sketch that gives the true set or an error, whatever pattern its keys have.
    ///
    /// Its bytes are a checksum of the set in 8 bytes, and then one word for each unit of capacity.
    /// As with a peeled sketch, someone who crafts keys against the checksum can defeat it.
    ///
    /// # Errors
    /// Unless `bits` is from 2 to 64, and `capacity` from 1 to [`MAX_WORDS`](Self::MAX_WORDS).
    pub fn checked(bits: u32, capacity: usize) -> Result<Self, Error> {
        Ok(Self { guard: Guard::Checksum(0), ..Self::minisketch(bits, capacity, capacity)? })
    }

    /// For hashed keys only: an empty sketch in minisketch's bytes, with no checksum.
    ///
    /// It has enough spare words that, overfull of keys such as salted hashes, it decodes wrongly at most once
    /// in 2⁶⁴. Those do nothing for plain ids, since the power sums of an aligned block of them are 0:
    ///
    /// ```
    /// use xorsketch::exact::Sketch;
    ///
    /// let difference = |mut sketch: Sketch| {
    ///     sketch.toggle_all(&Vec::from_iter(1..=1023))?;
    ///     sketch.toggle_all(&Vec::from_iter(1..=2047))?;
    ///     sketch.decode()
    /// };
    /// let unchecked = Sketch::minisketch_for_capacity(32, 25)?;
    /// assert_eq!(difference(unchecked), Ok(vec![])); // Wrong: 1,024 ids differ.
    /// assert!(difference(Sketch::checked(32, 25)?).is_err());
    /// # Ok::<(), xorsketch::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`checked`](Self::checked).
    pub fn minisketch_for_capacity(bits: u32, capacity: usize) -> Result<Self, Error> {
        let sketch = Self::minisketch(bits, words_for(bits, capacity, SAFETY_BITS)?, capacity)?;
        Ok(Self { guard: Guard::SpareWords { safety_bits: SAFETY_BITS }, ..sketch })
    }

    /// For hashed keys only: an empty sketch in minisketch's bytes, of exactly so many words, for a protocol that
    /// fixes them.
    ///
    /// With no spare word, one that is overfull of hashed keys decodes to a wrong set about once in `capacity`
    /// factorial: half of the time at a capacity of 2. Each spare word divides that by 2 to the `bits`. On plain
    /// ids it is often wrong, as [`minisketch_for_capacity`](Self::minisketch_for_capacity) is:
    ///
    /// ```
    /// let mut sketch = xorsketch::exact::Sketch::minisketch(32, 30, 25)?;
    /// sketch.toggle_all(&Vec::from_iter(1..=1023))?;
    /// sketch.toggle_all(&Vec::from_iter(1..=2047))?;
    /// assert!(sketch.decode()?.is_empty()); // Wrong: 1,024 ids differ.
    /// # Ok::<(), xorsketch::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`checked`](Self::checked), and if `capacity` is more than `words`.
    pub fn minisketch(bits: u32, words: usize, capacity: usize) -> Result<Self, Error> {
        Self::minisketch_on(Backend::current()?, bits, words, capacity)
    }

    /// [`minisketch`](Self::minisketch) on `backend`, whatever `XORSKETCH_BACKEND` says.
    ///
    /// # Errors
    /// As for [`minisketch`](Self::minisketch).
    pub fn minisketch_on(backend: Backend, bits: u32, words: usize, capacity: usize) -> Result<Self, Error> {
        let field = Field::new(bits, backend)?;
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
        let safety_bits = SAFETY_BITS.min((words - capacity) as u32 * bits);
        Ok(Self { field, sums: vec![0; words], capacity, guard: Guard::SpareWords { safety_bits } })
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

    /// Whether it is a [checked](Self::checked) sketch.
    pub fn is_checked(&self) -> bool {
        self.guard.checksum().is_some()
    }

    /// Adds `key` if it is absent, and removes it if it is present.
    ///
    /// # Errors
    /// If it is 0 or too wide. The sketch is then unchanged.
    pub fn toggle(&mut self, key: u64) -> Result<(), Error> {
        self.check_key(key)?;
        self.field.add_powers(key, &mut self.sums);
        self.guard.toggle_all(&[key]);
        Ok(())
    }

    /// Toggles each key, many times as fast as one by one.
    ///
    /// # Errors
    /// If any is 0 or too wide. The sketch is then unchanged.
    pub fn toggle_all(&mut self, keys: &[u64]) -> Result<(), Error> {
        self.check_keys(keys)?;
        self.field.add_power_sums(keys, &mut self.sums);
        self.guard.toggle_all(keys);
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
        let shares = threads::map_chunks(keys, threads::available(), |_, keys| {
            let mut share = Self { sums: vec![0; self.words()], guard: self.guard.of_no_keys(), ..*self };
            share.toggle_all(keys).map(|()| share)
        });
        let shares = shares.into_iter().collect::<Result<Vec<_>, _>>()?;
        shares.iter().try_for_each(|share| self.merge(share))
    }

    /// Makes this the sketch of the keys that are in exactly one of the two. The result has the shorter one's
    /// words and the lesser capacity. Of two unchecked sketches it keeps the better odds against a wrong decode,
    /// up to 2⁶⁴ to 1, and gives up as much more capacity as that takes.
    ///
    /// # Errors
    /// If the two differ in width, if only one is checked, or if no capacity would be left. `self` is then
    /// unchanged.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        Error::unless_same("number of bits", self.bits(), other.bits())?;
        self.merge_parts(other.guard, &other.sums)?;
        self.capacity = self.capacity.min(other.capacity);
        Ok(())
    }

    /// [Merges](Self::merge) with the sketch that has these bytes, which may be longer or shorter.
    ///
    /// The bytes say neither their width nor whether they are checked, so both ends must have agreed on that.
    /// Damage to them makes a checked sketch fail to decode, and can make an unchecked one decode wrongly.
    ///
    /// # Errors
    /// Unless the bytes are whole words, and enough to keep the checksum or the spare words beside one more word.
    /// `self` is then unchanged.
    pub fn merge_bytes(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let Some((guard, words)) = self.guard.split(bytes) else {
            return Err(self.guard.too_short(self.bits(), bytes.len()));
        };
        self.merge_parts(guard, &packing::unpack(words, self.bits(), self.words())?)
    }

    /// The checksum if there is one, and then the words, packed from the lowest bit. A prefix that ends with a
    /// word is a smaller sketch.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::from_iter(self.guard.checksum().into_iter().flat_map(u64::to_le_bytes));
        packing::pack(&self.sums, self.bits(), &mut bytes);
        bytes
    }

    /// The keys in the sketch, in rising order.
    ///
    /// # Errors
    /// [`Error::Decode`] if there are more than the capacity, though an unchecked sketch
    /// [may not notice](Self::minisketch_for_capacity). [`Error::OutOfMemory`] if the decoder's tables do not fit.
    pub fn decode(&self) -> Result<Vec<u64>, Error> {
        memory::check_room(decode::most_bytes(self.capacity))?;
        match decode::decode(self.field, &self.sums, self.capacity) {
            Some(keys) if self.guard.accepts(&keys) => Ok(keys),
            _ => Err(Error::Decode(Failure::Overfull)),
        }
    }

    fn merge_parts(&mut self, guard: Guard, sums: &[u64]) -> Result<(), Error> {
        let (bits, words) = (self.bits(), self.words().min(sums.len()));
        let guard = self.guard.merged(guard)?;
        let capacity = self.capacity.min(guard.capacity_of(bits, words));
        if capacity == 0 {
            return Err(guard.too_short(bits, (words * bits as usize).div_ceil(8)));
        }
        self.guard = guard;
        self.capacity = capacity;
        self.sums.truncate(words);
        self.sums.iter_mut().zip(sums).for_each(|(ours, theirs)| *ours ^= theirs);
        Ok(())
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

/// Sketches are equal when they have the same bytes and capacity, whatever their back ends.
impl PartialEq for Sketch {
    fn eq(&self, other: &Self) -> bool {
        (self.bits(), self.capacity, &self.sums) == (other.bits(), other.capacity, &other.sums)
            && self.guard.checksum() == other.guard.checksum()
    }
}

impl Eq for Sketch {}
