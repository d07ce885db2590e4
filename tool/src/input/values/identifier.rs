//! Integers, hexadecimal digits, bytes and UUIDs, as keys are written.

use uuid::Uuid;

#[inline]
pub(crate) fn integer(text: &[u8]) -> Option<u64> {
    let digits = text.strip_prefix(b"+").unwrap_or(text);
    let (first, eights) = digits.as_rchunks::<8>();
    let mut value = 0_u64;
    for &digit in first {
        value = 10 * value + u64::from(char::from(digit).to_digit(10)?);
    }
    for &eight in eights {
        // Neighbouring digits, then pairs, then fours are joined, each by one multiplication.
        let digits = u64::from_le_bytes(eight) ^ 0x3030_3030_3030_3030;
        if (digits | digits.wrapping_add(0x0606_0606_0606_0606)) & 0xf0f0_f0f0_f0f0_f0f0 != 0 {
            return None;
        }
        let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
        value =
            value.checked_mul(100_000_000)?.checked_add((fours * 10_000 + (fours >> 32)) & 0xffff_ffff)?;
    }
    (!digits.is_empty()).then_some(value)
}

pub(crate) fn hex_digits(text: &[u8]) -> &[u8] {
    text.strip_prefix(b"0x").or(text.strip_prefix(b"0X")).unwrap_or(text)
}

/// The key in the first `width` bytes.
pub(crate) fn hex(digits: &[u8], width: usize) -> Option<[u8; 32]> {
    if digits.is_empty() || digits.len() > 2 * width {
        return None;
    }
    let mut padded = [b'0'; 64];
    padded[64 - digits.len()..].copy_from_slice(digits);
    let mut key: [u8; 32] = const_hex::decode_to_array(padded).ok()?;
    if width < 32 {
        key.reverse();
    }
    Some(key)
}

/// Bytes as PostgreSQL (`\x00ff`), SQLite (`X'00FF'`), or MySQL and SQL Server (`0x00FF`) print them.
pub(crate) fn bytes(text: &str) -> Option<Vec<u8>> {
    let quoted = || text.strip_prefix(['X', 'x'])?.strip_prefix('\'')?.strip_suffix('\'');
    // With small letters it is more likely an address or a digest that is kept as text.
    let prefixed = || text.strip_prefix("0x").filter(|digits| !digits.contains(char::is_lowercase));
    let digits = text.strip_prefix("\\x").or_else(quoted).or_else(prefixed)?;
    hex_bytes(digits.as_bytes())
}

pub(crate) fn hex_bytes(digits: &[u8]) -> Option<Vec<u8>> {
    // The library would pass over a second prefix.
    const_hex::decode(digits).ok().filter(|bytes| 2 * bytes.len() == digits.len())
}

/// A UUID with or without its hyphens, braces or `urn:uuid:`.
pub(crate) fn uuid(text: &[u8]) -> Option<u128> {
    let braced = text.strip_prefix(b"{").and_then(|text| text.strip_suffix(b"}"));
    let text = braced.or(text.strip_prefix(b"urn:uuid:")).unwrap_or(text);
    Uuid::try_parse_ascii(text).ok().filter(|_| matches!(text.len(), 32 | 36)).map(|uuid| uuid.as_u128())
}

#[inline]
pub(crate) fn hyphenated(bytes: [u8; 16]) -> [u8; 36] {
    let mut text = [0; 36];
    Uuid::from_bytes(bytes).hyphenated().encode_lower(&mut text);
    text
}

pub(crate) fn uuid_text(value: u128) -> String {
    Uuid::from_u128(value).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_parse_as_the_standard_library_has_them() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200_000 {
            let mut text: Vec<u8> = (0..rng.usize(..23)).map(|_| rng.u8(b'0'..=b'9')).collect();
            if !text.is_empty() && rng.bool() {
                let at = rng.usize(..text.len());
                text[at] = rng.u8(..);
            }
            assert_eq!(
                integer(&text),
                str::from_utf8(&text).ok().and_then(|text| text.parse().ok()),
                "{text:?}"
            );
        }
    }
}
