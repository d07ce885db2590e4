//! SipHash-2-4 of eight messages at a time, one in each 64-bit lane.

use super::lanes::{Kernel, Lanes};

/// Messages hashed at a time, on every back end.
pub(crate) const SIP_LANES: usize = 8;

/// The state of SipHash in each lane.
#[derive(Clone, Copy)]
pub(crate) struct Sip<L>([L; 4]);

impl<L: Lanes> Sip<L> {
    #[inline(always)]
    pub(crate) fn new((first, second): (u64, u64)) -> Self {
        Self([
            splat_wide(first ^ u64::from_be_bytes(*b"somepseu")),
            splat_wide(second ^ u64::from_be_bytes(*b"dorandom")),
            splat_wide(first ^ u64::from_be_bytes(*b"lygenera")),
            splat_wide(second ^ u64::from_be_bytes(*b"tedbytes")),
        ])
    }

    /// Takes the next 8 bytes of each message. The last word has the length in its top byte.
    #[inline(always)]
    pub(crate) fn absorb(&mut self, words: L) {
        self.0[3] = self.0[3].xor(words);
        self.round();
        self.round();
        self.0[0] = self.0[0].xor(words);
    }

    /// Takes whole messages, of any lengths.
    #[inline(always)]
    pub(crate) fn absorb_all(&mut self, messages: &[&[u8]; SIP_LANES]) {
        let (mut shortest, mut longest) = (usize::MAX, 0);
        for message in messages {
            shortest = shortest.min(message.len() / 8);
            longest = longest.max(message.len() / 8);
        }
        let mut words = [0; SIP_LANES];
        for at in 0..shortest {
            for (word, message) in words.iter_mut().zip(messages) {
                *word = u64::from_le_bytes(message.as_chunks().0[at]);
            }
            self.absorb(bytemuck::cast(words));
        }
        // A lane whose whole words have run out stands still, until all take their last word together.
        for at in shortest..longest {
            let mut goes_on = [0; SIP_LANES];
            for ((word, mask), message) in words.iter_mut().zip(&mut goes_on).zip(messages) {
                let next = message.as_chunks().0.get(at);
                *word = u64::from_le_bytes(*next.unwrap_or(&[0; 8]));
                *mask = if next.is_some() { u64::MAX } else { 0 };
            }
            let before = self.0;
            self.absorb(bytemuck::cast(words));
            for (now, before) in self.0.iter_mut().zip(before) {
                *now = before.xor(now.xor(before).and(bytemuck::cast(goes_on)));
            }
        }
        for (word, message) in words.iter_mut().zip(messages) {
            *word = last_word(message);
        }
        self.absorb(bytemuck::cast(words));
    }

    #[inline(always)]
    pub(crate) fn finish(mut self) -> L {
        self.0[2] = self.0[2].xor(splat_wide(0xff));
        for _ in 0..4 {
            self.round();
        }
        let [a, b, c, d] = self.0;
        a.xor(b).xor(c.xor(d))
    }

    #[inline(always)]
    fn round(&mut self) {
        let [a, b, c, d] = self.0;
        let (a, c) = (a.add_wide(b), c.add_wide(d));
        let (b, d) = (rotate(b, 13).xor(a), rotate(d, 16).xor(c));
        let (a, c) = (rotate(a, 32).add_wide(d), c.add_wide(b));
        let (b, d) = (rotate(b, 17).xor(c), rotate(d, 21).xor(a));
        self.0 = [a, b, rotate(c, 32), d];
    }
}

#[inline(always)]
pub(crate) fn splat_wide<L: Lanes>(word: u64) -> L {
    bytemuck::cast([word; SIP_LANES])
}

#[inline(always)]
fn rotate<L: Lanes>(words: L, bits: u32) -> L {
    words.shl_wide(bits).or(words.shr_wide(64 - bits))
}

/// The bytes after the last whole word, under the length.
#[inline(always)]
fn last_word(message: &[u8]) -> u64 {
    let tail = match message.last_chunk() {
        Some(&end) => u64::from_le_bytes(end) >> 8 >> (56 - 8 * (message.len() % 8)),
        None => message.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    };
    tail | (message.len() as u64) << 56
}

/// Sets `hashes` to the SipHash of each of `messages`.
pub(crate) struct SipAll<'a> {
    pub(crate) keys: (u64, u64),
    pub(crate) messages: &'a [[&'a [u8]; SIP_LANES]],
    pub(crate) hashes: &'a mut [[u64; SIP_LANES]],
}

impl Kernel for SipAll<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        for (messages, hashes) in self.messages.iter().zip(self.hashes) {
            let mut sip = Sip::<L>::new(self.keys);
            sip.absorb_all(messages);
            *hashes = bytemuck::cast(sip.finish());
        }
    }
}
