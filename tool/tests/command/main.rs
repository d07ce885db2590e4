//! The real command, on files in a temporary folder.
#![cfg(unix)]

mod bad_input;
mod commands;
mod containers;
mod damage;
mod databases;
mod dialects;
mod frozen;
mod hints;
mod ids;
mod jsonl;
mod large;
mod notes;
mod parquet;
mod peers;
mod public_data;
mod remote;
mod remote_faults;
mod repeats;
mod report;
mod resources;
mod sketches;
mod support;
mod tables;
mod terminal;
mod text;
mod trees;
mod types;
mod unread;
mod verdict;
