//! A key that two peers share.

use std::fmt;

use siphasher::sip::SipHasher24;

/// A secret of 128 bits, under which nobody else can tell where a record will land.
///
/// It stops someone who can choose records, and knows all else, from stalling a decode or from making records
/// cancel unseen. It does not hide records, which a sketch gives up to anyone who solves it, and it does not
/// authenticate a sketch: whoever can alter one can make it fail, or replay an older one. Draw it from the
/// system's random source, since a sketch lets a guess be checked.
#[derive(Clone)]
pub struct Secret {
    fingerprints: SipHasher24,
    /// Under a key of its own, so that no fingerprint says anything about a sketch.
    pub(super) sketches: SipHasher24,
}

impl Secret {
    /// A secret of these bytes.
    pub fn new(bytes: [u8; 16]) -> Self {
        let deriving = SipHasher24::new_with_key(&bytes.map(|byte| byte ^ 0x5c));
        let sketches = SipHasher24::new_with_keys(deriving.hash(&[0]), deriving.hash(&[1]));
        Self { fingerprints: SipHasher24::new_with_key(&bytes), sketches }
    }

    /// SipHash-2-4 of `bytes`: an id for a [`Sketch`](crate::Sketch) that nobody else can aim.
    pub fn fingerprint(&self, bytes: &[u8]) -> u64 {
        self.fingerprints.hash(bytes)
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Secret").finish_non_exhaustive()
    }
}
