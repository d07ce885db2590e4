//! Each kind of sketch and of receiver, behind one trait.

use std::any::Any;

use engine::stream::{Progress, Receiver, Sender};
use engine::{Key, RecordSketch, Sketch, exact};

use crate::status::{Fault, Result, Status, check_room};

/// An array that is not aligned for its keys is copied so many bytes at a time.
const UNALIGNED_BYTES: usize = 8 << 20;
const MAX_THREADS: u32 = 1024;
/// Beside its bytes, each record that is decoded takes about so many.
const RECORD_OVERHEAD: usize = 128;

pub trait AnySketch: Any + Send + Sync {
    fn item_bytes(&self) -> usize;
    fn copy(&self, buckets: usize) -> Result<Box<dyn AnySketch>>;
    fn toggle(&mut self, items: &[u8], is_parallel: bool) -> Result<()>;
    fn merge(&mut self, other: &dyn Any) -> Result<()>;
    fn merge_bytes(&mut self, bytes: &[u8]) -> Result<()>;
    fn to_bytes(&self) -> Result<Vec<u8>>;
    fn decode(&self, is_parallel: bool) -> Result<Vec<u8>>;

    fn sender(&self) -> Result<Sender> {
        Err(no_stream())
    }

    fn receiver(&self, _limit: usize) -> Result<Box<dyn AnyReceiver>> {
        Err(no_stream())
    }
}

pub trait AnyReceiver {
    fn key_bytes(&self) -> usize;
    /// The bytes that are still wanted.
    fn push(&mut self, bytes: &[u8]) -> Result<usize>;
    fn finish(&mut self) -> Result<Vec<u8>>;
}

/// Runs `work` on a pool that ends with it, and tells it whether there is one.
pub fn on_threads<T: Send>(threads: u32, work: impl FnOnce(bool) -> Result<T> + Send) -> Result<T> {
    if threads == 1 {
        return work(false);
    }
    if threads > MAX_THREADS {
        return Err(Fault::argument("there can be at most 1,024 threads; pass 0 for one on each core"));
    }
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads as usize);
    let done = builder.build_scoped(rayon::ThreadBuilder::run, |pool| pool.install(|| work(true)));
    done.map_err(|error| Fault(Status::OutOfMemory, format!("cannot start a thread ({error}); pass fewer")))?
}

fn no_stream() -> Fault {
    Fault::argument("only a peeled sketch of keys has a stream; send this one's bytes")
}

fn same_kind<T: 'static>(other: &dyn Any) -> Result<&T> {
    let message = "the sketches differ in kind or in the width of their keys; build both alike";
    other.downcast_ref().ok_or_else(|| Fault(Status::Mismatch, message.to_owned()))
}

fn packed<K: Key>(keys: &[K]) -> Result<Vec<u8>> {
    check_room(size_of_val(keys))?;
    Ok(bytemuck::cast_slice(keys).to_vec())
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
        check_room(bytes.len().saturating_mul(3))?;
        Ok(Self::merge(self, &Self::from_bytes(bytes)?)?)
    }

    fn to_bytes(&self) -> Result<Vec<u8>> {
        check_room(size_of_val(self.buckets()).saturating_mul(3))?;
        Ok(Self::to_bytes(self))
    }

    fn decode(&self, is_parallel: bool) -> Result<Vec<u8>> {
        check_room(size_of_val(self.buckets()).saturating_mul(4))?;
        packed(&if is_parallel { self.par_decode() } else { Self::decode(self) }?)
    }

    fn sender(&self) -> Result<Sender> {
        check_room(size_of_val(self.buckets()).saturating_mul(3))?;
        Ok(Sender::new(self))
    }

    fn receiver(&self, limit: usize) -> Result<Box<dyn AnyReceiver>> {
        check_room(size_of_val(self.buckets()).saturating_mul(2))?;
        Ok(Box::new(Receiver::new(self).with_limit(limit)))
    }
}

impl<K: Key> AnyReceiver for Receiver<K> {
    fn key_bytes(&self) -> usize {
        size_of::<K>()
    }

    fn push(&mut self, bytes: &[u8]) -> Result<usize> {
        check_room(bytes.len().saturating_mul(8))?;
        Ok(if let Progress::Wants(bytes) = Self::push(self, bytes)? { bytes } else { 0 })
    }

    fn finish(&mut self) -> Result<Vec<u8>> {
        packed(&Self::finish(self)?)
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
        check_room(self.params().buckets() * self.width() + 4096)?;
        Ok(Self::to_bytes(self))
    }

    fn decode(&self, _: bool) -> Result<Vec<u8>> {
        check_room(self.params().buckets().saturating_mul(2 * self.width() + RECORD_OVERHEAD))?;
        Ok(Self::decode(self)?.concat())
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

    fn decode(&self, _: bool) -> Result<Vec<u8>> {
        // Its largest table has half a word for each pair of keys.
        check_room(5 * self.capacity() * self.capacity())?;
        packed(&Self::decode(self)?)
    }
}
