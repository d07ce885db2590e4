//! The encoding of a sketch's label and of the protocol's messages, as
//! specified in `docs/label.md`.

mod tags;

pub(crate) use tags::{Tagged, Tags, Undecodable, wire_tags};

/// A value with an encoding. Decoding takes memory in proportion to the bytes.
pub(crate) trait Wire: Sized {
    fn put(&self, out: &mut Vec<u8>);

    /// Reads a value from the front of `input`, or `None` if there is none.
    fn get(input: &mut &[u8]) -> Option<Self>;

    fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        self.put(&mut out);
        out
    }

    /// Reads a value that fills `input`.
    fn decode(mut input: &[u8]) -> Option<Self> {
        Self::get(&mut input).filter(|_| input.is_empty())
    }

    fn put_list(items: &[Self], out: &mut Vec<u8>) {
        items.len().put(out);
        items.iter().for_each(|item| item.put(out));
    }

    fn get_list(input: &mut &[u8]) -> Option<Vec<Self>> {
        (0..usize::get(input)?).map(|_| Self::get(input)).collect()
    }
}

/// Encodes a struct as its fields in the given order. Those after `;` travel in [`Tags`], or not at all.
macro_rules! wire_struct {
    ($name:ident { $($field:ident),* $(,)? $(; $($other:ident),*)? }) => {
        impl $crate::support::wire::Wire for $name {
            fn put(&self, out: &mut Vec<u8>) {
                $($crate::support::wire::Wire::put(&self.$field, out);)*
            }

            fn get(input: &mut &[u8]) -> Option<Self> {
                Some(Self { $($field: $crate::support::wire::Wire::get(input)?,)* $($($other: Default::default(),)*)? })
            }
        }
    };
}

/// Encodes an enum as a byte, and then the variant's fields.
macro_rules! wire_enum {
    ($name:ident { $($tag:literal => $variant:ident $(($($field:ident),*))?),* $(,)? }) => {
        impl $crate::support::wire::Wire for $name {
            fn put(&self, out: &mut Vec<u8>) {
                match self {$(
                    Self::$variant $(($($field),*))? => {
                        out.push($tag);
                        $($($crate::support::wire::Wire::put($field, out);)*)?
                    }
                )*}
            }

            fn get(input: &mut &[u8]) -> Option<Self> {
                match input.split_off_first()? {
                    $($tag => {
                        $($(let $field = $crate::support::wire::Wire::get(input)?;)*)?
                        Some(Self::$variant $(($($field),*))?)
                    })*
                    _ => None,
                }
            }
        }
    };
}

pub(crate) use {wire_enum, wire_struct};

/// LEB128: seven bits a byte, the lowest first.
/// The external sort writes and reads several of these for each record, and nearly all take one byte.
impl Wire for u64 {
    #[inline]
    fn put(&self, out: &mut Vec<u8>) {
        match *self {
            small @ ..0x80 => out.push(small as u8),
            large => _ = leb128::write::unsigned(out, large).expect("a vector takes every write"),
        }
    }

    #[inline]
    fn get(input: &mut &[u8]) -> Option<Self> {
        match input.first()? {
            ..0x80 => input.split_off_first().copied().map(Self::from),
            _ => leb128::read::unsigned(input).ok(),
        }
    }
}

impl Wire for usize {
    #[inline]
    fn put(&self, out: &mut Vec<u8>) {
        (*self as u64).put(out);
    }

    #[inline]
    fn get(input: &mut &[u8]) -> Option<Self> {
        u64::get(input)?.try_into().ok()
    }
}

impl Wire for u8 {
    fn put(&self, out: &mut Vec<u8>) {
        out.push(*self);
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        input.split_off_first().copied()
    }

    #[inline]
    fn put_list(bytes: &[Self], out: &mut Vec<u8>) {
        bytes.len().put(out);
        out.extend_from_slice(bytes);
    }

    fn get_list(input: &mut &[u8]) -> Option<Vec<Self>> {
        get_bytes(input).map(<[u8]>::to_vec)
    }
}

/// A list of bytes, without a copy.
#[inline]
pub(crate) fn get_bytes<'a>(input: &mut &'a [u8]) -> Option<&'a [u8]> {
    let len = usize::get(input)?;
    input.split_off(..len)
}

impl Wire for bool {
    fn put(&self, out: &mut Vec<u8>) {
        out.push(u8::from(*self));
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        u8::get(input).filter(|&byte| byte <= 1).map(|byte| byte == 1)
    }
}

impl Wire for String {
    fn put(&self, out: &mut Vec<u8>) {
        u8::put_list(self.as_bytes(), out);
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        String::from_utf8(u8::get_list(input)?).ok()
    }
}

impl<T: Wire> Wire for Vec<T> {
    fn put(&self, out: &mut Vec<u8>) {
        T::put_list(self, out);
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        T::get_list(input)
    }
}

impl<T: Wire> Wire for Option<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.is_some().put(out);
        self.iter().for_each(|value| value.put(out));
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        if bool::get(input)? { T::get(input).map(Some) } else { Some(None) }
    }
}

impl<T: Wire> Wire for Box<T> {
    fn put(&self, out: &mut Vec<u8>) {
        T::put(self, out);
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        T::get(input).map(Self::new)
    }
}

impl<A: Wire, B: Wire> Wire for (A, B) {
    fn put(&self, out: &mut Vec<u8>) {
        self.0.put(out);
        self.1.put(out);
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        Some((A::get(input)?, B::get(input)?))
    }
}
