//! Any bytes as a message of `sync`.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| xorsketch_fuzz::sync(bytes));
