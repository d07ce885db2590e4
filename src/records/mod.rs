//! A sketch of whole records, which a decode gives back as they were.

mod bulk;
mod bytes;
mod cells;
mod decode;
mod head;
mod secret;

use std::fmt;

use head::{HEAD_BYTES, Mixer};
pub use secret::Secret;

use crate::error::Error;
use crate::estimator::{Estimate, Evidence};
use crate::kernels::{self, Backend};
use crate::layout::{Params, Plan};
use crate::memory::Buckets;
use crate::sketch::{check_attachment, merge_cells};

/// A set of records of one width, XORed into cells of that width.
///
/// It has the layouts, capacities and failure rates of a [`Sketch`](crate::Sketch), and no estimator. In memory,
/// a cell takes 8 bytes, 16, or the next multiple of 32.
///
/// ```
/// use xorsketch::{Params, RecordSketch};
///
/// let params = Params::compact(10)?;
/// let (mut ours, mut theirs) = (RecordSketch::new(params, 12)?, RecordSketch::new(params, 12)?);
/// ours.toggle_all([b"alice:  1000", b"bob:     250"])?;
/// theirs.toggle_all([b"alice:  1000"])?;
///
/// ours.merge(&RecordSketch::from_bytes(&theirs.to_bytes())?)?;
/// assert_eq!(ours.decode()?, [b"bob:     250"]);
/// # Ok::<(), xorsketch::Error>(())
/// ```
#[derive(Clone)]
pub struct RecordSketch {
    params: Params,
    plan: Plan,
    backend: Backend,
    width: usize,
    /// The bytes that a cell takes in memory. Those past `width` are zeros.
    stride: usize,
    cells: Buckets<u64>,
    checksum: u64,
    /// Whether the set has the record whose key is 0, which no cell can show.
    has_zero: bool,
    secret_identity: u64,
    /// A sketch that came as bytes lacks its secret.
    mixer: Option<Mixer>,
    attachment: Vec<u8>,
}

impl RecordSketch {
    /// The widest record.
    pub const MAX_WIDTH: usize = 64 << 10;

    /// The sketch of no records.
    ///
    /// # Errors
    /// Unless `width` is from 8 bytes to 64 KiB, or if memory is short.
    pub fn new(params: Params, width: usize) -> Result<Self, Error> {
        if !(HEAD_BYTES..=Self::MAX_WIDTH).contains(&width) {
            let message = format!("a record must have from 8 to {} bytes, not {width}", Self::MAX_WIDTH);
            return Err(Error::InvalidParams(message));
        }
        let stride = cells::stride_for(width);
        let bytes = params.buckets() as u64 * stride as u64;
        let words = usize::try_from(bytes / 8).map_err(|_| Error::OutOfMemory { bytes })?;
        Ok(Self {
            params: params.with_estimator(false),
            plan: Plan::new(params),
            backend: Backend::current()?,
            width,
            stride,
            cells: Buckets::zeroed(words)?,
            checksum: 0,
            has_zero: false,
            secret_identity: 0,
            mixer: Some(Mixer::Seeded(params.seed())),
            attachment: Vec::new(),
        })
    }

