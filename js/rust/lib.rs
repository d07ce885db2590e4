//! The compiled half of the npm package. `src/` checks and converts the arguments.

mod exact;
mod set;
mod sketch;

use wasm_bindgen::prelude::*;
use xorsketch::Error;

#[wasm_bindgen(raw_module = "../errors.js")]
extern "C" {
    /// An error of the class that has this name.
    #[wasm_bindgen(js_name = errorNamed)]
    fn error_named(name: &str, message: &str) -> JsValue;
}

fn thrown(error: Error) -> JsValue {
    let name = match error {
        Error::InvalidParams(_) | Error::InvalidKey(_) => "UsageError",
        Error::ItemTooLong { .. } | Error::MessageTooLong { .. } => "OverLimitError",
        Error::OutOfMemory { .. } => "OutOfMemoryError",
        Error::Mismatch { .. } | Error::OtherSecret => "MismatchError",
        Error::Decode(_) => "TooSmallError",
        Error::NotAMessage
        | Error::TruncatedMessage { .. }
        | Error::DamagedMessage(_)
        | Error::UnsupportedMessage { .. } => "BadMessageError",
        _ => "BadSketchError",
    };
    error_named(name, &error.to_string())
}
