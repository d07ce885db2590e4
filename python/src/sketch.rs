//! A sketch that Python threads may share.

use std::io::Cursor;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use numpy::{Element, IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use xorsketch::{Key, Params, Sketch};
use xorsketch_tool::{Duplicates, Format, Input, Options, Record, SketchFile};

use crate::errors::{BadSketchError, UsageError, exception};
use crate::threads::{in_pool, interruptible, interruptible_scoped};

/// Fewer keys or buckets than this are not worth a pool, or a wait that Ctrl-C can end.
const LONG_FROM: usize = 1 << 20;
pub const CHUNK_KEYS: usize = 1 << 16;

#[pyclass(frozen, module = "xorsketch._native")]
pub struct Engine(Mutex<State>);

#[derive(Clone)]
enum State {
    Narrow(Sketch<u32>),
    Wide(Sketch<u64>),
    /// Kept as stored, with its record of how its data was read.
    File(Box<SketchFile>),
}

fn read(bytes: Vec<u8>) -> PyResult<SketchFile> {
    SketchFile::read(Input::reader("the sketch", Cursor::new(bytes)), &Options::default()).map_err(exception)
}

impl State {
    fn of(file: SketchFile) -> PyResult<Self> {
        let is_bare = file.format().is_none() && file.key_bytes() <= 8;
        let state = Self::File(Box::new(file));
        if is_bare { state.bare() } else { Ok(state) }
    }

    fn bare(&self) -> PyResult<Self> {
        let bytes = self.to_bytes()?;
        Sketch::from_bytes(&bytes)
            .map(Self::Wide)
            .or_else(|_| Sketch::from_bytes(&bytes).map(Self::Narrow))
            .map_err(exception)
    }

    fn to_bytes(&self) -> PyResult<Vec<u8>> {
        let mut bytes = Vec::new();
        match self {
            Self::Narrow(sketch) => sketch.write_to(&mut bytes),
            Self::Wide(sketch) => sketch.write_to(&mut bytes),
            Self::File(file) => file.write_to(&mut bytes),
        }?;
        Ok(bytes)
    }

    fn to_file(&self) -> PyResult<SketchFile> {
        if let Self::File(file) = self { Ok(SketchFile::clone(file)) } else { read(self.to_bytes()?) }
    }

    fn shape(&self) -> (Params, usize) {
        match self {
            Self::Narrow(sketch) => (sketch.params(), 4),
            Self::Wide(sketch) => (sketch.params(), 8),
            Self::File(file) => (file.params(), file.key_bytes()),
        }
    }

    /// Toggled keys are no records of any data, so a sketch of integers forgets its own.
    fn make_bare(&mut self) -> PyResult<()> {
        let Self::File(file) = self else { return Ok(()) };
        let is_counted = file.reading().is_some_and(|reading| reading.duplicates == Some(Duplicates::Count));
        if is_counted || !matches!(file.format(), Some(Format::Int | Format::U32Le | Format::U64Le)) {
            return Err(UsageError::new_err(
                "this sketch holds no plain integers; build another of the new records, and merge it",
            ));
        }
        *self = self.bare()?;
        Ok(())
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

    fn toggle_arrays<K: Key + Element>(
        &self,
        py: Python<'_>,
        arrays: &[PyReadonlyArray1<'_, K>],
        (threads, scratch): (Option<usize>, Option<usize>),
        pick: fn(&mut State) -> Option<&mut Sketch<K>>,
    ) -> PyResult<()> {
        let slices = arrays.iter().map(|array| array.as_slice()).collect::<Result<Vec<_>, _>>()?;
        let edit = |work: &(dyn Fn(&mut Sketch<K>) -> PyResult<()> + Sync)| {
            py.detach(|| {
                let mut state = self.state();
                state.make_bare()?;
                work(
                    pick(&mut state)
                        .ok_or_else(|| UsageError::new_err("the keys are not of the sketch's width"))?,
                )
            })
        };
        let (params, _) = py.detach(|| self.state().shape());
        if slices.iter().map(|keys| keys.len()).sum::<usize>() < LONG_FROM.max(params.buckets() / 4) {
            return edit(&|sketch| {
                slices.iter().for_each(|keys| sketch.toggle_all(keys));
                Ok(())
            });
        }
        // The keys go into a sketch of their own, so that an interrupt leaves this one as it was.
        let mut own = scratch.into_iter().fold(Sketch::new(params).map_err(exception)?, Sketch::with_scratch);
        let stopped = AtomicBool::new(false);
        let chunks = Mutex::new(slices.iter().flat_map(|keys| keys.chunks(CHUNK_KEYS)));
        let next = || chunks.lock().ok()?.next().filter(|_| !stopped.load(Ordering::Relaxed));
        interruptible_scoped(
            py,
            || stopped.store(true, Ordering::Relaxed),
            || in_pool(threads, || own.par_toggle_stream(next)),
        )?;
        edit(&|sketch| sketch.merge(&own).map_err(exception))
    }
}

#[derive(FromPyObject)]
pub enum Arrays<'py> {
    Wide(Vec<PyReadonlyArray1<'py, u64>>),
    Narrow(Vec<PyReadonlyArray1<'py, u32>>),
}

enum Keys {
    Narrow(Vec<u32>),
    Wide(Vec<u64>),
    Text(Vec<String>),
}

fn decode(state: &State) -> PyResult<Keys> {
    fn sorted<K: Key>(sketch: &Sketch<K>) -> Option<Vec<K>> {
        let is_long = sketch.params().buckets() >= LONG_FROM;
        let mut keys = if is_long { in_pool(None, || sketch.par_decode()) } else { sketch.decode() }.ok()?;
        keys.sort_unstable();
        Some(keys)
    }
    let keys = match state {
        State::Narrow(sketch) => sorted(sketch).map(Keys::Narrow),
        State::Wide(sketch) => sorted(sketch).map(Keys::Wide),
        State::File(_) => None,
    };
    if let Some(keys) = keys {
        return Ok(keys);
    }
    // A file also knows how to explain a failure.
    let (mut numbers, mut texts) = (Vec::new(), Vec::new());
    for item in state.to_file()?.decode(&Options::default()).map_err(exception)?.items {
        match &item.record {
            Record::Integer(number) | Record::Fingerprint(number) => {
                numbers.extend((0..item.copies).map(|_| number))
            }
            Record::Text(text) => {
                texts.extend((0..item.copies).map(|_| String::from_utf8_lossy(text).into_owned()))
            }
            _ => {}
        }
    }
    Ok(match state.shape() {
        _ if !texts.is_empty() => Keys::Text(texts),
        (_, 4) => Keys::Narrow(numbers.into_iter().map(|number: u64| number as u32).collect()),
        _ => Keys::Wide(numbers),
    })
}

#[pymethods]
impl Engine {
    #[new]
    fn new(size: crate::size::Size, key_bytes: usize) -> PyResult<Self> {
        let params = crate::size::params(size)?;
        let state = if key_bytes == 4 {
            Sketch::new(params).map(State::Narrow)
        } else {
            Sketch::new(params).map(State::Wide)
        };
        Ok(Self(Mutex::new(state.map_err(exception)?)))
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
        threads: Option<usize>,
        scratch: Option<usize>,
    ) -> PyResult<()> {
        match arrays {
            Arrays::Wide(arrays) => self.toggle_arrays(py, &arrays, (threads, scratch), |state| {
                if let State::Wide(sketch) = state { Some(sketch) } else { None }
            }),
            Arrays::Narrow(arrays) => self.toggle_arrays(py, &arrays, (threads, scratch), |state| {
                if let State::Narrow(sketch) = state { Some(sketch) } else { None }
            }),
        }
    }

    fn merge(&self, py: Python<'_>, other: &Self) -> PyResult<()> {
        py.detach(|| {
            // Holding both locks could deadlock, and `other` may be this very sketch.
            let theirs = other.state().clone();
            match (&mut *self.state(), &theirs) {
                (State::Narrow(ours), State::Narrow(theirs)) => ours.merge(theirs).map_err(exception),
                (State::Wide(ours), State::Wide(theirs)) => ours.merge(theirs).map_err(exception),
                (ours, theirs) => {
                    let mut file = ours.to_file()?;
                    file.merge(&theirs.to_file()?).map_err(exception)?;
                    State::of(file).map(|merged| *ours = merged)
                }
            }
        })
    }

    fn decode<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let state = py.detach(|| self.state().clone());
        Ok(match interruptible(py, || {}, move || decode(&state))?? {
            Keys::Narrow(keys) => keys.into_pyarray(py).into_any(),
            Keys::Wide(keys) => keys.into_pyarray(py).into_any(),
            Keys::Text(keys) => keys.into_pyobject(py)?,
        })
    }
}
