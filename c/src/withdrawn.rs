//! A name that the header no longer has. A program that was linked against it still loads, and is told what to call.

use std::ffi::c_void;

use crate::pointers::Out;
use crate::status::{Fault, Status, guarded};

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_new_exact(
    _bits: u32,
    _words: usize,
    _capacity: usize,
    out: Out<*mut c_void>,
) -> Status {
    let message = "xorsketch_new_exact is withdrawn; call xorsketch_new_checked, or xorsketch_new_minisketch for \
                   the same bytes, which are for hashed keys only";
    guarded(|| out.create(|| Err(Fault::argument(message))))
}
