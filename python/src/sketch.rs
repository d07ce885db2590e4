//! A sketch that Python threads may share.

use std::borrow::Cow;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, PoisonError};

use numpy::{Element, IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use xorsketch::{Key, Sketch};
use xorsketch_tool::SketchFile;

use crate::errors::{BadSketchError, UsageError, exception};
use crate::size::{Size, params};
use crate::state::{Keys, LONG_FROM, Signs, State, Table, read};
use crate::threads::{in_pool, interruptible, interruptible_scoped};

pub const CHUNK_KEYS: usize = 1 << 15;
pub const UUID_BYTES: usize = 16;

#[pyclass(frozen, module = "xorsketch._native")]
pub struct Engine(Mutex<State>);

#[derive(FromPyObject)]
pub enum Arrays<'py> {
    Wide(Vec<PyReadonlyArray1<'py, u64>>),
    Narrow(Vec<PyReadonlyArray1<'py, u32>>),
    /// Packed, each from its most significant byte down.
    Uuids(Vec<PyReadonlyArray1<'py, u8>>),
}

pub fn uuids(packed: &[u8]) -> Vec<u128> {
    packed.as_chunks().0.iter().map(|&uuid| u128::from_be_bytes(uuid)).collect()
}

/// A type of key, as arrays hold it.
trait ArrayKey: Key {
    type Element: Element + Sync;
    const ELEMENTS: usize = 1;

    fn keys(elements: &[Self::Element]) -> Cow<'_, [Self]>;

    fn sketch(table: &mut Table) -> Option<&mut Sketch<Self>>;

    /// Whether any has the bit that may be a sign.
    fn has_top_bit(_: &[Self]) -> bool {
        false
    }
}

impl ArrayKey for u32 {
    type Element = u32;

    fn keys(elements: &[u32]) -> Cow<'_, [Self]> {
        elements.into()
    }

    fn sketch(table: &mut Table) -> Option<&mut Sketch<Self>> {
        if let Table::Narrow(sketch) = table { Some(sketch) } else { None }
    }
}

impl ArrayKey for u64 {
    type Element = u64;

    fn keys(elements: &[u64]) -> Cow<'_, [Self]> {
        elements.into()
    }

    fn sketch(table: &mut Table) -> Option<&mut Sketch<Self>> {
        if let Table::Wide(sketch) = table { Some(sketch) } else { None }
    }

    fn has_top_bit(keys: &[Self]) -> bool {
        keys.iter().fold(0, |all, key| all | key) >> 63 == 1
    }
}

impl ArrayKey for u128 {
    type Element = u8;
    const ELEMENTS: usize = UUID_BYTES;

    fn keys(elements: &[u8]) -> Cow<'_, [Self]> {
        uuids(elements).into()
    }

    fn sketch(table: &mut Table) -> Option<&mut Sketch<Self>> {
        if let Table::Uuids(sketch) = table { Some(sketch) } else { None }
    }
}

impl Engine {
    pub fn of(file: SketchFile) -> PyResult<Self> {
        State::of(file).map(|state| Self(Mutex::new(state)))
    }

