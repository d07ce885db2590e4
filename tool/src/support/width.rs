//! From a width that is known only at run time to a key type.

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
