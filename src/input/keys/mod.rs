//! From values to keys: what makes two records the same, whatever their files' formats.

mod binding;
mod column;
pub(crate) mod names;
mod recipe;
mod shape;
pub(crate) mod table;
mod tally;

pub(crate) use binding::{Binding, FieldHasher, Source};
pub(crate) use column::{Column, Field};
pub(crate) use recipe::Recipe;
pub(crate) use shape::Shape;
pub(crate) use tally::Tally;
