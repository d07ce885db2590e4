//! The caller's pointers, as types that are checked for null.
//!
//! The library reads only pointers that C has made. The header has it promise that each is null or valid for the call, and that
//! an array has the length that comes with it. Every `unsafe` block here rests on that.

use engine::Secret;

use crate::status::{Fault, Result, Status};

/// A `const T *`.
#[repr(transparent)]
pub struct In<T>(*const T);

/// A `T *` to something that may be changed.
#[repr(transparent)]
pub struct InOut<T>(*mut T);

/// A `T *` to memory that may not have been written yet.
#[repr(transparent)]
pub struct Out<T>(*mut T);

pub fn null(name: &str) -> Fault {
    Fault(Status::NullPointer, format!("{name} is null; pass a valid pointer"))
}

fn byte_count(count: usize, width: usize) -> Result<usize> {
    let bytes = count.checked_mul(width).filter(|&bytes| isize::try_from(bytes).is_ok());
    bytes.ok_or_else(|| Fault::argument("the array is larger than any memory; check its count"))
}

impl<T> In<T> {
    pub const NULL: Self = Self(std::ptr::null());

    /// A pointer for C to read, while `items` stay where they are.
    pub fn lent(items: &[T]) -> Self {
        Self(items.as_ptr())
    }

    pub fn get(&self, name: &str) -> Result<&T> {
        // SAFETY: the pointer is null or valid.
        unsafe { self.0.as_ref() }.ok_or_else(|| null(name))
    }

    /// An array of `count` items of `width` bytes.
    pub fn bytes(&self, name: &str, count: usize, width: usize) -> Result<&[u8]> {
        match byte_count(count, width)? {
            0 => Ok(&[]),
            _ if self.0.is_null() => Err(null(name)),
            // SAFETY: the array has that length, and bytes need no alignment.
            len => Ok(unsafe { std::slice::from_raw_parts(self.0.cast(), len) }),
        }
    }

    /// An array of `count` values.
    pub fn array(&self, name: &str, count: usize) -> Result<&[T]> {
        match byte_count(count, size_of::<T>())? {
            0 => Ok(&[]),
            _ if self.0.is_null() => Err(null(name)),
            // SAFETY: the array has that length, and C has aligned it for its type.
            _ => Ok(unsafe { std::slice::from_raw_parts(self.0, count) }),
        }
    }

    pub fn is_null(&self) -> bool {
        self.0.is_null()
    }

    pub fn is(&self, other: &InOut<T>) -> bool {
        !self.0.is_null() && std::ptr::eq(self.0, other.0)
    }
}

impl In<u8> {
    /// The secret of 16 bytes, unless this is null.
    pub fn secret(&self) -> Option<Secret> {
        Some(Secret::new(self.bytes("secret", 1, 16).ok()?.try_into().ok()?))
    }
}

impl<T> InOut<T> {
    pub fn get(&mut self, name: &str) -> Result<&mut T> {
        // SAFETY: the pointer is null or valid, and nothing else uses the object during the call.
        unsafe { self.0.as_mut() }.ok_or_else(|| null(name))
    }

    /// For an array that is read, and overwritten once that is over.
    pub fn into_in_and_out(self) -> (In<T>, Out<T>) {
        (In(self.0), Out(self.0))
    }

    pub fn free(self) {
        if !self.0.is_null() {
            // SAFETY: the object came from a box of this library, and the caller gives it up.
            drop(unsafe { Box::from_raw(self.0) });
        }
    }
}

impl<T> Out<T> {
    pub fn check(&self, name: &str) -> Result<()> {
        if self.0.is_null() { Err(null(name)) } else { Ok(()) }
    }

    pub fn set(&self, name: &str, value: T) -> Result<()> {
        self.check(name)?;
        // SAFETY: the pointer is valid to write.
        unsafe { self.0.write(value) };
        Ok(())
    }

    /// Writes to an array that the caller has made large enough.
    pub fn fill(&self, name: &str, bytes: &[u8]) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        self.check(name)?;
        // SAFETY: the array has room for these bytes, which are the library's own and so lie elsewhere.
        unsafe { self.0.cast::<u8>().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
        Ok(())
    }

    /// Gives the items of `width` bytes in `bytes` to an array of `room` items, and their number to `needed`.
    pub fn deliver(&self, bytes: &[u8], width: usize, room: usize, needed: &Out<usize>) -> Result<()> {
        let count = bytes.len() / width;
        needed.set("needed", count)?;
        if count > room {
            let message =
                format!("the result takes {count}, and there is room for {room}; pass a larger buffer");
            return Err(Fault(Status::ShortBuffer, message));
        }
        self.fill("the buffer", bytes)
    }
}

impl<T> Out<*mut T> {
    /// Hands over a new object, or null if there is none.
    pub fn create(&self, make: impl FnOnce() -> Result<T>) -> Result<()> {
        self.set("out", std::ptr::null_mut())?;
        self.set("out", Box::into_raw(Box::new(make()?)))
    }
}
