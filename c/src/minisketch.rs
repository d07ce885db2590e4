//! minisketch's C interface, as its header documents it. A program keeps that header, and links against this library.
//!
//! It differs in two ways. A capacity past [`Sketch::MAX_WORDS`] fails as a lack of memory does. And all three
//! implementation numbers exist at every width, and run the best code for the CPU.

use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind};

use engine::exact::{Backend, Sketch};

use crate::pointers::{In, InOut, Out};

// The engine's public sizing functions take only the widths that a sketch can have, and minisketch's take any.
#[path = "../../src/exact/sizing.rs"]
mod sizing;

const MAX_IMPLEMENTATION: u32 = 2;

#[derive(Clone)]
pub struct Minisketch {
    bits: u32,
    implementation: u32,
    /// `None` at a capacity of 0.
    sketch: Option<Sketch>,
}

impl Minisketch {
    fn new(bits: u32, implementation: u32, capacity: usize) -> Option<Self> {
        if minisketch_implementation_supported(bits, implementation) == 0 {
            return None;
        }
        // A program for minisketch has never heard of `XORSKETCH_BACKEND`, so a bad value is passed over.
        let backend = Backend::current().ok().or_else(|| Backend::available().next())?;
        let sketch = match capacity {
            0 => None,
            _ => Some(Sketch::minisketch_on(backend, bits, capacity, capacity).ok()?),
        };
        Some(Self { bits, implementation, sketch })
    }

    fn capacity(&self) -> usize {
        self.sketch.as_ref().map_or(0, Sketch::words)
    }

    fn serialized_size(&self) -> usize {
        (self.capacity() * self.bits as usize).div_ceil(8)
    }
}

/// The interface has no errors, so a null pointer or a panic gives `None`.
fn attempt<T>(work: impl FnOnce() -> Option<T>) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok().flatten()
}

fn handed_over(sketch: Option<Minisketch>) -> *mut Minisketch {
    sketch.map_or(std::ptr::null_mut(), |sketch| Box::into_raw(Box::new(sketch)))
}

#[unsafe(no_mangle)]
pub extern "C" fn minisketch_bits_supported(bits: u32) -> c_int {
    (2..=64).contains(&bits).into()
}

#[unsafe(no_mangle)]
pub extern "C" fn minisketch_implementation_max() -> u32 {
    MAX_IMPLEMENTATION
}

#[unsafe(no_mangle)]
pub extern "C" fn minisketch_implementation_supported(bits: u32, implementation: u32) -> c_int {
    (minisketch_bits_supported(bits) == 1 && implementation <= MAX_IMPLEMENTATION).into()
}

#[unsafe(no_mangle)]
pub extern "C" fn minisketch_create(bits: u32, implementation: u32, capacity: usize) -> *mut Minisketch {
    handed_over(attempt(|| Minisketch::new(bits, implementation, capacity)))
}

#[unsafe(no_mangle)]
pub extern "C" fn minisketch_bits(sketch: In<Minisketch>) -> u32 {
    sketch.get("sketch").map_or(0, |sketch| sketch.bits)
}

#[unsafe(no_mangle)]
pub extern "C" fn minisketch_capacity(sketch: In<Minisketch>) -> usize {
    sketch.get("sketch").map_or(0, Minisketch::capacity)
}

#[unsafe(no_mangle)]
pub extern "C" fn minisketch_implementation(sketch: In<Minisketch>) -> u32 {
    sketch.get("sketch").map_or(0, |sketch| sketch.implementation)
}

/// A decode takes its randomness from a hash of the sketch, which is repeatable and cannot be aimed at.
#[unsafe(no_mangle)]
pub extern "C" fn minisketch_set_seed(_sketch: InOut<Minisketch>, _seed: u64) {}

#[unsafe(no_mangle)]
pub extern "C" fn minisketch_clone(sketch: In<Minisketch>) -> *mut Minisketch {
    handed_over(sketch.get("sketch").ok().cloned())
}

#[unsafe(no_mangle)]
pub extern "C" fn minisketch_destroy(sketch: InOut<Minisketch>) {
    sketch.free();
}

#[unsafe(no_mangle)]
pub extern "C" fn minisketch_serialized_size(sketch: In<Minisketch>) -> usize {
    sketch.get("sketch").map_or(0, Minisketch::serialized_size)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn minisketch_serialize(sketch: In<Minisketch>, output: Out<u8>) {
    attempt(|| {
        let bytes = sketch.get("sketch").ok()?.sketch.as_ref()?.to_bytes();
        // SAFETY: `output` has the serialized size.
        unsafe { output.fill("output", &bytes) }.ok()
    });
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn minisketch_deserialize(mut sketch: InOut<Minisketch>, input: In<u8>) {
    attempt(|| {
        let old = sketch.get("sketch").ok()?;
        let mut new = Minisketch::new(old.bits, old.implementation, old.capacity())?;
        // SAFETY: `input` has the serialized size.
        let bytes = unsafe { input.bytes("input", old.serialized_size(), 1) }.ok()?;
        new.sketch.as_mut()?.merge_bytes(bytes).ok()?;
        *old = new;
        Some(())
    });
}

/// Bits past the width are dropped, and what is then 0 is left out.
#[unsafe(no_mangle)]
pub extern "C" fn minisketch_add_uint64(mut sketch: InOut<Minisketch>, element: u64) {
    attempt(|| {
        let Minisketch { bits, sketch, .. } = sketch.get("sketch").ok()?;
        let key = Some(element & u64::MAX >> (64 - *bits)).filter(|&key| key != 0)?;
        sketch.as_mut()?.toggle(key).ok()
    });
}

#[unsafe(no_mangle)]
pub extern "C" fn minisketch_merge(mut sketch: InOut<Minisketch>, other_sketch: In<Minisketch>) -> usize {
    let merge = || {
        // The two may be one object.
        let other = other_sketch.get("other_sketch").ok()?.clone();
        let ours = sketch.get("sketch").ok()?;
        if (ours.bits, ours.implementation) != (other.bits, other.implementation) {
            return None;
        }
        match (&mut ours.sketch, &other.sketch) {
            (Some(ours), Some(theirs)) => ours.merge(theirs).ok()?,
            (ours, _) => *ours = None,
        }
        Some(ours.capacity())
    };
    attempt(merge).unwrap_or(0)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn minisketch_decode(
    sketch: In<Minisketch>,
    max_elements: usize,
    output: Out<u64>,
) -> isize {
    let decode = || {
        let Some(sketch) = &sketch.get("sketch").ok()?.sketch else { return Some(0) };
        let keys = sketch.decode().ok().filter(|keys| keys.len() <= max_elements)?;
        // SAFETY: `output` has room for `max_elements` keys.
        unsafe { output.fill("output", bytemuck::cast_slice(&keys)) }.ok()?;
        Some(keys.len() as isize)
    };
    attempt(decode).unwrap_or(-1)
}

#[unsafe(no_mangle)]
pub extern "C" fn minisketch_compute_capacity(bits: u32, max_elements: usize, fpbits: u32) -> usize {
    if bits == 0 { 0 } else { sizing::words_for(bits, max_elements, fpbits) }
}

#[unsafe(no_mangle)]
pub extern "C" fn minisketch_compute_max_elements(bits: u32, capacity: usize, fpbits: u32) -> usize {
    if bits == 0 { 0 } else { sizing::capacity_of(bits, capacity, fpbits) }
}
