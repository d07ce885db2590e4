//! Any bytes as a sketch of records, as a short exchange, and as bare bytes.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| xorsketch_fuzz::frames(bytes));