    /// Taken only without the GIL, which its holder may need.
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn toggle_arrays<K: ArrayKey>(
        &self,
        py: Python<'_>,
        arrays: &[PyReadonlyArray1<'_, K::Element>],
        is_signed: bool,
        (threads, scratch): (Option<usize>, Option<usize>),
    ) -> PyResult<()> {
        let slices = arrays.iter().map(|array| array.as_slice()).collect::<Result<Vec<_>, _>>()?;
        let edit = |has_top_bit: bool, work: &(dyn Fn(&mut Sketch<K>) -> PyResult<()> + Sync)| {
            py.detach(|| {
                let mut state = self.state();
                let signs = state.signs_with((has_top_bit && is_signed, has_top_bit && !is_signed))?;
                state.make_bare()?;
                let sketch = K::sketch(&mut state.table);
                work(sketch.ok_or_else(|| UsageError::new_err("the keys are not of the sketch's width"))?)?;
                state.signs = signs;
                Ok(())
            })
        };
        let (params, _) = py.detach(|| self.state().shape());
        if slices.iter().map(|keys| keys.len() / K::ELEMENTS).sum::<usize>()
            < LONG_FROM.max(params.buckets() / 4)
        {
            let batches = Vec::from_iter(slices.into_iter().map(K::keys));
            return edit(batches.iter().any(|keys| K::has_top_bit(keys)), &|sketch| {
                batches.iter().for_each(|keys| sketch.toggle_all(keys));
                Ok(())
            });
        }
        // The keys go into a sketch of their own, so that an interrupt leaves this one as it was.
        let mut own = scratch.into_iter().fold(Sketch::new(params).map_err(exception)?, Sketch::with_scratch);
        let (is_stopped, has_top_bit) = (AtomicBool::new(false), AtomicBool::new(false));
        let chunks = Mutex::new(slices.iter().flat_map(|keys| keys.chunks(CHUNK_KEYS * K::ELEMENTS)));
        let next = || {
            let chunk = chunks.lock().ok()?.next().filter(|_| !is_stopped.load(Relaxed))?;
            let keys = K::keys(chunk);
            if !has_top_bit.load(Relaxed) && K::has_top_bit(&keys) {
                has_top_bit.store(true, Relaxed);
            }
            Some(keys)
        };
        let stop = || is_stopped.store(true, Relaxed);
        interruptible_scoped(py, stop, || in_pool(threads, || own.par_toggle_stream(next)))?;
        edit(has_top_bit.into_inner(), &|sketch| sketch.merge(&own).map_err(exception))
    }
}

#[pymethods]
impl Engine {
    #[new]
    fn new(size: Size, key_bytes: usize) -> PyResult<Self> {
        let params = params(size)?;
        let table = match key_bytes {
            4 => Sketch::new(params).map(Table::Narrow),
            8 => Sketch::new(params).map(Table::Wide),
            _ => Sketch::new(params).map(Table::Uuids),
        };
        Ok(Self(Mutex::new(State { table: table.map_err(exception)?, signs: Signs::default() })))
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8], partial: bool) -> PyResult<Self> {
        py.detach(|| match read(bytes.to_vec())? {
            file if file.cut_from().is_some() && !partial => Err(BadSketchError::new_err(
                "the sketch is cut short; copy it again, or pass partial=True to take it as a smaller one",
            )),
            file => Self::of(file),
        })
    }

    fn to_bytes(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        py.detach(|| self.state().to_bytes())
    }

    /// What the bytes of bare keys do not say: their signs, and whether they are UUIDs.
    fn spelling(&self, py: Python<'_>) -> (Signs, bool) {
        py.detach(|| {
            let state = self.state();
            (state.signs, matches!(state.table, Table::Uuids(_)))
        })
    }

    fn respell(&self, py: Python<'_>, spelling: (Signs, bool)) -> PyResult<()> {
        let (signs, are_uuids) = spelling;
        py.detach(|| {
            let mut state = self.state();
            state.signs = signs;
            if are_uuids { state.make_bare() } else { Ok(()) }
        })
    }

    fn copy(&self, py: Python<'_>) -> Self {
        py.detach(|| Self(Mutex::new(self.state().clone())))
    }

    /// The buckets, hashes, seed and key bytes.
    fn shape(&self, py: Python<'_>) -> (usize, usize, u64, usize) {
        let (params, key_bytes) = py.detach(|| self.state().shape());
        (params.buckets(), params.hashes(), params.seed(), key_bytes)
    }

    fn is_compact(&self, py: Python<'_>) -> bool {
        py.detach(|| self.state().shape().0.is_compact())
    }

    fn capacity(&self, py: Python<'_>) -> usize {
        py.detach(|| self.state().shape().0.capacity())
    }

    fn toggle_all(
        &self,
        py: Python<'_>,
        arrays: Arrays<'_>,
        is_signed: bool,
        threads: Option<usize>,
        scratch: Option<usize>,
    ) -> PyResult<()> {
        match arrays {
            Arrays::Wide(arrays) => self.toggle_arrays::<u64>(py, &arrays, is_signed, (threads, scratch)),
            Arrays::Narrow(arrays) => self.toggle_arrays::<u32>(py, &arrays, is_signed, (threads, scratch)),
            Arrays::Uuids(arrays) => self.toggle_arrays::<u128>(py, &arrays, is_signed, (threads, scratch)),
        }
    }

    fn merge(&self, py: Python<'_>, other: &Self, is_minus: bool) -> PyResult<()> {
        py.detach(|| {
            // Holding both locks could deadlock, and `other` may be this very sketch.
            let theirs = other.state().clone();
            self.state().merge(&theirs, is_minus)
        })
    }

    fn decode<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let state = py.detach(|| self.state().clone());
        Ok(match interruptible(py, || {}, move || state.decode())?? {
            Keys::Narrow(keys) => keys.into_pyarray(py).into_any(),
            Keys::Wide(keys) => keys.into_pyarray(py).into_any(),
            Keys::Signed(keys) => keys.into_pyarray(py).into_any(),
            Keys::Text(keys) => keys.into_pyobject(py)?,
        })
    }
}
