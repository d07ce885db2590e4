//! What is around the body of a message, in every version: its magic, its length and its check.

use xxhash_rust::xxh3::xxh3_64;

use crate::error::Error;

/// Not text in any encoding, and not the start of a sketch.
const MAGIC: [u8; 4] = *b"\x89XSY";
const HEAD_BYTES: usize = MAGIC.len() + 4;
const CHECK_BYTES: usize = 8;

/// No message is longer than its length can say.
pub(super) const MAX_BYTES: usize = u32::MAX as usize;

/// The message whose body `write` appends, in about `body_bytes` bytes.
pub(super) fn seal(body_bytes: usize, write: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut message = Vec::with_capacity(HEAD_BYTES + body_bytes + CHECK_BYTES);
    message.resize(HEAD_BYTES, 0);
    write(&mut message);
    message.extend(xxh3_64(&message[HEAD_BYTES..]).to_le_bytes());
    let head = head_for(message.len());
    message[..HEAD_BYTES].copy_from_slice(&head);
    message
}

/// The body of a message that is whole and unharmed.
pub(super) fn open(message: &[u8]) -> Result<&[u8], Error> {
    let body = checked_body(message);
    if let Some(body) = body
        && message.starts_with(&head_for(message.len()))
    {
        return Ok(body);
    }
    // A check that agrees shows that this is a whole message, whatever its head says.
    if body.is_some() {
        return Err(Error::DamagedMessage("its head is wrong"));
    }
    if !MAGIC.starts_with(&message[..message.len().min(MAGIC.len())]) {
        return Err(Error::NotAMessage);
    }
    let announced =
        message.get(MAGIC.len()..).and_then(<[u8]>::first_chunk).map(|&len| u32::from_le_bytes(len));
    match announced {
        Some(len) if len as usize == message.len() => Err(Error::DamagedMessage("it fails its check")),
        Some(len) if (len as usize) < message.len() => {
            Err(Error::DamagedMessage("more bytes follow its end"))
        }
        _ => Err(Error::TruncatedMessage { bytes: message.len() as u64 }),
    }
}

fn checked_body(message: &[u8]) -> Option<&[u8]> {
    let (body, check) = message.get(HEAD_BYTES..)?.split_last_chunk::<CHECK_BYTES>()?;
    (xxh3_64(body).to_le_bytes() == *check).then_some(body)
}

fn head_for(len: usize) -> [u8; HEAD_BYTES] {
    bytemuck::cast([MAGIC, (len as u32).to_le_bytes()])
}
