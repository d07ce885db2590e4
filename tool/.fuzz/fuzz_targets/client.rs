//! Any bytes from a server.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| drop(xorsketch_tool::fuzz::client(bytes)));
