//! The functions of `xorsketch.h`, in its order.

use std::ffi::{c_char, c_void};

use engine::stream::Sender;
use engine::{Params, RecordSketch, Secret, Sketch, exact};

use crate::any::{AnyReceiver, AnySketch};
use crate::handle::Handle;
use crate::pointers::{In, InOut, Out};
use crate::pool::on_threads;
use crate::status::{self, Fault, Result, Status, guarded};

pub struct Receiver(Box<dyn AnyReceiver>);

#[repr(C)]
pub struct Shape {
    capacity: usize,
    seed: u64,
    failure_rate: f64,
    hashes: u32,
    compact: u32,
}

impl Shape {
    fn params(&self) -> Result<Params> {
        let rate = if self.failure_rate == 0.0 { Params::DEFAULT_FAILURE_RATE } else { self.failure_rate };
        let params = match (self.compact, self.hashes) {
            (0, 0) => Params::for_capacity_with(self.capacity, 3, rate),
            (0, hashes) => Params::for_capacity_with(self.capacity, hashes as usize, rate),
            (1, 0) => Params::compact_with(self.capacity, rate),
            _ => {
                return Err(Fault::argument(
                    "compact must be 0 or 1, and with 1 it picks its hashes; set those to 0",
                ));
            }
        };
        Ok(params?.with_seed(self.seed))
    }
}

