//! Any bytes as a stored sketch.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| xorsketch_tool::fuzz::sketch(bytes));
