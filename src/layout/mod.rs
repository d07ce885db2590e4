//! The shape of a sketch: how many buckets, and which one a hash lands in.

mod compact;
mod plan;
mod regions;
pub(crate) mod sizing;
mod sub_table;

pub(crate) use plan::{Placing, Plan};
pub(crate) use regions::Regions;
pub(crate) use sub_table::SubTable;

use std::ops::Range;

use crate::error::Error;
use crate::key::Key;

/// The most hash functions that a sketch can have.
pub(crate) const MAX_HASHES: usize = 7;

/// Below this, a multiplication divides exactly by the number of hash functions.
const MAX_SEGMENTS: usize = 1 << 24;

/// How a sketch's buckets are arranged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Layout {
    /// Layout 0 of the format, whose sub-tables grow by splitting buckets.
    Foldable,
    /// A small compact sketch: each sub-table is one segment.
    Uncoupled,
    /// A large compact sketch: a key's buckets lie in a run of neighbouring segments.
    Coupled,
}

/// The size, layout, hash count and seed of a sketch.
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
    /// Buckets per sub-table before any is split, or in a segment of the compact layout.
    base: usize,
    layout: Layout,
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
        check_goal(capacity, failure_rate)?;
        match sizing::buckets_for(capacity, hashes, failure_rate) {
            Some(buckets) => Self::foldable(buckets, hashes),
            None => past_the_limit(capacity),
        }
    }

    /// The smallest sketch that decodes up to `capacity` keys, failing at most once in 10,000.
    /// A large one is also the fastest. It does not fold, has no useful prefix, and merges
    /// only with sketches of the same size.
    ///
    /// ```
    /// let params = xorsketch::Params::compact(1_000_000)?;
    /// assert!(params.buckets() <= 1_100_000);
    /// # Ok::<(), xorsketch::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`for_capacity`](Self::for_capacity).
    pub fn compact(capacity: usize) -> Result<Self, Error> {
        Self::compact_with(capacity, Self::DEFAULT_FAILURE_RATE)
    }

    /// Like [`compact`](Self::compact), with another failure rate.
    ///
    /// # Errors
    /// Also unless `failure_rate` is between 0 and 1.
    pub fn compact_with(capacity: usize, failure_rate: f64) -> Result<Self, Error> {
        check_goal(capacity, failure_rate)?;
        compact::smallest(capacity, failure_rate).map_or_else(|| past_the_limit(capacity), Ok)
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

    /// The parameters that have these [`buckets`](Self::buckets), [`hashes`](Self::hashes), [`base`](Self::base) and
    /// layout, as a protocol of your own may have carried them.
    ///
    /// # Errors
    /// Unless a sketch can have that shape.
    pub fn from_parts(buckets: usize, hashes: usize, base: usize, is_compact: bool) -> Result<Self, Error> {
        if is_compact {
            Self::with_segments(buckets, hashes, base)
        } else {
            Self::with_base(buckets, hashes, base)
        }
    }

    fn with_base(buckets: usize, hashes: usize, base: usize) -> Result<Self, Error> {
        check_hashes(hashes)?;
        let least = base.saturating_mul(hashes);
        let most = Self::MAX_BUCKETS;
        if base == 0 || !(least..=most).contains(&buckets) {
            return invalid(format!(
                "the number of buckets must be from {least} to the limit of {most}, not {buckets}"
            ));
        }
        Ok(Self { buckets, base, layout: Layout::Foldable, hashes, seed: 0, estimator: false })
    }

    /// The compact layout, with segments of `segment` buckets.
    pub(crate) fn with_segments(buckets: usize, hashes: usize, segment: usize) -> Result<Self, Error> {
        let params = Self::with_base(buckets, hashes, segment)?;
        if !buckets.is_multiple_of(segment) || buckets / segment > MAX_SEGMENTS {
            return invalid(format!("{buckets} buckets are not up to {MAX_SEGMENTS} segments of {segment}"));
        }
        let layout = if buckets == hashes * segment { Layout::Uncoupled } else { Layout::Coupled };
        Ok(Self { layout, ..params })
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

    /// Whether the layout is the [compact](Self::compact) one.
    pub fn is_compact(self) -> bool {
        self.layout != Layout::Foldable
    }

    /// The fewest buckets that the sketch can fold to.
    pub fn min_buckets(self) -> usize {
        if self.is_compact() { self.buckets } else { self.base * self.hashes }
    }

    /// The most keys that decode at the [default failure rate](Self::DEFAULT_FAILURE_RATE).
    pub fn capacity(self) -> usize {
        let failure_rate =
            if self.is_compact() { compact::failure_rate } else { sizing::foldable_failure_rate };
        let are_too_many = |keys: usize| failure_rate(self, keys as f64) > Self::DEFAULT_FAILURE_RATE;
        // A single key always decodes.
        sizing::first(2, self.buckets, are_too_many) - 1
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
        let plan = Plan::new(self);
        Ok(move |key| {
            let mut hashes = plan.hash(key);
            let bucket = |j: usize| plan.tables[j].start + plan.place(j, &mut hashes) as usize;
            (std::array::from_fn(bucket), hashes.state.checksum())
        })
    }

    /// The buckets in each sub-table of the smallest fold, or in each segment of a compact sketch.
    pub fn base(self) -> usize {
        self.base
    }

    /// The same layout and seed in fewer or more buckets. The smaller of two such sketches is a fold of the larger.
    ///
    /// # Errors
    /// If the size is out of range. A compact sketch has only its own.
    pub fn resized(self, buckets: usize) -> Result<Self, Error> {
        if self.is_compact() && buckets != self.buckets {
            return invalid(
                "a compact sketch does not fold; build another of the size that is wanted".into(),
            );
        }
        Self::with_base(buckets, self.hashes, self.base)?;
        Ok(Self { buckets, ..self })
    }

    /// The same layout in no more buckets than it has.
    pub(crate) fn folded(self, buckets: usize) -> Result<Self, Error> {
        let (least, most) = (self.min_buckets(), self.buckets);
        if !(least..=most).contains(&buckets) && !self.is_compact() {
            return invalid(format!(
                "this sketch folds to between {least} and {most} buckets, not {buckets}"
            ));
        }
        self.resized(buckets)
    }

    /// Ranges of buckets, each beside those of a `larger` sketch that fold into it. Within a range, every bucket
    /// takes the same number.
    pub(crate) fn even_runs(self, larger: Self) -> Vec<(Range<usize>, Range<usize>)> {
        if self.buckets == larger.buckets {
            return vec![(0..self.buckets, 0..self.buckets)];
        }
        let mut runs = Vec::new();
        for (small, large) in self.sub_tables().into_iter().zip(larger.sub_tables()).take(self.hashes) {
            let doublings = (large.width / small.width).ilog2();
            let source = |bucket: u32| large.bucket_of_half(small.first_half(bucket) << doublings) as usize;
            // The number changes where the split buckets of either sub-table end.
            let astride = small.bucket_of_half((2 * large.split) >> doublings);
            let mut cuts = [0, 2 * small.split, astride, astride + 1, small.len() as u32];
            cuts.sort_unstable();
            for cut in cuts.windows(2).filter(|cut| cut[0] < cut[1] && cut[1] as usize <= small.len()) {
                let buckets = small.start + cut[0] as usize..small.start + cut[1] as usize;
                runs.push((buckets, large.start + source(cut[0])..large.start + source(cut[1])));
            }
        }
        runs
    }

    /// Checks that the smaller of two sketches is a prefix of the larger.
    pub(crate) fn check_mergeable(self, other: Self) -> Result<(), Error> {
        Error::unless_same("seed", self.seed, other.seed)?;
        let mismatch = |what| Err(Error::mismatch(what, self.layout_in_words(), other.layout_in_words()));
        if self.is_compact() != other.is_compact() {
            return mismatch("layout");
        }
        if self.is_compact() && (self.buckets, self.base) != (other.buckets, other.base) {
            return mismatch("capacity");
        }
        Error::unless_same("number of hashes", self.hashes, other.hashes)?;
        if self.base != other.base {
            return mismatch("layout");
        }
        Ok(())
    }

    fn layout_in_words(self) -> String {
        if self.is_compact() {
            format!("{} compact buckets in segments of {}", self.buckets, self.base)
        } else if self.base == 1 {
            "sized by capacity".to_owned()
        } else {
            format!("{} uniform buckets", self.min_buckets())
        }
    }

    /// The segments at which a key's run of them can start: one, short of a coupled table.
    pub(crate) fn starts(self) -> usize {
        if self.is_compact() { self.buckets / self.base + 1 - self.hashes } else { 1 }
    }

    /// Runs of buckets, each with the chance that a key lands in a given one of them.
    pub(crate) fn classes(self) -> Vec<(Range<usize>, f64)> {
        let tables = &self.sub_tables()[..self.hashes];
        if self.layout != Layout::Coupled {
            return tables.iter().flat_map(|table| table.classes()).collect();
        }
        let starts = self.starts();
        let mut classes = Vec::<(Range<usize>, f64)>::new();
        for (j, table) in tables.iter().enumerate() {
            for (segment, first) in (j..).step_by(self.hashes).zip(table.range().step_by(self.base)) {
                let runs = segment.min(starts - 1) + 1 - segment.saturating_sub(self.hashes - 1);
                let chance = runs as f64 / (starts * self.base) as f64;
                match classes.last_mut().filter(|(_, last)| *last == chance) {
                    Some((range, _)) => range.end += self.base,
                    None => classes.push((first..first + self.base, chance)),
                }
            }
        }
        classes
    }

    /// Where each hash function's buckets are. Entries past `hashes` are empty.
    pub(crate) fn sub_tables(self) -> [SubTable; MAX_HASHES] {
        let level = self.base << (self.buckets / self.min_buckets()).ilog2();
        let mut splits = if self.is_compact() { 0 } else { self.buckets - level * self.hashes };
        let (mut tables, mut start) = ([SubTable::default(); MAX_HASHES], 0);
        for (j, table) in tables[..self.hashes].iter_mut().enumerate() {
            // Every k-th segment of a compact sketch is in one sub-table, so a run has one in each.
            let width = if self.is_compact() {
                (self.buckets / self.base - j).div_ceil(self.hashes) * self.base
            } else {
                level
            };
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

fn check_goal(capacity: usize, failure_rate: f64) -> Result<(), Error> {
    if capacity == 0 {
        return invalid("the capacity must be at least 1".into());
    }
    if !(failure_rate > 0.0 && failure_rate < 1.0) {
        return invalid("the failure rate must be between 0 and 1".into());
    }
    Ok(())
}

// Printing a float would add 12 KB to a web page.
fn past_the_limit<T>(capacity: usize) -> Result<T, Error> {
    invalid(format!(
        "a capacity of {capacity} at this failure rate is past the limit of {} buckets; lower the \
         capacity, or split the keys among several sketches",
        Params::MAX_BUCKETS
    ))
}

fn invalid<T>(message: String) -> Result<T, Error> {
    Err(Error::InvalidParams(message))
}
