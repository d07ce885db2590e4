//! A 64-bit key, as the `riblt` crate takes it.

#[derive(Clone, Debug)]
pub struct Key(pub u64);

impl riblt::Symbol for Key {
    const BYTE_ARRAY_LENGTH: usize = 8;

    fn encode_to_bytes(&self) -> Vec<u8> {
        self.0.to_le_bytes().to_vec()
    }

    fn decode_from_bytes(bytes: &Vec<u8>) -> Self {
        Self(u64::from_le_bytes(bytes[..].try_into().unwrap()))
    }
}
