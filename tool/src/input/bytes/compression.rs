//! gzip, zstd, xz and bzip2, recognised by their magic.

use std::io;

use super::reader::Reader;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Compression {
    None,
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Compression {
    pub(crate) const MAGIC_BYTES: u64 = 10;

    pub(crate) fn of(head: &[u8]) -> Self {
        match head {
            [0x1f, 0x8b, 8, ..] => Self::Gzip,
            // Parallel compressors start with a skippable frame.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Self::Zstd,
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Self::Xz,
            // Text can start with the first four, so the magic of a block or of the end must follow.
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
                if rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17rE8P\x90") =>
            {
                Self::Bzip2
            }
            _ => Self::None,
        }
    }

    pub(crate) fn decode(self, stored: Reader) -> io::Result<Reader> {
        let buffered = |stored| io::BufReader::with_capacity(64 << 10, stored);
        Ok(match self {
            Self::None => stored,
            Self::Gzip => {
                Box::new(Explained("gzip", Gzip(Some(flate2::bufread::GzDecoder::new(buffered(stored))))))
            }
            Self::Zstd => {
                let mut decoder = zstd::Decoder::new(stored)?;
                // The most that `zstd --long` writes.
                decoder.window_log_max(if usize::BITS < 64 { 30 } else { 31 })?;
                Box::new(Explained("zstd", decoder))
            }
            Self::Xz => Box::new(Explained("xz", lzma_rust2::XzReader::new(buffered(stored), true))),
            Self::Bzip2 => {
                Box::new(Explained("bzip2", bzip2::bufread::MultiBzDecoder::new(buffered(stored))))
            }
        })
    }
}

/// Members one after another, and any zeros that pad them to a block's size.
struct Gzip(Option<flate2::bufread::GzDecoder<io::BufReader<Reader>>>);

impl io::Read for Gzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        use io::BufRead;
        while let (Some(member), false) = (&mut self.0, buffer.is_empty()) {
            if let len @ 1.. = member.read(buffer)? {
                return Ok(len);
            }
            let rest = member.get_mut();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            let goes_on = !rest.fill_buf()?.is_empty();
            self.0 = self
                .0
                .take()
                .filter(|_| goes_on)
                .map(|ended| flate2::bufread::GzDecoder::new(ended.into_inner()));
        }
        Ok(0)
    }
}

/// A decoder whose errors name the stream and a remedy.
struct Explained<R>(&'static str, R);

impl<R: io::Read> io::Read for Explained<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.read(buffer).map_err(|error| {
            if error.raw_os_error().is_some()
                || error.get_ref().is_some_and(|cause| cause.is::<crate::support::job::Error>())
            {
                return error;
            }
            let message = format!("the {} stream is cut short or damaged ({error}); copy it again", self.0);
            io::Error::new(io::ErrorKind::InvalidData, message)
        })
    }
}
