//! Bringing text to one form: no byte-order mark, no UTF-16, and `\n` at the end of each line.
//!
//! Other bytes pass as they are. Numbers are spelled alike in UTF-8 and in every code page.

use std::borrow::Cow;
use std::io::{self, Cursor, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::text::counted;

/// The encoding with a usual name, or with the number of a code page as a `.cpg` has it.
pub fn encoding(label: &str) -> Result<&'static Encoding, String> {
    let label = label.trim().to_ascii_lowercase();
    let page = label.trim_start_matches(|it: char| it.is_ascii_alphabetic() || it == ' ');
    let name = match page {
        "65001" => "utf-8".to_owned(),
        "932" => "shift_jis".to_owned(),
        "936" => "gbk".to_owned(),
        "950" => "big5".to_owned(),
        "866" => "ibm866".to_owned(),
        _ => page.strip_prefix("8859").map_or(format!("windows-{page}"), |part| {
            format!("iso-8859-{}", part.trim_start_matches(['-', '_']))
        }),
    };
    let found = [label.as_str(), &name]
        .into_iter()
        .find_map(|it| Encoding::for_label_no_replacement(it.as_bytes()));
    found.ok_or_else(|| "expected a name such as utf-8, windows-1251 or shift_jis".to_owned())
}

/// Text whose encoding is not known. Of the code pages, the Western one is the best guess.
pub fn guessed(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::from)
}

/// How many values were not UTF-8, and where the first was.
#[derive(Clone, Copy, Default)]
pub struct Guesses {
    count: u64,
    first: u64,
}

impl Guesses {
    pub fn text<'a>(&mut self, bytes: &'a [u8], place: u64) -> Cow<'a, str> {
        let text = guessed(bytes);
        self.add(Self { count: matches!(text, Cow::Owned(_)).into(), first: place });
        text
    }

    pub fn add(&mut self, later: Self) {
        *self = Self {
            count: self.count + later.count,
            first: if self.count > 0 { self.first } else { later.first },
        };
    }

    /// A remark for the summary, if there were any. `unit` is what places count.
    pub fn describe(self, unit: &str) -> String {
        let (values, first) = (counted(self.count, "kept value"), self.first);
        match self.count {
            0 => String::new(),
            _ => format!(
                "; {values} not in UTF-8, from {unit} {first} on, read as Windows-1252 (--encoding names another)"
            ),
        }
    }
}

/// Decodes from the `given` encoding, if there is one.
pub fn text(mut source: impl Read, given: Option<&'static Encoding>) -> io::Result<impl Read> {
    let mut start = Vec::new();
    source.by_ref().take(4).read_to_end(&mut start)?;
    // UTF-16 without a mark gives itself away by the zero bytes of its ASCII characters.
    let encoding = match start[..] {
        [1..=127, 0, 1..=127, 0] => Some(UTF_16LE),
        [0, 1..=127, 0, 1..=127] => Some(UTF_16BE),
        _ => given.filter(|&given| given != UTF_8),
    };
    let mut decoder = DecodeReaderBytesBuilder::new();
    decoder.encoding(encoding).utf8_passthru(true).strip_bom(true).bom_override(true);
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
