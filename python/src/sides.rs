//! `split`.

use std::sync::Mutex;

use numpy::{Element, IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use xorsketch::{Key, Sides};

use crate::sketch::{Arrays, CHUNK_KEYS, UUID_BYTES, uuids};
use crate::threads::in_pool;

/// The first array is the difference, and the others are our keys.
#[pyfunction]
pub fn split<'py>(
    py: Python<'py>,
    arrays: Arrays<'py>,
    threads: Option<usize>,
) -> PyResult<[Bound<'py, PyAny>; 2]> {
    match arrays {
        Arrays::Wide(arrays) => split_as(py, &arrays, threads),
        Arrays::Narrow(arrays) => split_as(py, &arrays, threads),
        Arrays::Uuids(arrays) => {
            let slices = arrays.iter().map(|array| array.as_slice()).collect::<Result<Vec<_>, _>>()?;
            let difference = uuids(slices.first().copied().unwrap_or_default());
            let chunks =
                Mutex::new(slices.iter().skip(1).flat_map(|bytes| bytes.chunks(UUID_BYTES * CHUNK_KEYS)));
            let next = || chunks.lock().ok().and_then(|mut chunks| chunks.next()).map(uuids);
            let Sides { ours, theirs, .. } =
                py.detach(|| in_pool(threads, || Sides::split_stream(&difference, next)));
            let packed = |keys: Vec<u128>| Vec::from_iter(keys.into_iter().flat_map(u128::to_be_bytes));
            Ok([ours, theirs].map(|keys| packed(keys).into_pyarray(py).into_any()))
        }
    }
}

fn split_as<'py, K: Key + Element>(
    py: Python<'py>,
    arrays: &[PyReadonlyArray1<'py, K>],
    threads: Option<usize>,
) -> PyResult<[Bound<'py, PyAny>; 2]> {
    let slices = arrays.iter().map(|array| array.as_slice()).collect::<Result<Vec<_>, _>>()?;
    let chunks = Mutex::new(slices.iter().skip(1).flat_map(|keys| keys.chunks(CHUNK_KEYS)));
    let split =
        || Sides::split_stream(slices.first().copied().unwrap_or_default(), || chunks.lock().ok()?.next());
    let Sides { ours, theirs, .. } = py.detach(|| in_pool(threads, split));
    Ok([ours, theirs].map(|keys| keys.into_pyarray(py).into_any()))
}
