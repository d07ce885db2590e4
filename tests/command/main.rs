//! The real command, on files in a temporary folder.
#![cfg(unix)]

mod bad_input;
mod frozen;
mod parquet;
mod public_data;
mod remote;
mod remote_faults;
mod repeats;
mod report;
mod sketches;
mod support;
mod tables;
mod terminal;
mod text;
