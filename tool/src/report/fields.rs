//! The fields in which two rows differ.

use crate::input::keys::FieldHasher;
use crate::support::record::Encoded;

/// A column's place, and its two fields.
pub(super) type Differing<'a> = (usize, Option<&'a str>, Option<&'a str>);

pub(super) fn text(field: Option<&[u8]>) -> Option<&str> {
    str::from_utf8(field?).ok()
}

/// A hash of a field's value, or else of its spelling.
pub(super) fn identity(hasher: &FieldHasher, field: Option<&[u8]>) -> u64 {
    hasher.of_field(text(field)).unwrap_or_else(|_| hasher.of_text(field.unwrap_or_default()))
}

/// The places where two rows have different values, and their fields there.
pub(super) fn differing<'a>(
    hashers: &[FieldHasher],
    old: Encoded<'a>,
    new: Encoded<'a>,
) -> impl Iterator<Item = Differing<'a>> {
    let fields = hashers.iter().zip(old.fields().zip(new.fields())).enumerate();
    fields
        .filter(|&(_, (hasher, (old, new)))| old != new && identity(hasher, old) != identity(hasher, new))
        .map(|(at, (_, (old, new)))| (at, text(old), text(new)))
}
