//! The shape of a sketch: how many buckets, and which one a hash lands in.

pub(crate) mod sizing;
mod sub_table;

pub(crate) use sub_table::SubTable;

use crate::error::Error;
use crate::hash::Hasher;
use crate::key::Key;

/// The most hash functions that a sketch can have.
pub(crate) const MAX_HASHES: usize = 7;

/// The size, hash count and seed of a sketch.
///
/// ```
/// use xorsketch::Params;
///
/// let params = Params::for_capacity(1_000_000)?.with_seed(7);
/// assert!(params.buckets() <= 1_320_000);
/// # Ok::<(), xorsketch::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Params {
    buckets: usize,
    /// Buckets per sub-table before any is split.
    base: usize,
    hashes: usize,
    seed: u64,
    estimator: bool,
}

impl Params {
    /// The most buckets that a sketch can have: 2³⁰ in each of three sub-tables.
    pub const MAX_BUCKETS: usize = 3 << 30;

    /// The failure rate that [`for_capacity`](Self::for_capacity) sizes for.
    pub const DEFAULT_FAILURE_RATE: f64 = 1e-4;

    /// A foldable sketch with three hash functions that decodes up to
    /// `capacity` keys, failing at most once in 10,000.
    ///
    /// # Errors
    /// If `capacity` is zero or needs more than [`MAX_BUCKETS`](Self::MAX_BUCKETS).
    pub fn for_capacity(capacity: usize) -> Result<Self, Error> {
        Self::for_capacity_with(capacity, 3, Self::DEFAULT_FAILURE_RATE)
    }

    /// Like [`for_capacity`](Self::for_capacity), with another number of hash
    /// functions or failure rate. Below a capacity of about 50,000, four hash
    /// functions make a smaller sketch than three.
    ///
    /// # Errors
    /// Also unless `hashes` is from 3 to 7 and `failure_rate` is between 0 and 1.
    pub fn for_capacity_with(capacity: usize, hashes: usize, failure_rate: f64) -> Result<Self, Error> {
        check_hashes(hashes)?;
        if capacity == 0 {
            return invalid("the capacity must be at least 1".into());
        }
        if !(failure_rate > 0.0 && failure_rate < 1.0) {
            return invalid(format!("the failure rate must be between 0 and 1, not {failure_rate}"));
        }
        match sizing::buckets_for(capacity, hashes, failure_rate) {
            Some(buckets) => Self::foldable(buckets, hashes),
            None => invalid(format!(
                "a capacity of {capacity} at a failure rate of {failure_rate:e} is past the limit of {} \
                 buckets; lower the capacity, or split the keys among several sketches",
                Self::MAX_BUCKETS
            )),
        }
    }

    /// A sketch of exactly `buckets` buckets that folds to any smaller size.
    /// Any two with the same hash count and seed merge.
    ///
    /// # Errors
    /// Unless `hashes` is from 3 to 7 and `buckets` from `hashes` to
    /// [`MAX_BUCKETS`](Self::MAX_BUCKETS).
    pub fn foldable(buckets: usize, hashes: usize) -> Result<Self, Error> {
        Self::with_base(buckets, hashes, 1)
    }

    /// The paper's layout: `hashes` equal sub-tables of `buckets / hashes`
    /// buckets, rounded down. It merges only with sketches of the same size.
    ///
    /// # Errors
    /// As for [`foldable`](Self::foldable).
    pub fn uniform(buckets: usize, hashes: usize) -> Result<Self, Error> {
        Self::foldable(buckets, hashes)?;
        let base = buckets / hashes;
        Self::with_base(base * hashes, hashes, base)
    }

    pub(crate) fn with_base(buckets: usize, hashes: usize, base: usize) -> Result<Self, Error> {
        check_hashes(hashes)?;
        let (least, most) = (base.saturating_mul(hashes), Self::MAX_BUCKETS);
        if base == 0 || !(least..=most).contains(&buckets) {
            return invalid(format!(
                "the number of buckets must be from {least} to the limit of {most}, not {buckets}"
            ));
        }
        Ok(Self { buckets, base, hashes, seed: 0, estimator: false })
    }

