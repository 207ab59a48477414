//! Decoding text: byte-order marks, UTF-16, code pages and line ends.
//!
//! [`to_utf8`] converts a whole stream if its encoding is known, and otherwise leaves the bytes
//! as they are. That is enough for parsing, because numbers and punctuation are the same in UTF-8
//! and in the usual code pages. The values that are kept are then decoded one by one with
//! [`guess`].

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::message::{Message, OptionName, message};
use crate::options::Encoding;
use crate::text::counted;
use crate::unsupported::refusal;

/// Decodes text as UTF-8 if it is valid, and otherwise as Windows-1252, the most common code page.
/// The result is borrowed exactly if the text is UTF-8.
pub fn guess(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::from)
}

/// Counts the values that were not valid UTF-8, so that the summary can mention them.
#[derive(Clone, Copy, Default)]
pub struct EncodingGuesses {
    count: u64,
    /// The line, row or feature of the first such value.
    first: u64,
}

impl EncodingGuesses {
    /// Like [`guess`], and counts the value if it is not UTF-8.
    pub fn decode<'a>(&mut self, bytes: &'a [u8], position: u64) -> Cow<'a, str> {
        let text = guess(bytes);
        self.add(Self { count: matches!(text, Cow::Owned(_)).into(), first: position });
        text
    }

    /// Adds the count of a later part of the file.
    pub fn add(&mut self, later: Self) {
        *self = Self {
            count: self.count + later.count,
            first: if self.count > 0 { self.first } else { later.first },
        };
    }

    /// Returns a remark to append to the file's description, which is empty if all text was UTF-8.
    /// `unit` is the noun for a position, such as `line`.
    pub fn describe(self, unit: &str) -> Message {
        let (values, first) = (counted(self.count, "kept value"), self.first);
        match self.count {
            0 => Message::default(),
            _ => message![
                format!("; {values} not in UTF-8, from {unit} {first} on, read as Windows-1252 ("),
                OptionName::Encoding,
                " names another)",
            ],
        }
    }
}

/// Returns the text with no byte-order mark. It is converted to UTF-8 if it is UTF-16, or if an
/// encoding is `given`. A byte-order mark overrides that encoding.
pub fn to_utf8<'a>(
    mut source: impl Read + 'a,
    given: Option<Encoding>,
) -> io::Result<Box<dyn Read + 'a>> {
    let mut start = Vec::new();
    source.by_ref().take(4).read_to_end(&mut start)?;
    // UTF-16 without a byte-order mark is recognised by the zero byte in each ASCII character.
    let encoding = match (&start[..], given) {
        ([0xFF, 0xFE, 0, 0] | [0, 0, 0xFE, 0xFF], _) => {
            return Err(io::Error::other(refusal(
                "in UTF-32",
                "convert it with `iconv -f utf-32 -t utf-8`",
            )));
        }
        ([1..=127, 0, 1..=127, 0], _) => Some(UTF_16LE),
        ([0, 1..=127, 0, 1..=127], _) => Some(UTF_16BE),
        (_, Some(given))
            if given.as_web().is_none() && encoding_rs::Encoding::for_bom(&start).is_none() =>
        {
            let source = BufReader::with_capacity(1 << 16, Cursor::new(start).chain(source));
            return Ok(Box::new(DosText { source, encoding: given, decoded: Cursor::default() }));
        }
        _ => given.and_then(Encoding::as_web).filter(|&given| given != UTF_8),
    };
    let mut decoder = DecodeReaderBytesBuilder::new();
    decoder.encoding(encoding).utf8_passthru(true).strip_bom(true).bom_override(true);
    Ok(Box::new(decoder.build(Cursor::new(start).chain(source))))
}

/// Like [`to_utf8`], and also makes `\n` the only line end.
pub fn normalise<'a>(
    source: impl Read + 'a,
    given: Option<Encoding>,
) -> io::Result<impl Read + 'a> {
    Ok(LineEnds { source: to_utf8(source, given)?, after_return: false })
}

/// Returns whether `sample` reads better by [`guess`] than in the DOS code page `declared`: either
/// it is UTF-8, or the code page would put more symbols in the middle of words.
pub fn contradicts_dos_page(sample: &[u8], declared: Encoding) -> bool {
    let symbols_in_words = |text: &str| {
        let characters: Vec<char> = text.chars().collect();
        let is_odd = |it: &&[char]| {
            it[0].is_alphabetic()
                && it[2].is_alphabetic()
                && !it[1].is_ascii()
                && !it[1].is_alphabetic()
        };
        characters.windows(3).filter(is_odd).count()
    };
    declared.as_web().is_none()
        && !sample.is_ascii()
        && match guess(sample) {
            Cow::Borrowed(_) => true,
            Cow::Owned(guessed) => {
                symbols_in_words(&guessed) < symbols_in_words(&declared.decode(sample))
            }
        }
}

/// A reader that converts a DOS code page to UTF-8.
struct DosText<R> {
    source: R,
    encoding: Encoding,
    decoded: Cursor<String>,
}

impl<R: BufRead> Read for DosText<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.decoded.fill_buf()?.is_empty() {
            let bytes = self.source.fill_buf()?;
            let length = bytes.len();
            self.decoded = Cursor::new(self.encoding.decode(bytes).into_owned());
            self.source.consume(length);
        }
        self.decoded.read(buffer)
    }
}

/// A reader that turns `\r\n` and `\r` into `\n`.
struct LineEnds<R> {
    source: R,
    /// Whether the last read ended with `\r`, so that a `\n` at the start of the next is dropped.
    after_return: bool,
}

impl<R: Read> Read for LineEnds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let read = self.source.read(buffer)?;
            // The text is compacted in place: `start` is the next byte to examine, and `kept` is
            // the length of the output so far.
            let (mut kept, mut start) =
                (0, usize::from(self.after_return && read > 0 && buffer[0] == b'\n'));
            self.after_return = read > 0 && buffer[read - 1] == b'\r';
            while start < read {
                let end =
                    memchr::memchr(b'\r', &buffer[start..read]).map_or(read, |at| start + at + 1);
                if start > kept {
                    buffer.copy_within(start..end, kept);
                }
                kept += end - start;
                if buffer[kept - 1] == b'\r' {
                    buffer[kept - 1] = b'\n';
                }
                start = end + usize::from(end < read && buffer[end] == b'\n');
            }
            // Returning 0 would mean the end of the text, so a read that kept nothing is repeated.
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
