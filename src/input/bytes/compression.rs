//! gzip and zstd, recognised by their magic.

use std::io;

use super::reader::Reader;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Compression {
    None,
    Gzip,
    Zstd,
}

impl Compression {
    pub(crate) fn of(head: &[u8]) -> Self {
        match head {
            [0x1f, 0x8b, 8, ..] => Self::Gzip,
            // Parallel compressors start with a skippable frame.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Self::Zstd,
            _ => Self::None,
        }
    }

    pub(crate) fn decode(self, stored: Reader) -> io::Result<Reader> {
        match self {
            Self::None => Ok(stored),
            #[cfg(feature = "compression")]
            Self::Gzip => Ok(Box::new(Explained("gzip", flate2::read::MultiGzDecoder::new(stored)))),
            #[cfg(feature = "compression")]
            Self::Zstd => Ok(Box::new(Explained("zstd", zstd::Decoder::new(stored)?))),
            #[cfg(not(feature = "compression"))]
            _ => Err(io::Error::new(
                io::ErrorKind::InvalidData,
                "this is compressed; unpack it, or build xorsketch with the `compression` feature",
            )),
        }
    }
}

/// A decoder whose errors name the stream and a remedy.
#[cfg(feature = "compression")]
struct Explained<R>(&'static str, R);

#[cfg(feature = "compression")]
impl<R: io::Read> io::Read for Explained<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.read(buffer).map_err(|error| {
            if error.raw_os_error().is_some() {
                return error;
            }
            let message = format!("the {} stream is cut short or damaged ({error}); copy it again", self.0);
            io::Error::new(io::ErrorKind::InvalidData, message)
        })
    }
}
