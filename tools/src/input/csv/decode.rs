//! Bringing text to one form: no byte-order mark, no UTF-16, and `\n` at the end of each line.
//!
//! Other bytes pass as they are. Numbers are spelled alike in UTF-8 and in every code page.

use std::io::{self, Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

pub fn text(mut source: impl Read) -> io::Result<impl Read> {
    let mut start = Vec::new();
    source.by_ref().take(4).read_to_end(&mut start)?;
    // UTF-16 without a mark gives itself away by the zero bytes of its ASCII characters.
    let encoding = match start[..] {
        [1..=127, 0, 1..=127, 0] => Some(UTF_16LE),
        [0, 1..=127, 0, 1..=127] => Some(UTF_16BE),
        _ => None,
    };
    let mut decoder = DecodeReaderBytesBuilder::new();
    decoder.encoding(encoding).utf8_passthru(true).strip_bom(true);
    Ok(LineEnds { source: decoder.build(Cursor::new(start).chain(source)), after_return: false })
}

/// Turns `\r\n` and `\r` into `\n`.
struct LineEnds<R> {
    source: R,
    after_return: bool,
}

impl<R: Read> Read for LineEnds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let read = self.source.read(buffer)?;
            if !self.after_return && !buffer[..read].contains(&b'\r') {
                return Ok(read);
            }
            let mut kept = 0;
            for position in 0..read {
                let byte = buffer[position];
                buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                kept += usize::from(!(self.after_return && byte == b'\n'));
                self.after_return = byte == b'\r';
            }
            if kept > 0 || read == 0 {
                return Ok(kept);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_end_may_be_split_between_reads() {
        let pieces = b"a\r".chain(&b"\n"[..]).chain(&b"b\r\rc\r\n\n"[..]);
        let read = io::read_to_string(LineEnds { source: pieces, after_return: false });
        assert_eq!(read.unwrap(), "a\nb\n\nc\n\n");
    }
}
