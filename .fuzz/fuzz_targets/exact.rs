//! Any bytes as the words of an exact sketch.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| xorsketch_fuzz::exact(bytes));
