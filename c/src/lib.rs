//! The engine for C. `include/xorsketch.h` documents each function, and what it needs of its pointers.

mod any;
mod api;
mod ends;
mod handle;
#[cfg(feature = "minisketch")]
mod minisketch;
mod pointers;
mod pool;
mod set;
mod status;
mod stream;
