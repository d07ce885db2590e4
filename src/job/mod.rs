//! What every layer of a whole job shares: its errors, its monitor and the
//! encoding of its messages.

mod error;
mod monitor;
pub(crate) mod wire;

pub use error::{Error, ErrorKind};
pub use monitor::Monitor;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Starts a thread that nothing waits for.
pub(crate) fn spawn(work: impl FnOnce() + Send + 'static) -> Result<()> {
    std::thread::Builder::new().spawn(work).map(drop).map_err(Error::threading)
}

/// Evaluates `$body` with `$key` as the key type of `$bytes` bytes.
macro_rules! with_key {
    ($bytes:expr, $key:ident => $body:expr) => {
        match $bytes {
            4 => with_key!(@ $key = u32, $body),
            8 => with_key!(@ $key = u64, $body),
            16 => with_key!(@ $key = u128, $body),
            _ => with_key!(@ $key = [u8; 32], $body),
        }
    };
    (@ $key:ident = $type:ty, $body:expr) => {{
        type $key = $type;
        $body
    }};
}
pub(crate) use with_key;