    /// The same under a [`Secret`], so that those who lack it cannot aim records at cells or at the checksum.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn with_secret(params: Params, width: usize, secret: &Secret) -> Result<Self, Error> {
        let mixer = Mixer::secret(secret);
        Ok(Self { secret_identity: mixer.identity(), mixer: Some(mixer), ..Self::new(params, width)? })
    }

    /// Gives a sketch that came as bytes its secret again, which toggling and decoding need. A
    /// [`merge`](Self::merge) with a sketch that has the secret does that too.
    ///
    /// # Errors
    /// If the sketch was built under another secret, or under none.
    pub fn unlock(&mut self, secret: &Secret) -> Result<(), Error> {
        let mixer = Mixer::secret(secret);
        self.check_secret(mixer.identity())?;
        self.mixer = Some(mixer);
        Ok(())
    }

    /// Runs on `backend` from now on. Only the speed changes.
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// As [`Sketch::attach`](crate::Sketch::attach).
    ///
    /// # Errors
    /// If there are more than 1,024 bytes.
    pub fn attach(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.attachment = check_attachment(bytes)?.to_vec();
        Ok(())
    }

    /// What has been [attached](Self::attach).
    pub fn attachment(&self) -> &[u8] {
        &self.attachment
    }

    /// The size, hash count and seed.
    pub fn params(&self) -> Params {
        self.params
    }

    /// The bytes in a record.
    pub fn width(&self) -> usize {
        self.width
    }

    /// Makes this the sketch of the records that are in exactly one of the two. If the sizes differ, the result has
    /// the smaller.
    ///
    /// # Errors
    /// If the two differ in width, secret, seed, number of hashes or layout. `self` is then unchanged.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        Error::unless_same("record width", self.width, other.width)?;
        self.check_secret(other.secret_identity)?;
        self.params.check_mergeable(other.params)?;
        if self.params.buckets() > other.params.buckets() {
            *self = self.fold(other.params.buckets())?;
        }
        self.add_folded(other, 1);
        self.mixer = self.mixer.or(other.mixer);
        Ok(())
    }

    /// The sketch of the same records in fewer cells.
    ///
    /// # Errors
    /// As for [`Sketch::fold`](crate::Sketch::fold).
    pub fn fold(&self, buckets: usize) -> Result<Self, Error> {
        let mut folded = self.blank(self.params.folded(buckets)?)?;
        folded.add_folded(self, 1);
        Ok(folded)
    }

    /// How many records the sketch holds, without decoding it. Past a few times the capacity, it gives only a
    /// lower bound.
    pub fn estimate(&self) -> Estimate {
        let words = self.stride / 8;
        let count_empty = |range: std::ops::Range<usize>| {
            let cells = self.cells[range.start * words..range.end * words].chunks_exact(words);
            cells.filter(|cell| cell.iter().all(|&word| word == 0)).count()
        };
        Evidence::default().with_cells(self.params, count_empty).estimate()
    }

    /// Whether it is the sketch of no records. After a merge, that means that the two sets are the same.
    pub fn is_empty(&self) -> bool {
        self.checksum == 0
            && !self.has_zero
            && kernels::is_zero(self.backend, bytemuck::cast_slice(&self.cells))
    }

    /// Makes this the sketch of no records. Its settings, its secret and its attachment stay.
    pub fn clear(&mut self) {
        self.cells.fill(0);
        self.checksum = 0;
        self.has_zero = false;
    }

    /// The sketch of no records in another shape, and otherwise like this one.
    fn blank(&self, params: Params) -> Result<Self, Error> {
        Ok(Self {
            backend: self.backend,
            secret_identity: self.secret_identity,
            mixer: self.mixer,
            attachment: self.attachment.clone(),
            ..Self::new(params, self.width)?
        })
    }

    /// `other` has at least as many cells.
    fn add_folded(&mut self, other: &Self, threads: usize) {
        let into = (self.params, bytemuck::cast_slice_mut(&mut self.cells));
        merge_cells(self.backend, into, (other.params, bytemuck::cast_slice(&other.cells)), threads);
        self.checksum ^= other.checksum;
        self.has_zero ^= other.has_zero;
    }

    fn mixer(&self) -> Result<Mixer, Error> {
        self.mixer.ok_or(Error::Locked)
    }

    fn check_secret(&self, identity: u64) -> Result<(), Error> {
        let ours = if self.secret_identity == 0 { "none" } else { "one" };
        let theirs = match identity {
            _ if identity == self.secret_identity => ours,
            0 => "none",
            _ if self.secret_identity == 0 => "one",
            _ => "another",
        };
        Error::unless_same("secret", ours, theirs)
    }
}

/// Sketches are equal when their bytes are, whatever their back ends.
impl PartialEq for RecordSketch {
    fn eq(&self, other: &Self) -> bool {
        self.header() == other.header() && self.attachment == other.attachment && *self.cells == *other.cells
    }
}

impl Eq for RecordSketch {}

impl fmt::Debug for RecordSketch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecordSketch")
            .field("params", &self.params)
            .field("width", &self.width)
            .field("has_secret", &(self.secret_identity != 0))
            .finish_non_exhaustive()
    }
}
