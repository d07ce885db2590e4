//! The two ends of either exchange, each behind one trait.

use engine::stream::{self, Progress, ShortReceiver, ShortSender};
use engine::{Estimate, Key};

use crate::items::Items;
use crate::status::{Result, check_room};

#[derive(Clone, Copy)]
pub enum Exchange {
    Stream,
    Short,
}

pub trait AnySender {
    fn next_bytes(&mut self, len: usize) -> Result<&[u8]>;
    fn remaining(&self) -> usize;
}

pub trait AnyReceiver {
    fn key_bytes(&self) -> usize;
    /// The bytes that are still wanted.
    fn push(&mut self, bytes: &[u8]) -> Result<usize>;
    fn finish(&mut self) -> Result<Items>;
    fn estimate(&self) -> Estimate;
}

impl AnySender for stream::Sender {
    fn next_bytes(&mut self, len: usize) -> Result<&[u8]> {
        Ok(Self::next_bytes(self, len))
    }

    fn remaining(&self) -> usize {
        Self::remaining(self)
    }
}

impl<K: Key> AnySender for ShortSender<'_, K> {
    fn next_bytes(&mut self, len: usize) -> Result<&[u8]> {
        Ok(Self::next_bytes(self, len)?)
    }

    fn remaining(&self) -> usize {
        Self::remaining(self)
    }
}

/// The two receivers have the same methods.
macro_rules! any_receiver {
    ($($receiver:ty),*) => {$(
        impl<K: Key> AnyReceiver for $receiver {
            fn key_bytes(&self) -> usize {
                size_of::<K>()
            }

            fn push(&mut self, bytes: &[u8]) -> Result<usize> {
                check_room(bytes.len().saturating_mul(8))?;
                Ok(if let Progress::Wants(bytes) = Self::push(self, bytes)? { bytes } else { 0 })
            }

            fn finish(&mut self) -> Result<Items> {
                Ok(Box::new(Self::finish(self)?))
            }

            fn estimate(&self) -> Estimate {
                Self::estimate(self)
            }
        }
    )*};
}
any_receiver!(stream::Receiver<K>, ShortReceiver<'_, K>);
