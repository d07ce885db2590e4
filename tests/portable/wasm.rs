//! The checks that `run.mjs` calls in WebAssembly.

mod messages;
mod shapes;
mod vectors;

use xorsketch::{Error, Params, RecordSketch, Sketch};

#[unsafe(no_mangle)]
pub extern "C" fn equals_the_frozen_files() -> bool {
    vectors::unlike_their_files() == Ok(Vec::new())
        && messages::unlike_their_files() == Ok(Vec::new())
        && shapes::table().is_ok_and(|table| table == shapes::FROZEN)
}

#[unsafe(no_mangle)]
pub extern "C" fn reconciles() -> bool {
    vectors::reconciles() == Ok(true)
}

#[unsafe(no_mangle)]
pub extern "C" fn refuses_what_32_bits_cannot_address() -> bool {
    let is_refused =
        |made: Result<(), Error>| matches!(made, Err(Error::OutOfMemory { bytes, .. }) if bytes >> 32 > 0);
    let sizes =
        [Params::for_capacity(2_000_000_000), Params::compact(2_000_000_000), Params::foldable(1 << 29, 3)];
    let records = Params::for_capacity(100_000).and_then(|params| RecordSketch::new(params, 65_536));
    sizes.into_iter().all(|params| is_refused(params.and_then(Sketch::<u64>::new).map(drop)))
        && is_refused(records.map(drop))
        && Params::for_capacity(usize::MAX).is_err()
        && Params::compact(usize::MAX).is_err()
}

#[unsafe(no_mangle)]
pub extern "C" fn refuses_large_numbers_in_messages() -> bool {
    messages::refusals_of_large_numbers() > 1000
}
