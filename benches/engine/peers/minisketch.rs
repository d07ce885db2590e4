//! The real minisketch, if `.ci/minisketch` has built it.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_void};
use std::sync::LazyLock;

type Handle = *mut c_void;

struct Library {
    create: unsafe extern "C" fn(u32, u32, usize) -> Handle,
    destroy: unsafe extern "C" fn(Handle),
    add: unsafe extern "C" fn(Handle, u64),
    decode: unsafe extern "C" fn(Handle, usize, *mut u64) -> isize,
    serialized_size: unsafe extern "C" fn(Handle) -> usize,
    serialize: unsafe extern "C" fn(Handle, *mut u8),
}

static LIBRARY: LazyLock<Option<Library>> = LazyLock::new(|| {
    let library = load();
    if library.is_none() {
        eprintln!("minisketch is left out; build it with .ci/minisketch");
    }
    library
});

#[cfg(not(unix))]
fn load() -> Option<Library> {
    None
}

#[cfg(unix)]
fn load() -> Option<Library> {
    /// # Safety
    /// `F` must be the type of that function.
    unsafe fn function<F>(library: Handle, name: &CStr) -> Option<F> {
        // SAFETY: the library is open, and the caller vouches for the type.
        unsafe {
            Some(libc::dlsym(library, name.as_ptr()))
                .filter(|at| !at.is_null())
                .map(|at| std::mem::transmute_copy(&at))
        }
    }
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../target/minisketch/libminisketch.so\0");
    // SAFETY: the path ends in a zero, and each field has the type that `minisketch.h` gives its function.
    unsafe {
        let library = Some(libc::dlopen(path.as_ptr().cast(), libc::RTLD_NOW)).filter(|at| !at.is_null())?;
        Some(Library {
            create: function(library, c"minisketch_create")?,
            destroy: function(library, c"minisketch_destroy")?,
            add: function(library, c"minisketch_add_uint64")?,
            decode: function(library, c"minisketch_decode")?,
            serialized_size: function(library, c"minisketch_serialized_size")?,
            serialize: function(library, c"minisketch_serialize")?,
        })
    }
}

pub struct Minisketch {
    library: &'static Library,
    handle: Handle,
    capacity: usize,
}

impl Minisketch {
    /// Implementation 0 is portable, and 1 and 2 use carry-less multiplication. `None` if there is no such one.
    pub fn new(bits: u32, implementation: u32, capacity: usize) -> Option<Self> {
        let library = LIBRARY.as_ref()?;
        // SAFETY: it takes any numbers.
        let handle = unsafe { (library.create)(bits, implementation, capacity) };
        (!handle.is_null()).then(|| Self { library, handle, capacity })
    }

    /// The last implementation that there is, which is the fastest.
    pub fn fastest(bits: u32, capacity: usize) -> Option<Self> {
        (0..=2).rev().find_map(|implementation| Self::new(bits, implementation, capacity))
    }

    pub fn toggle_all(&mut self, keys: &[u64]) {
        // SAFETY: the handle lives as long as `self`.
        keys.iter().for_each(|&key| unsafe { (self.library.add)(self.handle, key) });
    }

    pub fn decode(&self) -> Vec<u64> {
        let mut keys = vec![0; self.capacity];
        // SAFETY: there is room for as many keys as it is told.
        let len = unsafe { (self.library.decode)(self.handle, keys.len(), keys.as_mut_ptr()) };
        keys.truncate(len.try_into().expect("the sketch decodes"));
        keys
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        // SAFETY: the buffer has the size that it asks for.
        unsafe {
            let mut bytes = vec![0; (self.library.serialized_size)(self.handle)];
            (self.library.serialize)(self.handle, bytes.as_mut_ptr());
            bytes
        }
    }
}

impl Drop for Minisketch {
    fn drop(&mut self) {
        // SAFETY: the handle is not used again.
        unsafe { (self.library.destroy)(self.handle) }
    }
}
