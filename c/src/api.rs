//! The functions of `xorsketch.h` for sketches, in its order.

use std::ffi::{c_char, c_void};
use std::sync::Mutex;

use engine::{Key, Params, RecordSketch, Secret, Sides, Sketch, exact};

use crate::any::AnySketch;
use crate::handle::Handle;
use crate::pointers::{In, InOut, Out, SecretBytes, null};
use crate::pool::{on_pool, on_threads};
use crate::set::Bytes;
use crate::status::{self, Fault, Result, Status, check_room, guarded};
use crate::stream::deliver_estimate;

const KEY_WIDTHS: &str = "a key has 4, 8, 16 or 32 bytes; use records for other widths";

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

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_last_error() -> *const c_char {
    status::last_error()
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_new(params: In<Shape>, key_bytes: usize, out: Out<*mut Handle>) -> Status {
    guarded(|| out.create(|| of_keys(params.get("params")?.params()?, key_bytes)))
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_new_with_estimator(
    params: In<Shape>,
    key_bytes: usize,
    out: Out<*mut Handle>,
) -> Status {
    guarded(|| out.create(|| of_keys(params.get("params")?.params()?.with_estimator(true), key_bytes)))
}

fn of_keys(params: Params, key_bytes: usize) -> Result<Handle> {
    Ok(Handle::new(match key_bytes {
        4 => Box::new(Sketch::<u32>::new(params)?),
        8 => Box::new(Sketch::<u64>::new(params)?),
        16 => Box::new(Sketch::<u128>::new(params)?),
        32 => Box::new(Sketch::<[u8; 32]>::new(params)?),
        _ => return Err(Fault::argument(KEY_WIDTHS)),
    }))
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_new_records(
    params: In<Shape>,
    width: usize,
    secret: In<SecretBytes>,
    out: Out<*mut Handle>,
) -> Status {
    let make = || {
        let params = params.get("params")?.params()?;
        let sketch = match secret.secret() {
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
pub extern "C" fn xorsketch_new_minisketch(
    bits: u32,
    words: usize,
    capacity: usize,
    out: Out<*mut Handle>,
) -> Status {
    let make = || {
        let sketch = match words {
            0 => exact::Sketch::minisketch_for_capacity(bits, capacity),
            _ => exact::Sketch::minisketch(bits, words, capacity),
        };
        Ok(Handle::new(Box::new(sketch?)))
    };
    guarded(|| out.create(make))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn xorsketch_from_bytes(
    bytes: In<u8>,
    len: usize,
    secret: In<SecretBytes>,
    out: Out<*mut Handle>,
) -> Status {
    // SAFETY: `bytes` has `len` bytes.
    let bytes = || unsafe { bytes.bytes("bytes", len, 1) };
    guarded(|| out.create(|| read(bytes()?, secret.secret()).map(Handle::new)))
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
        _ => read_keys(bytes, Extent::Whole)?,
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn xorsketch_from_prefix(bytes: In<u8>, len: usize, out: Out<*mut Handle>) -> Status {
    // SAFETY: `bytes` has `len` bytes.
    let bytes = || unsafe { bytes.bytes("bytes", len, 1) };
    guarded(|| out.create(|| read_keys(bytes()?, Extent::Prefix).map(Handle::new)))
}

enum Extent {
    Whole,
    Prefix,
}

fn read_keys(bytes: &[u8], extent: Extent) -> Result<Box<dyn AnySketch>> {
    fn read_as<K: Key>(bytes: &[u8], extent: Extent) -> Result<Box<dyn AnySketch>> {
        Ok(Box::new(match extent {
            Extent::Whole => Sketch::<K>::from_bytes(bytes)?,
            Extent::Prefix => Sketch::<K>::from_prefix(bytes)?,
        }))
    }
    match bytes.get(10) {
        Some(4) => read_as::<u32>(bytes, extent),
        Some(16) => read_as::<u128>(bytes, extent),
        Some(32) => read_as::<[u8; 32]>(bytes, extent),
        _ => read_as::<u64>(bytes, extent),
    }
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
pub unsafe extern "C" fn xorsketch_toggle(
    mut sketch: InOut<Handle>,
    items: In<c_void>,
    count: usize,
    threads: u32,
) -> Status {
    guarded(|| {
        let sketch = sketch.get("sketch")?.sketch_mut();
        // SAFETY: `items` has `count` items of this sketch's width.
        let items = unsafe { items.bytes("items", count, sketch.item_bytes()) }?;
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
pub unsafe extern "C" fn xorsketch_merge_bytes(
    mut sketch: InOut<Handle>,
    bytes: In<u8>,
    len: usize,
) -> Status {
    // SAFETY: `bytes` has `len` bytes.
    guarded(|| sketch.get("sketch")?.sketch_mut().merge_bytes(unsafe { bytes.bytes("bytes", len, 1) }?))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn xorsketch_to_bytes(
    sketch: In<Handle>,
    bytes: Out<u8>,
    room: usize,
    needed: Out<usize>,
) -> Status {
    guarded(|| {
        let own = sketch.get("sketch")?.sketch().to_bytes()?;
        // SAFETY: `bytes` has `room` bytes.
        unsafe { bytes.deliver(&own, 1, room, &needed) }
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn xorsketch_decode(
    sketch: In<Handle>,
    items: Out<c_void>,
    room: usize,
    needed: Out<usize>,
    threads: u32,
) -> Status {
    guarded(|| {
        let handle = sketch.get("sketch")?;
        let width = handle.sketch().item_bytes();
        // SAFETY: `items` has `room` items of this sketch's width.
        handle.decode(threads, |found| unsafe { items.deliver(found, width, room, &needed) })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_estimate(sketch: In<Handle>, about: Out<u64>, at_least: Out<u64>) -> Status {
    guarded(|| deliver_estimate(sketch.get("sketch")?.sketch().estimate()?, &about, &at_least))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn xorsketch_split(
    key_bytes: usize,
    difference: InOut<c_void>,
    count: usize,
    keys: In<c_void>,
    key_count: usize,
    ours_count: Out<usize>,
    threads: u32,
) -> Status {
    guarded(|| {
        let split = match key_bytes {
            4 => ours_first::<u32>,
            8 => ours_first::<u64>,
            16 => ours_first::<u128>,
            32 => ours_first::<[u8; 32]>,
            _ => return Err(Fault::argument(KEY_WIDTHS)),
        };
        ours_count.check("ours_count")?;
        let (input, output) = difference.into_in_and_out();
        // SAFETY: `difference` has `count` keys, and is written only after this is last used.
        let unsplit = unsafe { input.bytes("difference", count, key_bytes) }?;
        // SAFETY: `keys` has `key_count` keys.
        let keys = unsafe { keys.bytes("keys", key_count, key_bytes) }?;
        let (ordered, ours) = on_pool(threads, || split(unsplit, keys))?;
        // SAFETY: these are the same `count` keys in another order.
        unsafe { output.fill("difference", &ordered) }?;
        ours_count.set("ours_count", ours)
    })
}

/// The difference with our keys before theirs, and the number of ours.
fn ours_first<K: Key>(difference: &[u8], keys: &[u8]) -> Result<(Vec<u8>, usize)> {
    const BATCH_BYTES: usize = 1 << 20;
    // A table, a filter and both lists.
    check_room(difference.len().saturating_mul(8))?;
    let difference: Vec<K> = bytemuck::pod_collect_to_vec(difference);
    let sides = match bytemuck::try_cast_slice(keys) {
        Ok(keys) => Sides::split(&difference, keys),
        Err(_) => {
            let batches = Mutex::new(keys.chunks(BATCH_BYTES));
            let next = || batches.lock().ok()?.next();
            Sides::split_stream(&difference, || next().map(bytemuck::pod_collect_to_vec::<u8, K>))
        }
    };
    Ok((
        [&sides.ours, &sides.theirs].map(|keys| bytemuck::cast_slice::<K, u8>(keys)).concat(),
        sides.ours.len(),
    ))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn xorsketch_fingerprints(
    secret: In<SecretBytes>,
    items: In<Bytes>,
    count: usize,
    fingerprints: Out<u64>,
) -> Status {
    guarded(|| {
        let secret = secret.secret().ok_or_else(|| null("secret"))?;
        // SAFETY: `items` has `count` items.
        let items = Bytes::all(unsafe { items.array("items", count) }?)?;
        check_room(count.saturating_mul(size_of::<u64>()))?;
        let own = secret.fingerprint_all(items);
        // SAFETY: `fingerprints` has room for one for each item.
        unsafe { fingerprints.fill("fingerprints", bytemuck::cast_slice(&own)) }
    })
}
