//! The caller's pointers, as types that are checked for null.
//!
//! Only C can make an [`In`], an [`InOut`] or an [`Out`], and the header has it promise that each is null or valid for
//! the call. So reading or writing one value is safe. The length of an array comes apart from its pointer, so whatever
//! takes one is `unsafe`.

use engine::Secret;

use crate::status::{Fault, Result, Status};

/// The header has a secret point to 16 bytes.
pub type SecretBytes = [u8; 16];

/// A `const T *`.
#[repr(transparent)]
pub struct In<T>(*const T);

/// A `T *` to something that may be changed.
#[repr(transparent)]
pub struct InOut<T>(*mut T);

/// A `T *` to memory that may not have been written yet.
#[repr(transparent)]
pub struct Out<T>(*mut T);

/// A `const T *` that the library gives to C. Rust cannot read through it.
#[repr(transparent)]
pub struct Lent<T>(*const T);

impl<T> Lent<T> {
    pub const NULL: Self = Self(std::ptr::null());

    pub fn of(items: &[T]) -> Self {
        Self(items.as_ptr())
    }
}

pub fn null(name: &str) -> Fault {
    Fault(Status::NullPointer, format!("{name} is null; pass a valid pointer"))
}

fn byte_count(count: usize, width: usize) -> Result<usize> {
    let bytes = count.checked_mul(width).filter(|&bytes| isize::try_from(bytes).is_ok());
    bytes.ok_or_else(|| Fault::argument("the array is larger than any memory; check its count"))
}

impl<T> In<T> {
    pub fn get(&self, name: &str) -> Result<&T> {
        // SAFETY: the pointer is null or valid.
        unsafe { self.0.as_ref() }.ok_or_else(|| null(name))
    }

    /// An array of `count` items of `width` bytes.
    ///
    /// # Safety
    /// Unless the pointer is null, the array has that length, and does not change while the result is in use.
    pub unsafe fn bytes(&self, name: &str, count: usize, width: usize) -> Result<&[u8]> {
        match byte_count(count, width)? {
            0 => Ok(&[]),
            _ if self.0.is_null() => Err(null(name)),
            // SAFETY: the array has that length, and bytes need no alignment.
            len => Ok(unsafe { std::slice::from_raw_parts(self.0.cast(), len) }),
        }
    }

    /// An array of `count` values.
    ///
    /// # Safety
    /// As for [`bytes`](Self::bytes).
    pub unsafe fn array(&self, name: &str, count: usize) -> Result<&[T]> {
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

impl In<SecretBytes> {
    /// The secret, unless this is null.
    pub fn secret(&self) -> Option<Secret> {
        self.get("secret").ok().copied().map(Secret::new)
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

    /// Writes to an array.
    ///
    /// # Safety
    /// Unless the pointer is null, the array has room for `bytes`, and no reference to it is in use.
    pub unsafe fn fill(&self, name: &str, bytes: &[u8]) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        self.check(name)?;
        // SAFETY: the array has room for these bytes, which lie elsewhere since they are a reference.
        unsafe { self.0.cast::<u8>().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
        Ok(())
    }

    /// Gives the items of `width` bytes in `bytes` to an array of `room` items, and their number to `needed`.
    ///
    /// # Safety
    /// As for [`fill`](Self::fill), with room for so many items.
    pub unsafe fn deliver(&self, bytes: &[u8], width: usize, room: usize, needed: &Out<usize>) -> Result<()> {
        let count = bytes.len().div_ceil(width);
        needed.set("needed", count)?;
        if count > room {
            let message =
                format!("the result takes {count}, and there is room for {room}; pass a larger buffer");
            return Err(Fault(Status::ShortBuffer, message));
        }
        // SAFETY: the items fit the room that the caller vouches for.
        unsafe { self.fill("the buffer", bytes) }
    }
}

impl<T> Out<*mut T> {
    /// Hands over a new object, or null if there is none.
    pub fn create(&self, make: impl FnOnce() -> Result<T>) -> Result<()> {
        self.set("out", std::ptr::null_mut())?;
        self.set("out", Box::into_raw(Box::new(make()?)))
    }
}