fn secret_at(secret: &In<u8>) -> Option<Secret> {
    Some(Secret::new(secret.bytes("secret", 1, 16).ok()?.try_into().ok()?))
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_last_error() -> *const c_char {
    status::last_error()
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_new(params: In<Shape>, key_bytes: usize, out: Out<*mut Handle>) -> Status {
    let make = || {
        let params = params.get("params")?.params()?;
        Ok(Handle::new(match key_bytes {
            4 => Box::new(Sketch::<u32>::new(params)?),
            8 => Box::new(Sketch::<u64>::new(params)?),
            16 => Box::new(Sketch::<u128>::new(params)?),
            32 => Box::new(Sketch::<[u8; 32]>::new(params)?),
            _ => return Err(Fault::argument("a key has 4, 8, 16 or 32 bytes; use records for other widths")),
        }))
    };
    guarded(|| out.create(make))
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_new_records(
    params: In<Shape>,
    width: usize,
    secret: In<u8>,
    out: Out<*mut Handle>,
) -> Status {
    let make = || {
        let params = params.get("params")?.params()?;
        let sketch = match secret_at(&secret) {
            Some(secret) => RecordSketch::with_secret(params, width, &secret),
            None => RecordSketch::new(params, width),
        };
        Ok(Handle::new(Box::new(sketch?)))
    };
    guarded(|| out.create(make))
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_new_checked(bits: u32, capacity: usize, out: Out<*mut Handle>) -> Status {
    guarded(|| out.create(|| Ok(Handle::new(Box::new(exact::Sketch::checked(bits, capacity)?)))))
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_new_exact(
    bits: u32,
    words: usize,
    capacity: usize,
    out: Out<*mut Handle>,
) -> Status {
    let make = || {
        let sketch = match words {
            0 => exact::Sketch::for_capacity(bits, capacity),
            _ => exact::Sketch::with_words(bits, words, capacity),
        };
        Ok(Handle::new(Box::new(sketch?)))
    };
    guarded(|| out.create(make))
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_from_bytes(
    bytes: In<u8>,
    len: usize,
    secret: In<u8>,
    out: Out<*mut Handle>,
) -> Status {
    guarded(|| out.create(|| read(bytes.bytes("bytes", len, 1)?, secret_at(&secret)).map(Handle::new)))
}

/// The version and the width of a key are at fixed places of the format.
fn read(bytes: &[u8], secret: Option<Secret>) -> Result<Box<dyn AnySketch>> {
    Ok(match (bytes.get(8..11), secret) {
        (_, Some(secret)) => {
            let mut sketch = RecordSketch::from_bytes(bytes)?;
            sketch.unlock(&secret)?;
            Box::new(sketch)
        }
        (Some([2, 0, _]), _) => Box::new(RecordSketch::from_bytes(bytes)?),
        (Some([_, _, 4]), _) => Box::new(Sketch::<u32>::from_bytes(bytes)?),
        (Some([_, _, 16]), _) => Box::new(Sketch::<u128>::from_bytes(bytes)?),
        (Some([_, _, 32]), _) => Box::new(Sketch::<[u8; 32]>::from_bytes(bytes)?),
        _ => Box::new(Sketch::<u64>::from_bytes(bytes)?),
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_copy(sketch: In<Handle>, buckets: usize, out: Out<*mut Handle>) -> Status {
    guarded(|| out.create(|| sketch.get("sketch")?.sketch().copy(buckets).map(Handle::new)))
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_free(sketch: InOut<Handle>) {
    sketch.free();
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_item_bytes(sketch: In<Handle>) -> usize {
    sketch.get("sketch").map_or(0, |sketch| sketch.sketch().item_bytes())
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_toggle(
    mut sketch: InOut<Handle>,
    items: In<c_void>,
    count: usize,
    threads: u32,
) -> Status {
    guarded(|| {
        let sketch = sketch.get("sketch")?.sketch_mut();
        let items = items.bytes("items", count, sketch.item_bytes())?;
        on_threads(threads, |is_parallel| sketch.toggle(items, is_parallel))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_merge(mut sketch: InOut<Handle>, other: In<Handle>) -> Status {
    guarded(|| {
        if other.is(&sketch) {
            return Err(Fault::argument("a sketch cannot be merged into itself; merge a copy"));
        }
        sketch.get("sketch")?.sketch_mut().merge(other.get("other")?.sketch())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_merge_bytes(mut sketch: InOut<Handle>, bytes: In<u8>, len: usize) -> Status {
    guarded(|| sketch.get("sketch")?.sketch_mut().merge_bytes(bytes.bytes("bytes", len, 1)?))
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_to_bytes(
    sketch: In<Handle>,
    bytes: Out<u8>,
    room: usize,
    needed: Out<usize>,
) -> Status {
    guarded(|| bytes.deliver(&sketch.get("sketch")?.sketch().to_bytes()?, 1, room, &needed))
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_decode(
    sketch: In<Handle>,
    items: Out<c_void>,
    room: usize,
    needed: Out<usize>,
    threads: u32,
) -> Status {
    guarded(|| {
        let handle = sketch.get("sketch")?;
        handle.decode(threads, |found| items.deliver(found, handle.sketch().item_bytes(), room, &needed))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_sender_new(sketch: In<Handle>, out: Out<*mut Sender>) -> Status {
    guarded(|| out.create(|| sketch.get("sketch")?.sketch().sender()))
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_sender_next(
    mut sender: InOut<Sender>,
    bytes: Out<u8>,
    room: usize,
    written: Out<usize>,
) -> Status {
    guarded(|| {
        let sender = sender.get("sender")?;
        // Both pointers are checked before any byte counts as sent.
        written.set("written", 0)?;
        if room > 0 {
            bytes.check("bytes")?;
        }
        bytes.deliver(sender.next_bytes(room), 1, room, &written)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_sender_free(sender: InOut<Sender>) {
    sender.free();
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_receiver_new(
    sketch: In<Handle>,
    limit: usize,
    out: Out<*mut Receiver>,
) -> Status {
    let limit = if limit == 0 { usize::MAX } else { limit };
    guarded(|| out.create(|| sketch.get("sketch")?.sketch().receiver(limit).map(Receiver)))
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_receiver_push(
    mut receiver: InOut<Receiver>,
    bytes: In<u8>,
    len: usize,
    wanted: Out<usize>,
) -> Status {
    guarded(|| {
        wanted.set("wanted", 0)?;
        wanted.set("wanted", receiver.get("receiver")?.0.push(bytes.bytes("bytes", len, 1)?)?)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_receiver_finish(
    mut receiver: InOut<Receiver>,
    keys: Out<c_void>,
    room: usize,
    needed: Out<usize>,
) -> Status {
    guarded(|| {
        let Receiver(receiver) = receiver.get("receiver")?;
        keys.deliver(receiver.finish()?.bytes(), receiver.key_bytes(), room, &needed)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_receiver_free(receiver: InOut<Receiver>) {
    receiver.free();
}
