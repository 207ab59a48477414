//! Decompressing gzip that has any number of members, with or without zeros after them.
//!
//! Tapes, block devices and some servers pad a file with zeros. The gzip command ignores those, but
//! flate2's `MultiGzDecoder` takes them for a damaged member.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

use crate::error::malformed;

pub const MAGIC: &[u8] = b"\x1f\x8b\x08";

/// A reader of the decompressed bytes of all the members.
pub struct Gunzip<R> {
    /// The current member, or `None` after the last.
    member: Option<GzDecoder<BufReader<R>>>,
}

impl<R: Read> Gunzip<R> {
    pub fn new(source: R) -> Self {
        Self { member: Some(GzDecoder::new(BufReader::with_capacity(1 << 16, source))) }
    }
}

impl<R: Read> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.member.as_mut().filter(|_| !buffer.is_empty()) {
            if let read @ 1.. = member.read(buffer).map_err(explained)? {
                return Ok(read);
            }
            let has_more = skip_padding(member.get_mut())?;
            let finished = self.member.take().filter(|_| has_more);
            self.member = finished.map(|it| GzDecoder::new(it.into_inner()));
        }
        Ok(0)
    }
}

/// Skips the zeros after a member. Returns whether another member follows.
fn skip_padding(source: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = source.fill_buf()?;
        match (bytes.iter().take_while(|&&byte| byte == 0).count(), bytes.first()) {
            (_, None) => return Ok(false),
            (0, Some(&byte)) if byte == MAGIC[0] => return Ok(true),
            (0, _) => {
                let error = malformed!("other bytes follow the gzip data; the file is damaged");
                return Err(io::Error::other(error));
            }
            (zeros, _) => source.consume(zeros),
        }
    }
}

/// Adds the likely cause to an error of the decoder, and leaves an error of the source as it is.
fn explained(error: io::Error) -> io::Error {
    match error.kind() {
        kind @ (io::ErrorKind::InvalidInput | io::ErrorKind::UnexpectedEof) => {
            io::Error::new(kind, format!("the gzip data is truncated or damaged: {error}"))
        }
        _ => error,
    }
}

/// Returns whether the first bytes of a file really decompress, and do not merely start with
/// [`MAGIC`] by chance.
pub fn decompresses(head: &[u8]) -> bool {
    GzDecoder::new(head).read(&mut [0]).is_ok()
}
