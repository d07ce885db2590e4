//! The sketch: toggling keys, merging and folding.

mod bulk;
mod by_region;
mod by_sub_table;
mod copies;
pub(crate) mod ladder;
mod merge;
mod strategy;

use std::fmt;

pub(crate) use merge::{fold_runs, merge_cells};

use crate::error::Error;
use crate::estimator::{Estimate, Estimator, Evidence};
use crate::kernels::{self, Backend, Checks};
use crate::key::Key;
use crate::layout::{Params, Plan};
use crate::memory::Buckets;
use crate::threads;

pub(crate) const DEFAULT_SCRATCH: usize = 128 << 20;
pub(crate) const MAX_ATTACHMENT_BYTES: usize = 1024;

/// The fewest bytes of a merge that are worth waking threads for (`cargo bench -- small/`).
const PARALLEL_FROM_BYTES: usize = 16 << 20;

/// A set of keys, XORed into buckets.
///
/// It takes any number of keys, and gives them back once few enough are left.
/// Merging two sketches cancels the keys that they share.
///
/// ```
/// use xorsketch::{Params, Sketch};
///
/// let params = Params::for_capacity(10)?;
/// let (mut ours, mut theirs) = (Sketch::<u64>::new(params)?, Sketch::new(params)?);
/// ours.extend(0..1_000_000);
/// theirs.extend(1..1_000_000);
///
/// ours.merge(&theirs)?;
/// assert_eq!(ours.decode()?, [0]);
/// # Ok::<(), xorsketch::Error>(())
/// ```
#[derive(Clone)]
pub struct Sketch<K: Key> {
    params: Params,
    pub(crate) plan: Plan,
    pub(crate) backend: Backend,
    pub(crate) buckets: Buckets<K>,
    pub(crate) checks: Checks,
    scratch: usize,
    pub(crate) attachment: Vec<u8>,
}

impl<K: Key> Sketch<K> {
    /// The sketch of the empty set.
    ///
    /// # Errors
    /// If memory is short, or `XORSKETCH_BACKEND` names no back end of this CPU.
    pub fn new(params: Params) -> Result<Self, Error> {
        Self::new_on(Backend::current()?, params)
    }

    pub(crate) fn new_on(backend: Backend, params: Params) -> Result<Self, Error> {
        let estimator = params.has_estimator().then(|| Estimator::new(params.buckets()));
        Self::with_checks(backend, params, Checks { estimator, ..Checks::default() })
    }

    /// Empty buckets beside given checks.
    fn with_checks(backend: Backend, params: Params, checks: Checks) -> Result<Self, Error> {
        Ok(Self::with_buckets(backend, params, Buckets::zeroed(params.buckets())?, checks))
    }

    /// The same, where the caller goes on to write every bucket.
    pub(crate) fn to_overwrite(params: Params, checks: Checks) -> Result<Self, Error> {
        Ok(Self::with_buckets(Backend::current()?, params, Buckets::at_hand(params.buckets())?, checks))
    }

    fn with_buckets(backend: Backend, params: Params, buckets: Buckets<K>, checks: Checks) -> Self {
        let (plan, attachment) = (Plan::new(params), Vec::new());
        Self { params, plan, backend, buckets, checks, scratch: DEFAULT_SCRATCH, attachment }
    }

    /// Runs on `backend` from now on. Only the speed changes.
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Lets bulk toggles take so many bytes beside the sketch, in place of 128 MiB. Only the speed
    /// changes: a sketch of a gigabyte or more gains from scratch of up to its own size.
    #[must_use]
    pub fn with_scratch(self, bytes: usize) -> Self {
        Self { scratch: bytes, ..self }
    }

    /// Stores a few bytes of the caller's own with the sketch, such as a log position, in place of any earlier ones.
    /// They survive folding and the file format. A merge keeps those of `self`.
    ///
    /// # Errors
    /// If there are more than 1,024.
    pub fn attach(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.attachment = check_attachment(bytes)?.to_vec();
        Ok(())
    }

    /// What has been [attached](Self::attach).
    pub fn attachment(&self) -> &[u8] {
        &self.attachment
    }

    /// Adds `key` if it is absent, and removes it if it is present.
    #[inline]
    pub fn toggle(&mut self, key: K) {
        kernels::toggle_one(&self.plan, &mut self.buckets, &mut self.checks, key);
    }

