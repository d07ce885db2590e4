//! A set whose pages are in a Python object with `get`, `put` and `delete`. Its calls hold the GIL.

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyList;
use xorsketch::Secret;
use xorsketch::sync::{Store, StoreError, StoreMut, StoredSet};

use crate::errors::store_exception;
use crate::sync::{Answer, Terms, list_of, tuple_of};

struct Pages<'py>(Bound<'py, PyAny>);

impl Store for Pages<'_> {
    type Error = PyErr;

    fn get(&self, key: &[u8]) -> PyResult<Option<Vec<u8>>> {
        let value: Option<PyBackedBytes> = self.0.call_method1("get", (key,))?.extract()?;
        Ok(value.map(|value| value.to_vec()))
    }
}

impl StoreMut for Pages<'_> {
    fn put(&mut self, key: &[u8], value: &[u8]) -> PyResult<()> {
        self.0.call_method1("put", (key, value)).map(drop)
    }

    fn delete(&mut self, key: &[u8]) -> PyResult<()> {
        self.0.call_method1("delete", (key,)).map(drop)
    }
}

#[pyclass(frozen, module = "xorsketch._native")]
pub struct Stored {
    pages: Py<PyAny>,
    secret: Secret,
}

impl Stored {
    fn with_set<'py, T>(
        &self,
        py: Python<'py>,
        work: impl FnOnce(StoredSet<Pages<'py>>) -> Result<T, StoreError<PyErr>>,
    ) -> PyResult<T> {
        let pages = Pages(self.pages.bind(py).clone());
        StoredSet::open_with_secret(pages, &self.secret).and_then(work).map_err(store_exception)
    }
}

#[pymethods]
impl Stored {
    #[new]
    fn new(pages: Py<PyAny>, secret: Option<[u8; 16]>) -> Self {
        Self { pages, secret: Secret::new(secret.unwrap_or_default()) }
    }

    fn len(&self, py: Python<'_>) -> PyResult<u64> {
        self.with_set(py, |set| set.len())
    }

    fn contains(&self, py: Python<'_>, item: &[u8]) -> PyResult<bool> {
        self.with_set(py, |set| set.contains(item))
    }

    fn insert_all(&self, py: Python<'_>, items: Vec<PyBackedBytes>) -> PyResult<()> {
        self.with_set(py, |mut set| set.insert_all(&items))
    }

    fn remove(&self, py: Python<'_>, item: &[u8]) -> PyResult<bool> {
        self.with_set(py, |mut set| set.remove(item))
    }

    /// Once `progress` has raised an exception, it is not called again, and that is raised in the end.
    fn verify(&self, py: Python<'_>, progress: Option<Bound<'_, PyAny>>) -> PyResult<()> {
        let mut outcome = Ok(());
        let report = |done, total| {
            if let (Some(progress), Ok(())) = (&progress, &outcome) {
                outcome = progress.call1((done, total)).map(drop);
            }
        };
        self.with_set(py, |set| set.verify(report))?;
        outcome
    }

    fn page<'py>(&self, py: Python<'py>, terms: &Terms, count: usize) -> PyResult<Bound<'py, PyList>> {
        list_of(py, &self.with_set(py, |set| set.range(terms.bounds()).first_items(count))?)
    }

    fn offer(&self, py: Python<'_>, terms: &Terms) -> PyResult<Vec<u8>> {
        self.with_set(py, |set| terms.apply(set.range(terms.bounds())).offer())
    }

    fn answer<'py>(&self, py: Python<'py>, terms: &Terms, message: &[u8]) -> PyResult<Answer<'py>> {
        tuple_of(py, self.with_set(py, |set| terms.apply(set.range(terms.bounds())).answer(message))?)
    }
}
