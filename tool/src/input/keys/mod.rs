//! From values to keys: what makes two records the same, whatever their files' formats.

mod binding;
mod column;
mod hasher;
pub(crate) mod names;
pub(super) mod parts;
mod recipe;
mod shape;
mod signs;
pub(crate) mod table;

pub(crate) use binding::{Binder, Binding, IdColumn, Slot, fingerprint};
pub(crate) use column::{Column, Field, Leaf, Sense};
pub(crate) use hasher::FieldHasher;
pub(crate) use recipe::{Recipe, Tidying};
pub(crate) use shape::{Shape, missing_members, nestings};
pub(crate) use signs::Signs;