    /// Makes this the sketch of the keys that are in exactly one of the two.
    /// If the sizes differ, the result has the smaller.
    ///
    /// # Errors
    /// If the two differ in seed, number of hashes or layout. `self` is then unchanged.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        self.merge_on(other, 1)
    }

    /// [`merge`](Self::merge) on the current rayon pool.
    ///
    /// # Errors
    /// As for [`merge`](Self::merge).
    pub fn par_merge(&mut self, other: &Self) -> Result<(), Error> {
        let is_large = size_of_val(self.buckets()) >= PARALLEL_FROM_BYTES;
        self.merge_on(other, if is_large { threads::available() } else { 1 })
    }

    fn merge_on(&mut self, other: &Self, threads: usize) -> Result<(), Error> {
        self.params.check_mergeable(other.params)?;
        if self.buckets.len() > other.buckets.len() {
            *self = self.fold(other.buckets.len())?;
        }
        self.merge_cells((other.params, bytemuck::cast_slice(&other.buckets)), threads);
        self.checks.merge(&other.checks);
        Ok(())
    }

    pub(crate) fn merge_cells(&mut self, other: (Params, &[u8]), threads: usize) {
        merge_cells(self.backend, (self.params, bytemuck::cast_slice_mut(&mut self.buckets)), other, threads);
    }

    /// The sketch of the same keys in fewer buckets.
    ///
    /// # Errors
    /// Unless `buckets` is from [`Params::min_buckets`] to the present size. A compact sketch does not fold.
    pub fn fold(&self, buckets: usize) -> Result<Self, Error> {
        let mut folded = self.without_buckets(buckets)?;
        folded.merge_cells((self.params, bytemuck::cast_slice(&self.buckets)), 1);
        Ok(folded)
    }

    /// All of a fold but the content of its buckets.
    pub(crate) fn without_buckets(&self, buckets: usize) -> Result<Self, Error> {
        let mut blank = Self::with_checks(self.backend, self.params.folded(buckets)?, self.checks.clone())?;
        blank.attachment.clone_from(&self.attachment);
        Ok(blank.with_scratch(self.scratch))
    }

    /// How many keys the sketch holds, without decoding it. Past a few times
    /// the capacity this takes [`Params::with_estimator`].
    ///
    /// ```
    /// use xorsketch::{Params, Sketch};
    ///
    /// let mut sketch = Sketch::<u32>::new(Params::for_capacity(100)?.with_estimator(true))?;
    /// sketch.extend(0..1_000_000);
    /// assert!((700_000..1_300_000).contains(&sketch.estimate().about.unwrap()));
    /// # Ok::<(), xorsketch::Error>(())
    /// ```
    pub fn estimate(&self) -> Estimate {
        let evidence = Evidence::default().with_buckets(self.params, &self.buckets);
        evidence.with_estimator(self.checks.estimator.as_ref()).estimate()
    }

    /// Whether it is the sketch of the empty set. After a merge, that means that the two sets are the same.
    pub fn is_empty(&self) -> bool {
        self.checksum() == 0
            && !self.has_zero()
            && kernels::is_zero(self.backend, bytemuck::cast_slice(&self.buckets))
    }

    /// Makes this the sketch of the empty set. Its settings and its attachment stay.
    pub fn clear(&mut self) {
        self.buckets.fill(K::ZERO);
        self.checks = self.checks.blank();
    }

    /// The size, hash count and seed.
    pub fn params(&self) -> Params {
        self.params.with_estimator(self.checks.estimator.is_some())
    }

    /// The paper's array *A*: one sub-table after another.
    pub fn buckets(&self) -> &[K] {
        &self.buckets
    }

    /// Whether key 0, which no bucket can show, is in the set.
    pub fn has_zero(&self) -> bool {
        self.checks.has_zero
    }

    /// The XOR of the checksums of all keys in the set.
    pub fn checksum(&self) -> u64 {
        self.checks.checksum
    }
}

pub(crate) fn check_attachment(bytes: &[u8]) -> Result<&[u8], Error> {
    if bytes.len() > MAX_ATTACHMENT_BYTES {
        let len = bytes.len();
        let message = format!(
            "an attachment has at most {MAX_ATTACHMENT_BYTES} bytes, not {len}; send more beside the sketch"
        );
        return Err(Error::InvalidParams(message));
    }
    Ok(bytes)
}

/// Sketches are equal when their bytes are, whatever their back ends.
impl<K: Key> PartialEq for Sketch<K> {
    fn eq(&self, other: &Self) -> bool {
        self.params() == other.params()
            && self.checks == other.checks
            && self.buckets() == other.buckets()
            && self.attachment == other.attachment
    }
}

impl<K: Key> Eq for Sketch<K> {}

impl<K: Key> fmt::Debug for Sketch<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sketch")
            .field("params", &self.params())
            .field("backend", &self.backend.name())
            .field("checksum", &self.checks.checksum)
            .finish_non_exhaustive()
    }
}
