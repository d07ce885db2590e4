//! Each kind of sketch behind one trait.

use std::any::Any;

use engine::stream::{Receiver, Sender, ShortReceiver, ShortSender};
use engine::{Estimate, Key, RecordSketch, Sketch, exact};

use crate::ends::{AnyReceiver, AnySender, Exchange};
use crate::items::Items;
use crate::status::{Fault, Result, Status, check_room};

/// An array that is not aligned for its keys is copied so many bytes at a time.
const UNALIGNED_BYTES: usize = 8 << 20;
/// The bytes of a sketch are at most so many more than those of its buckets, beside a 512th for their checks.
const FRAMING_BYTES: usize = 4096;

pub trait AnySketch: Any + Send + Sync {
    fn item_bytes(&self) -> usize;
    fn copy(&self, buckets: usize) -> Result<Box<dyn AnySketch>>;
    fn toggle(&mut self, items: &[u8], is_parallel: bool) -> Result<()>;
    fn merge(&mut self, other: &dyn Any) -> Result<()>;
    fn merge_bytes(&mut self, bytes: &[u8]) -> Result<()>;
    fn to_bytes(&self) -> Result<Vec<u8>>;
    fn decode(&self, is_parallel: bool) -> Result<Items>;

    fn estimate(&self) -> Result<Estimate>;

    fn sender(&self, _: Exchange, _limit: usize) -> Result<Box<dyn AnySender>> {
        Err(no_stream())
    }

    fn receiver(&self, _: Exchange, _limit: usize) -> Result<Box<dyn AnyReceiver>> {
        Err(no_stream())
    }
}

fn no_stream() -> Fault {
    Fault::argument("only a peeled sketch of keys has a stream; send this one's bytes")
}

fn same_kind<T: 'static>(other: &dyn Any) -> Result<&T> {
    let message = "the sketches differ in kind or in the width of their keys; build both alike";
    other.downcast_ref().ok_or_else(|| Fault(Status::Mismatch, message.to_owned()))
}

/// Tries for the memory of a sketch's bytes, and for that of the work of making them.
fn check_room_for_bytes<K: Key>(sketch: &Sketch<K>) -> Result<()> {
    let buckets = size_of_val(sketch.buckets());
    check_room(buckets + buckets / 8 + FRAMING_BYTES)
}

impl<K: Key> AnySketch for Sketch<K> {
    fn item_bytes(&self) -> usize {
        size_of::<K>()
    }

    fn copy(&self, buckets: usize) -> Result<Box<dyn AnySketch>> {
        Ok(Box::new(self.fold(if buckets == 0 { self.params().buckets() } else { buckets })?))
    }

    fn toggle(&mut self, items: &[u8], is_parallel: bool) -> Result<()> {
        let toggle = if is_parallel { Self::par_toggle_all } else { Self::toggle_all };
        if let Ok(keys) = bytemuck::try_cast_slice(items) {
            toggle(self, keys);
            return Ok(());
        }
        check_room(items.len().min(UNALIGNED_BYTES))?;
        items.chunks(UNALIGNED_BYTES).for_each(|piece| toggle(self, &bytemuck::pod_collect_to_vec(piece)));
        Ok(())
    }

    fn merge(&mut self, other: &dyn Any) -> Result<()> {
        Ok(Self::merge(self, same_kind(other)?)?)
    }

    fn merge_bytes(&mut self, bytes: &[u8]) -> Result<()> {
        Ok(Self::merge(self, &Self::from_bytes(bytes)?)?)
    }

    fn to_bytes(&self) -> Result<Vec<u8>> {
        check_room_for_bytes(self)?;
        Ok(Self::to_bytes(self))
    }

    fn decode(&self, is_parallel: bool) -> Result<Items> {
        Ok(Box::new(if is_parallel { self.par_decode() } else { Self::decode(self) }?))
    }

    fn estimate(&self) -> Result<Estimate> {
        Ok(Self::estimate(self))
    }

    fn sender(&self, exchange: Exchange, limit: usize) -> Result<Box<dyn AnySender>> {
        check_room_for_bytes(self)?;
        Ok(match exchange {
            Exchange::Stream => Box::new(Sender::new(self)),
            Exchange::Short => Box::new(ShortSender::new(self.fold(self.buckets().len())?).with_limit(limit)),
        })
    }

    fn receiver(&self, exchange: Exchange, limit: usize) -> Result<Box<dyn AnyReceiver>> {
        check_room_for_bytes(self)?;
        Ok(match exchange {
            Exchange::Stream => Box::new(Receiver::new(self).with_limit(limit)),
            Exchange::Short => {
                Box::new(ShortReceiver::new(self.fold(self.buckets().len())?).with_limit(limit))
            }
        })
    }
}

impl AnySketch for RecordSketch {
    fn item_bytes(&self) -> usize {
        self.width()
    }

    fn copy(&self, buckets: usize) -> Result<Box<dyn AnySketch>> {
        Ok(Box::new(self.fold(if buckets == 0 { self.params().buckets() } else { buckets })?))
    }

    fn toggle(&mut self, items: &[u8], is_parallel: bool) -> Result<()> {
        Ok(if is_parallel { self.par_toggle_packed(items) } else { self.toggle_packed(items) }?)
    }

    fn merge(&mut self, other: &dyn Any) -> Result<()> {
        Ok(Self::merge(self, same_kind(other)?)?)
    }

    fn merge_bytes(&mut self, bytes: &[u8]) -> Result<()> {
        Ok(Self::merge(self, &Self::from_bytes(bytes)?)?)
    }

    fn to_bytes(&self) -> Result<Vec<u8>> {
        check_room(self.params().buckets() * self.width() + FRAMING_BYTES)?;
        Ok(Self::to_bytes(self))
    }

    fn decode(&self, _: bool) -> Result<Items> {
        Ok(Box::new(self.decode_packed()?))
    }

    fn estimate(&self) -> Result<Estimate> {
        Ok(Self::estimate(self))
    }
}

impl AnySketch for exact::Sketch {
    fn item_bytes(&self) -> usize {
        size_of::<u64>()
    }

    fn copy(&self, buckets: usize) -> Result<Box<dyn AnySketch>> {
        if buckets != 0 {
            return Err(Fault::argument("an exact sketch does not fold; cut its bytes short instead"));
        }
        Ok(Box::new(self.clone()))
    }

    fn toggle(&mut self, items: &[u8], is_parallel: bool) -> Result<()> {
        let toggle = if is_parallel { Self::par_toggle_all } else { Self::toggle_all };
        if let Ok(keys) = bytemuck::try_cast_slice(items) {
            return Ok(toggle(self, keys)?);
        }
        check_room(items.len())?;
        Ok(toggle(self, &bytemuck::pod_collect_to_vec(items))?)
    }

    fn merge(&mut self, other: &dyn Any) -> Result<()> {
        Ok(Self::merge(self, same_kind(other)?)?)
    }

    fn merge_bytes(&mut self, bytes: &[u8]) -> Result<()> {
        Ok(Self::merge_bytes(self, bytes)?)
    }

    fn to_bytes(&self) -> Result<Vec<u8>> {
        Ok(Self::to_bytes(self))
    }

    fn decode(&self, _: bool) -> Result<Items> {
        Ok(Box::new(Self::decode(self)?))
    }

    fn estimate(&self) -> Result<Estimate> {
        Err(Fault::argument("an exact sketch has no estimate; decode it, or use a peeled one"))
    }
}
