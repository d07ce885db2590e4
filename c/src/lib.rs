//! The engine for C. `include/xorsketch.h` documents each function, and what it needs of its pointers.
//!
//! A function that takes an array is `unsafe`: its caller promises that the array has the length that comes with it.

mod any;
mod api;
mod ends;
mod handle;
mod items;
#[cfg(feature = "minisketch")]
mod minisketch;
mod pointers;
mod pool;
mod set;
mod status;
mod stream;
mod withdrawn;
