//! Sketches of records, and secrets.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use xorsketch::{Error, RecordSketch, Secret};

use crate::errors::exception;
use crate::size::{Size, params};
use crate::threads::in_pool;

/// The fewest bytes that are worth starting threads for.
const PARALLEL_FROM_BYTES: usize = 4 << 20;

#[pyfunction]
pub fn fingerprint(secret: [u8; 16], bytes: &[u8]) -> u64 {
    Secret::new(secret).fingerprint(bytes)
}

#[pyclass(module = "xorsketch._native")]
pub struct Records(RecordSketch);

#[pymethods]
impl Records {
    #[new]
    fn new(size: Size, width: usize, secret: Option<[u8; 16]>) -> PyResult<Self> {
        let sketch = match secret {
            Some(secret) => RecordSketch::with_secret(params(size)?, width, &Secret::new(secret)),
            None => RecordSketch::new(params(size)?, width),
        };
        sketch.map(Self).map_err(exception)
    }

    #[staticmethod]
    fn from_bytes(bytes: &[u8], secret: Option<[u8; 16]>) -> PyResult<Self> {
        let mut sketch = RecordSketch::from_bytes(bytes).map_err(exception)?;
        if let Some(secret) = secret {
            sketch.unlock(&Secret::new(secret)).map_err(exception)?;
        }
        Ok(Self(sketch))
    }

    fn fold(&self, buckets: usize) -> PyResult<Self> {
        self.0.fold(buckets).map(Self).map_err(exception)
    }

    fn shape(&self) -> (usize, usize, usize) {
        (self.0.width(), self.0.params().buckets(), self.0.params().capacity())
    }

    fn toggle_packed(
        &mut self,
        py: Python<'_>,
        packed: PyReadonlyArray1<'_, u8>,
        threads: Option<usize>,
    ) -> PyResult<()> {
        let (sketch, packed) = (&mut self.0, packed.as_slice()?);
        let is_small = packed.len() < PARALLEL_FROM_BYTES;
        py.detach(|| {
            if is_small {
                sketch.toggle_packed(packed)
            } else {
                in_pool(threads, || sketch.par_toggle_packed(packed))
            }
        })
        .map_err(exception)
    }

    fn merge(&mut self, other: &Self) -> PyResult<()> {
        self.0.merge(&other.0).map_err(exception)
    }

    fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    /// `None` if the sketch is too small.
    fn decode(&self, py: Python<'_>) -> PyResult<Option<Vec<Vec<u8>>>> {
        match py.detach(|| self.0.decode()) {
            Err(Error::Decode(_)) => Ok(None),
            other => other.map(Some).map_err(exception),
        }
    }
}
