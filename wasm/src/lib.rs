//! One function for a web page, kept for the pages that call it. New ones use the npm package in `js/`.
//!
//! `reconcile.mjs` writes into the buffers here, and calls [`reconcile`].

use std::sync::{Mutex, MutexGuard, PoisonError};

use xorsketch::{Error, Sketch};

/// A server's sketch on the way in, and the message of any error on the way out.
static BYTES: Mutex<Vec<u8>> = Mutex::new(Vec::new());
/// The page's keys on the way in, and the difference on the way out.
static KEYS: Mutex<Vec<u64>> = Mutex::new(Vec::new());

fn lock<T>(buffer: &Mutex<T>) -> MutexGuard<'_, T> {
    buffer.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Gives a buffer a length, and returns its address, or null if memory is short.
fn resized<T: Copy + Default>(buffer: &Mutex<Vec<T>>, len: usize) -> *mut T {
    let mut buffer = lock(buffer);
    let more = len.saturating_sub(buffer.len());
    if buffer.try_reserve_exact(more).is_err() {
        return std::ptr::null_mut();
    }
    buffer.resize(len, T::default());
    buffer.as_mut_ptr()
}

#[unsafe(no_mangle)]
pub extern "C" fn bytes(len: usize) -> *mut u8 {
    resized(&BYTES, len)
}

#[unsafe(no_mangle)]
pub extern "C" fn keys(len: usize) -> *mut u64 {
    resized(&KEYS, len)
}

/// The number of keys in the difference, or the length of an error's message below 0.
#[unsafe(no_mangle)]
pub extern "C" fn reconcile() -> isize {
    let (mut bytes, mut keys) = (lock(&BYTES), lock(&KEYS));
    match difference(&bytes, &keys) {
        Ok(found) => {
            *keys = found;
            keys.len() as isize
        }
        Err(error) => {
            *bytes = error.to_string().into_bytes();
            -(bytes.len() as isize)
        }
    }
}

fn difference(theirs: &[u8], ours: &[u64]) -> Result<Vec<u64>, Error> {
    let mut sketch = Sketch::<u64>::from_prefix(theirs)?;
    sketch.toggle_all(ours);
    sketch.decode()
}
