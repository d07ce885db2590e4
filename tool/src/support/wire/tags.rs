//! Fields that follow a value, each under a number, and only where they are not their default.
//!
//! A reader passes over an odd number that it does not know, and refuses an even one.

use std::collections::BTreeMap;

use super::Wire;

#[derive(Default)]
pub(crate) struct Tags(BTreeMap<u64, Vec<u8>>);

impl Tags {
    pub(crate) fn put<T: Wire + Default + PartialEq>(&mut self, tag: u64, field: &T) {
        if *field != T::default() {
            self.0.insert(tag, field.encode());
        }
    }

    /// `None` if the field is malformed.
    pub(crate) fn take<T: Wire + Default>(&mut self, tag: u64) -> Option<T> {
        self.0.remove(&tag).map_or_else(|| Some(T::default()), |bytes| T::decode(&bytes))
    }
}

#[derive(Debug)]
pub(crate) enum Undecodable {
    Malformed,
    /// A later release wrote this tag.
    Unknown(u64),
}

/// A value that fills its label or message, and so can have tags after it.
pub(crate) trait Tagged: Wire {
    fn put_tags(&self, tags: &mut Tags);

    fn take_tags(&mut self, tags: &mut Tags) -> Option<()>;

    fn encode_tags(&self) -> Vec<u8> {
        let mut tags = Tags::default();
        self.put_tags(&mut tags);
        tags.0.into_iter().flat_map(|tag| tag.encode()).collect()
    }

    fn encode_tagged(&self) -> Vec<u8> {
        let mut bytes = self.encode();
        bytes.extend(self.encode_tags());
        bytes
    }

    fn decode_tagged(mut input: &[u8]) -> Result<Self, Undecodable> {
        let mut value = Self::get(&mut input).ok_or(Undecodable::Malformed)?;
        let mut tags = Tags::default();
        while !input.is_empty() {
            let (tag, bytes) = Wire::get(&mut input).ok_or(Undecodable::Malformed)?;
            if tags.0.insert(tag, bytes).is_some() {
                return Err(Undecodable::Malformed);
            }
        }
        value.take_tags(&mut tags).ok_or(Undecodable::Malformed)?;
        tags.0.into_keys().find(|tag| tag % 2 == 0).map_or(Ok(value), |tag| Err(Undecodable::Unknown(tag)))
    }
}

/// Gives some fields of a struct their tags.
macro_rules! wire_tags {
    ($name:ident { $($tag:literal => $field:ident),* $(,)? }) => {
        impl $crate::support::wire::Tagged for $name {
            fn put_tags(&self, tags: &mut $crate::support::wire::Tags) {
                $(tags.put($tag, &self.$field);)*
            }

            fn take_tags(&mut self, tags: &mut $crate::support::wire::Tags) -> Option<()> {
                $(self.$field = tags.take($tag)?;)*
                Some(())
            }
        }
    };
}

pub(crate) use wire_tags;
