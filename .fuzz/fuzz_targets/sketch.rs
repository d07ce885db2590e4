//! Any bytes as a stored sketch.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| xorsketch::reconcile::fuzz::sketch(bytes));