    /// Picks the hash functions. Sketches merge only under one seed; the default is 0.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Adds up to 2 KB of parity bitmaps, with which [`Sketch::estimate`](crate::Sketch::estimate)
    /// can size a set far past the capacity.
    #[must_use]
    pub fn with_estimator(self, estimator: bool) -> Self {
        Self { estimator, ..self }
    }

    /// The number of buckets, which is also the number of words stored.
    pub fn buckets(self) -> usize {
        self.buckets
    }

    /// The number of hash functions: the paper's *k*.
    pub fn hashes(self) -> usize {
        self.hashes
    }

    /// The seed of the hash functions.
    pub fn seed(self) -> u64 {
        self.seed
    }

    /// Whether the sketch carries an estimator.
    pub fn has_estimator(self) -> bool {
        self.estimator
    }

    /// The fewest buckets that the sketch can fold to.
    pub fn min_buckets(self) -> usize {
        self.base * self.hashes
    }

    /// The most keys that decode at the [default failure rate](Self::DEFAULT_FAILURE_RATE).
    pub fn capacity(self) -> usize {
        sizing::capacity_of(self, Self::DEFAULT_FAILURE_RATE)
    }

    /// The scalar hash of these parameters, in the form that
    /// [`reference::Sketch`](crate::reference::Sketch) takes: from a key to its
    /// `H` buckets and its checksum.
    ///
    /// # Errors
    /// Unless `H` equals [`hashes`](Self::hashes).
    pub fn hash_function<K: Key, const H: usize>(
        self,
    ) -> Result<impl Fn(K) -> ([usize; H], u64) + Copy + use<K, H>, Error> {
        Error::unless_same("number of hashes", H, self.hashes)?;
        let (hasher, tables) = (Hasher::new(self.seed), self.sub_tables());
        Ok(move |key| {
            let mut state = hasher.absorb_key(key);
            let buckets = std::array::from_fn(|j| tables[j].start + tables[j].place(state.step()) as usize);
            (buckets, state.checksum())
        })
    }

    pub(crate) fn base(self) -> usize {
        self.base
    }

    /// The same layout, cut or continued to `buckets` words.
    pub(crate) fn resized(self, buckets: usize) -> Result<Self, Error> {
        Self::with_base(buckets, self.hashes, self.base)?;
        Ok(Self { buckets, ..self })
    }

    /// Checks that the smaller of two sketches is a prefix of the larger.
    pub(crate) fn check_mergeable(self, other: Self) -> Result<(), Error> {
        Error::unless_same("seed", self.seed, other.seed)?;
        Error::unless_same("number of hashes", self.hashes, other.hashes)?;
        if self.base == other.base {
            return Ok(());
        }
        let layout = |params: Self| match params.base {
            1 => "sized by capacity".to_owned(),
            _ => format!("{} uniform buckets", params.min_buckets()),
        };
        Error::unless_same("layout", layout(self), layout(other))
    }

    /// Where each hash function's buckets are. Entries past `hashes` are empty.
    pub(crate) fn sub_tables(self) -> [SubTable; MAX_HASHES] {
        let width = self.base << (self.buckets / self.min_buckets()).ilog2();
        let mut splits = self.buckets - width * self.hashes;
        let mut tables = [SubTable::default(); MAX_HASHES];
        let mut start = 0;
        for table in &mut tables[..self.hashes] {
            let split = splits.min(width);
            *table = SubTable { start, width: width as u32, split: split as u32 };
            splits -= split;
            start += width + split;
        }
        tables
    }
}

fn check_hashes(hashes: usize) -> Result<(), Error> {
    match hashes {
        3..=MAX_HASHES => Ok(()),
        _ => invalid(format!("the number of hashes must be from 3 to {MAX_HASHES}, not {hashes}")),
    }
}

fn invalid<T>(message: String) -> Result<T, Error> {
    Err(Error::InvalidParams(message))
}
