//! A column, as one table has it and as both sides compare it.

use ahash::AHashMap;

use crate::input::values::{Detail, Kind, Nesting, Style};
use crate::support::wire::wire_struct;

/// A column as one table has it. Separated text has no kinds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Field {
    pub(crate) name: String,
    pub(crate) kind: Option<Kind>,
    pub(crate) nesting: Option<Nesting>,
    pub(crate) sense: Sense,
}

wire_struct!(Field { name, kind; nesting, sense });

/// What a field's type says beyond its kind.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sense {
    pub(crate) detail: Detail,
    /// What the stored values stand for, in words, where that is not compared.
    pub(crate) meaning: String,
    pub(crate) leaves: Vec<Leaf>,
}

wire_struct!(Sense { detail, meaning; leaves });

/// One of the plain values inside a typed column.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Leaf {
    /// As in `.orders[].Date`.
    pub(crate) path: String,
    /// Empty unless its type says more than its kind does.
    pub(crate) type_name: String,
}

wire_struct!(Leaf { path, type_name });

impl Sense {
    /// The types of the first leaf that the two columns declare differently.
    pub(crate) fn unlike_leaves(&self, other: &Self) -> Option<[String; 2]> {
        let are_unlike = |[a, b]: &[&Leaf; 2]| {
            a.type_name != b.type_name && !a.type_name.is_empty() && !b.type_name.is_empty()
        };
        let words = |leaf: &Leaf| match leaf.path.as_str() {
            "" => leaf.type_name.clone(),
            path => format!("{} at {path}", leaf.type_name),
        };
        self.paired_leaves(other).find(are_unlike).map(|leaves| leaves.map(words))
    }

    /// The paths of the first leaf that the two columns spell differently.
    pub(crate) fn respelt_leaves(&self, other: &Self) -> Option<[String; 2]> {
        let leaves = self.paired_leaves(other).find(|[a, b]| a.path != b.path)?;
        Some(leaves.map(|leaf| leaf.path.clone()))
    }

    fn paired_leaves<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = [&'a Leaf; 2]> {
        let loosely = |path: &str| path.to_lowercase().replace(char::is_whitespace, "");
        let by_path = AHashMap::from_iter(other.leaves.iter().map(|leaf| (leaf.path.as_str(), leaf)));
        let by_loose_path = AHashMap::from_iter(other.leaves.iter().map(|leaf| (loosely(&leaf.path), leaf)));
        self.leaves.iter().filter_map(move |ours| {
            let theirs =
                by_path.get(ours.path.as_str()).or_else(|| by_loose_path.get(&loosely(&ours.path)))?;
            Some([ours, *theirs])
        })
    }
}

impl Field {
    pub(crate) fn new(name: String, kind: Option<Kind>) -> Self {
        Self { name, kind, nesting: None, sense: Sense::default() }
    }

    /// The type in words, apart from its width. It is `None` for text that has no type, and for a column that has only
    /// nulls. A sketch's columns have only their kinds, and so `knows_details` is false against one.
    pub(crate) fn type_name(&self, knows_details: bool) -> Option<&'static str> {
        Some(match (self.kind?, self.sense.detail) {
            (Kind::Null, _) => return None,
            _ if self.nesting.is_some() && knows_details => "nested",
            (_, Detail::Boolean) if knows_details => "boolean",
            (_, Detail::Instant) if knows_details => "timestamp with a zone",
            (_, Detail::Duration) if knows_details => "duration",
            (Kind::Float32 | Kind::Float64, _) => "float",
            (Kind::Bytes, _) => "bytes",
            (kind, _) => kind.name(),
        })
    }
}

/// A column as both sides compare it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Column {
    pub(crate) name: String,
    pub(crate) key: String,
    pub(crate) kind: Kind,
    pub(crate) style: Style,
    /// The user gave the type, so a value of another type is an error and not just text.
    pub(crate) declared: bool,
    /// The type of one side's column, where the other has text.
    pub(crate) nesting: Option<Nesting>,
    pub(crate) detail: Detail,
}

wire_struct!(Column { name, key, kind, style, declared; nesting, detail });

impl Column {
    /// Whether the user has asked for its values to be made bytes or floats.
    pub(crate) fn converts(&self) -> bool {
        self.declared && matches!(self.kind, Kind::Bytes | Kind::Float32 | Kind::Float64)
    }
}
