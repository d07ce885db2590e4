//! The second stage: each side says what it is, and the two settle how they are read.

mod agreement;
mod describe;

pub(crate) use agreement::{Agreement, agree, bare_recipe};
pub(crate) use describe::{Described, describe, facing};
