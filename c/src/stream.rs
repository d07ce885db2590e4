//! The functions of `xorsketch.h` for exchanges, in its order.

use std::ffi::c_void;

use engine::Estimate;

use crate::ends::{AnyReceiver, AnySender, Exchange};
use crate::handle::Handle;
use crate::pointers::{In, InOut, Out};
use crate::status::{Result, Status, guarded};

pub struct Sender(Box<dyn AnySender>);

pub struct Receiver(Box<dyn AnyReceiver>);

/// C says 0 for no limit.
pub fn limit_or_none(limit: usize) -> usize {
    if limit == 0 { usize::MAX } else { limit }
}

pub fn deliver_estimate(estimate: Estimate, about: &Out<u64>, at_least: &Out<u64>) -> Result<()> {
    about.set("about", estimate.about.unwrap_or(u64::MAX))?;
    at_least.set("at_least", estimate.at_least)
}

fn new_sender(sketch: &In<Handle>, exchange: Exchange, limit: usize) -> Result<Sender> {
    sketch.get("sketch")?.sketch().sender(exchange, limit_or_none(limit)).map(Sender)
}

fn new_receiver(sketch: &In<Handle>, exchange: Exchange, limit: usize) -> Result<Receiver> {
    sketch.get("sketch")?.sketch().receiver(exchange, limit_or_none(limit)).map(Receiver)
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_sender_new(sketch: In<Handle>, out: Out<*mut Sender>) -> Status {
    guarded(|| out.create(|| new_sender(&sketch, Exchange::Stream, 0)))
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_short_sender_new(
    sketch: In<Handle>,
    limit: usize,
    out: Out<*mut Sender>,
) -> Status {
    guarded(|| out.create(|| new_sender(&sketch, Exchange::Short, limit)))
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_sender_remaining(sender: In<Sender>) -> usize {
    sender.get("sender").map_or(0, |Sender(sender)| sender.remaining())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn xorsketch_sender_next(
    mut sender: InOut<Sender>,
    bytes: Out<u8>,
    room: usize,
    written: Out<usize>,
) -> Status {
    guarded(|| {
        let Sender(sender) = sender.get("sender")?;
        // Both pointers are checked before any byte counts as sent.
        written.set("written", 0)?;
        if room > 0 {
            bytes.check("bytes")?;
        }
        // SAFETY: `bytes` has `room` bytes.
        unsafe { bytes.deliver(sender.next_bytes(room)?, 1, room, &written) }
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
    guarded(|| out.create(|| new_receiver(&sketch, Exchange::Stream, limit)))
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_short_receiver_new(
    sketch: In<Handle>,
    limit: usize,
    out: Out<*mut Receiver>,
) -> Status {
    guarded(|| out.create(|| new_receiver(&sketch, Exchange::Short, limit)))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn xorsketch_receiver_push(
    mut receiver: InOut<Receiver>,
    bytes: In<u8>,
    len: usize,
    wanted: Out<usize>,
) -> Status {
    guarded(|| {
        wanted.set("wanted", 0)?;
        let Receiver(receiver) = receiver.get("receiver")?;
        // SAFETY: `bytes` has `len` bytes.
        wanted.set("wanted", receiver.push(unsafe { bytes.bytes("bytes", len, 1) }?)?)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn xorsketch_receiver_finish(
    mut receiver: InOut<Receiver>,
    keys: Out<c_void>,
    room: usize,
    needed: Out<usize>,
) -> Status {
    guarded(|| {
        let Receiver(receiver) = receiver.get("receiver")?;
        // SAFETY: `keys` has `room` keys of this receiver's width.
        unsafe { keys.deliver(receiver.finish()?.bytes(), receiver.key_bytes(), room, &needed) }
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_receiver_estimate(
    receiver: In<Receiver>,
    about: Out<u64>,
    at_least: Out<u64>,
) -> Status {
    guarded(|| deliver_estimate(receiver.get("receiver")?.0.estimate(), &about, &at_least))
}

#[unsafe(no_mangle)]
pub extern "C" fn xorsketch_receiver_free(receiver: InOut<Receiver>) {
    receiver.free();
}
