//! A set that Python threads may share, and its scopes.

use std::sync::{PoisonError, RwLock};

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyList};
use xorsketch::Secret;
use xorsketch::sync::{self, Bounds, Scope, Set};

use crate::errors::exception;

#[pyclass(frozen, module = "xorsketch._native")]
pub struct Items(RwLock<Set>);

/// The lock is taken only without the GIL, which its holder never needs.
fn read<T: Send>(py: Python<'_>, set: &RwLock<Set>, work: impl FnOnce(&Set) -> T + Send) -> T {
    py.detach(|| work(&set.read().unwrap_or_else(PoisonError::into_inner)))
}

fn write<T: Send>(py: Python<'_>, set: &RwLock<Set>, work: impl FnOnce(&mut Set) -> T + Send) -> T {
    py.detach(|| work(&mut set.write().unwrap_or_else(PoisonError::into_inner)))
}

pub fn list_of<'py>(py: Python<'py>, items: &[Vec<u8>]) -> PyResult<Bound<'py, PyList>> {
    PyList::new(py, items.iter().map(|item| PyBytes::new(py, item)))
}

#[pymethods]
impl Items {
    #[new]
    fn new(secret: Option<[u8; 16]>) -> Self {
        let set = secret.map_or_else(Set::new, |secret| Set::with_secret(&Secret::new(secret)));
        Self(RwLock::new(set))
    }

    fn copy(&self, py: Python<'_>) -> Self {
        Self(RwLock::new(read(py, &self.0, Set::clone)))
    }

    fn len(&self, py: Python<'_>) -> usize {
        read(py, &self.0, Set::len)
    }

    fn contains(&self, py: Python<'_>, item: &[u8]) -> bool {
        read(py, &self.0, |set| set.contains(item))
    }

    fn insert(&self, py: Python<'_>, item: &[u8]) -> bool {
        write(py, &self.0, |set| set.insert(item))
    }

    fn insert_all(&self, py: Python<'_>, items: Vec<PyBackedBytes>) {
        write(py, &self.0, |set| set.insert_all(&items));
    }

    fn remove(&self, py: Python<'_>, item: &[u8]) -> bool {
        write(py, &self.0, |set| set.remove(item))
    }

    /// Takes out the least item.
    fn pop(&self, py: Python<'_>) -> Option<Vec<u8>> {
        write(py, &self.0, |set| {
            let least = set.all().iter().next()?.to_vec();
            set.remove(&least);
            Some(least)
        })
    }

    /// Takes out each item that is there, and adds each that is not.
    fn toggle_all(&self, py: Python<'_>, items: Vec<PyBackedBytes>) {
        write(py, &self.0, |set| {
            for item in &items {
                if !set.remove(item) {
                    set.insert(item);
                }
            }
        });
    }

    fn clear(&self, py: Python<'_>) {
        write(py, &self.0, Set::clear);
    }

    /// The first items of a scope, up to `count`.
    fn page<'py>(&self, py: Python<'py>, terms: &Terms, count: usize) -> PyResult<Bound<'py, PyList>> {
        let page =
            |set: &Set| Vec::from_iter(set.range(terms.bounds()).iter().take(count).map(<[u8]>::to_vec));
        list_of(py, &read(py, &self.0, page))
    }

    fn offer(&self, py: Python<'_>, terms: &Terms) -> Vec<u8> {
        read(py, &self.0, |set| terms.apply(set.range(terms.bounds())).offer())
    }

    fn answer<'py>(&self, py: Python<'py>, terms: &Terms, message: &[u8]) -> PyResult<Answer<'py>> {
        let answer = read(py, &self.0, |set| terms.apply(set.range(terms.bounds())).answer(message));
        tuple_of(py, answer.map_err(exception)?)
    }
}

/// The settings of an exchange.
#[pyclass(frozen, module = "xorsketch._native")]
pub struct Terms {
    bounds: Bounds,
    limit: usize,
    expecting: usize,
    pull_only: bool,
}

#[pymethods]
impl Terms {
    #[new]
    fn new(
        start: &[u8],
        stop: Option<&[u8]>,
        limit: Option<usize>,
        expecting: usize,
        pull_only: bool,
    ) -> Self {
        let bounds = stop.map_or_else(|| (start..).into(), |stop| (start..stop).into());
        Self { bounds, limit: limit.unwrap_or(usize::MAX), expecting, pull_only }
    }
}

impl Terms {
    pub fn bounds(&self) -> Bounds {
        self.bounds.clone()
    }

    pub fn apply<'a, S>(&self, scope: Scope<'a, S>) -> Scope<'a, S> {
        let scope = scope.with_limit(self.limit).expecting(self.expecting);
        if self.pull_only { scope.pull_only() } else { scope }
    }
}

pub type Answer<'py> = (Option<Bound<'py, PyBytes>>, Bound<'py, PyList>, Bound<'py, PyList>);

pub fn tuple_of(py: Python<'_>, answer: sync::Answer) -> PyResult<Answer<'_>> {
    let reply = answer.reply.map(|reply| PyBytes::new(py, &reply));
    Ok((reply, list_of(py, &answer.ours)?, list_of(py, &answer.theirs)?))
}
