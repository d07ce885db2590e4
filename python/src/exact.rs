//! The exact sketch.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use xorsketch::Error;
use xorsketch::exact::Sketch;

use crate::errors::exception;
use crate::threads::in_pool;

/// The fewest products that are worth starting threads for.
const PARALLEL_FROM_PRODUCTS: usize = 1 << 22;

#[pyclass(module = "xorsketch._native")]
pub struct Exact(Sketch);

#[pymethods]
impl Exact {
    #[staticmethod]
    fn minisketch(bits: u32, capacity: usize, words: Option<usize>) -> PyResult<Self> {
        let sketch = match words {
            Some(words) => Sketch::minisketch(bits, words, capacity),
            None => Sketch::minisketch_for_capacity(bits, capacity),
        };
        sketch.map(Self).map_err(exception)
    }

    #[staticmethod]
    fn checked(bits: u32, capacity: usize) -> PyResult<Self> {
        Sketch::checked(bits, capacity).map(Self).map_err(exception)
    }

    fn is_checked(&self) -> bool {
        self.0.is_checked()
    }

    fn copy(&self) -> Self {
        Self(self.0.clone())
    }

    fn shape(&self) -> (u32, usize, usize) {
        (self.0.bits(), self.0.words(), self.0.capacity())
    }

    fn toggle_all(
        &mut self,
        py: Python<'_>,
        keys: PyReadonlyArray1<'_, u64>,
        threads: Option<usize>,
    ) -> PyResult<()> {
        let (sketch, keys) = (&mut self.0, keys.as_slice()?);
        let is_small = keys.len().saturating_mul(sketch.words()) < PARALLEL_FROM_PRODUCTS;
        py.detach(|| {
            if is_small { sketch.toggle_all(keys) } else { in_pool(threads, || sketch.par_toggle_all(keys)) }
        })
        .map_err(exception)
    }

    fn merge(&mut self, other: &Self) -> PyResult<()> {
        self.0.merge(&other.0).map_err(exception)
    }

    fn merge_bytes(&mut self, bytes: &[u8]) -> PyResult<()> {
        self.0.merge_bytes(bytes).map_err(exception)
    }

    fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    /// `None` if the sketch is overfull.
    fn decode<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyArray1<u64>>>> {
        match py.detach(|| self.0.decode()) {
            Err(Error::Decode(_)) => Ok(None),
            other => Ok(Some(other.map_err(exception)?.into_pyarray(py))),
        }
    }
}
