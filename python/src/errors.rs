//! From the library's errors to the package's exceptions.

use std::io;

use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError};
use pyo3::import_exception;
use pyo3::prelude::*;
use xorsketch::sync::StoreError;
use xorsketch_tool::{Error, ErrorKind};

import_exception!(xorsketch._errors, BadInputError);
import_exception!(xorsketch._errors, BadSketchError);
import_exception!(xorsketch._errors, MismatchError);
import_exception!(xorsketch._errors, RepeatsError);
import_exception!(xorsketch._errors, TooSmallError);
import_exception!(xorsketch._errors, UsageError);

pub fn exception(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let message = error.to_string();
    match error.kind() {
        ErrorKind::Usage => UsageError::new_err(message),
        ErrorKind::Io(kind) => io::Error::new(kind, message).into(),
        ErrorKind::OutOfMemory => PyMemoryError::new_err(message),
        ErrorKind::BadSketch => BadSketchError::new_err(message),
        ErrorKind::Mismatch => MismatchError::new_err(message),
        ErrorKind::TooSmall { estimate, capacity, .. } => {
            let message = message.replace("--capacity ", "capacity=").replace(" --compact", ", compact=True");
            TooSmallError::new_err((message, estimate.about.unwrap_or(estimate.at_least), capacity))
        }
        ErrorKind::Repeats => RepeatsError::new_err(message),
        ErrorKind::Cancelled => PyKeyboardInterrupt::new_err(()),
        _ => BadInputError::new_err(message),
    }
}

/// The store's own exception comes back as it is.
pub fn store_exception(error: StoreError<PyErr>) -> PyErr {
    match error {
        StoreError::Store(error) => error,
        StoreError::Exchange(error) => exception(error),
        StoreError::OtherSecret => MismatchError::new_err(error.to_string()),
        _ => BadSketchError::new_err(error.to_string()),
    }
}
