//! Following a row that arrives in pieces, so that no part of it is scanned for each piece.

use memchr::{memchr, memchr3};

use super::quoting::{Dialect, Quoting, RowTest};

/// How far the scan of a row has come. It reads quotes as [`QuotedRow`](super::quotes::QuotedRow)
/// does, but can stop and resume at any byte.
#[derive(Default)]
pub struct UnfinishedRow {
    scanned: usize,
    is_in_quotes: bool,
    /// The offset after the last closing quote. A quote there is the second of an escaped pair.
    after_quote: usize,
    line_start: usize,
    /// How many of the row's lines would be rows by themselves, if quotes were characters.
    whole_rows: usize,
}

impl UnfinishedRow {
    /// Scans what `text` has gained since the last call. Returns whether [`Dialect::next_row`] can
    /// tell where the row ends.
    pub fn has_ended(&mut self, text: &[u8], dialect: Dialect, test: RowTest<'_>) -> bool {
        loop {
            let rest = &text[self.scanned..];
            let found = match self.is_in_quotes && dialect.quoting == Quoting::Cells {
                true => memchr(b'"', rest),
                false => memchr3(b'"', b'\n', b'\r', rest),
            };
            let Some(at) = found.map(|at| self.scanned + at) else {
                self.scanned = text.len();
                return false;
            };
            self.scanned = at + 1;
            match (text[at], self.is_in_quotes) {
                (b'"', true) => (self.is_in_quotes, self.after_quote) = (false, at + 1),
                (b'"', false) => {
                    self.is_in_quotes = at == self.after_quote || text[at - 1] == dialect.delimiter
                }
                (_, false) => return true,
                (_, true) => {
                    let line = &text[std::mem::replace(&mut self.line_start, at + 1)..=at];
                    self.whole_rows += usize::from(dialect.is_row(line, test));
                    if self.whole_rows > 1 {
                        return true;
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::io::{self, Read};

    use super::super::chunks::Chunker;
    use super::*;

    /// A pipe that stays open. Each read returns the next piece.
    struct Pipe<I>(I);

    impl<'a, I: Iterator<Item = &'a [u8]>> Read for Pipe<I> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.next().ok_or(io::ErrorKind::WouldBlock)?.read(buffer)
        }
    }

    fn first_chunk<'a>(
        pieces: impl Iterator<Item = &'a [u8]>,
        delimiter: u8,
        test: RowTest<'_>,
    ) -> Result<Vec<u8>, String> {
        let dialect = Dialect { delimiter, width: 2, quoting: Quoting::of_delimiter(delimiter) };
        let chunk = Chunker::new((Vec::new(), 0), Pipe(pieces), true, dialect, test).next();
        chunk.map(|it| it.unwrap().text).map_err(|error| error.to_string())
    }

    #[test]
    fn a_row_is_returned_as_soon_as_it_ends() {
        for (delimiter, row) in [
            (b',', "1,\"a\n\"\"\nb\"\n"),
            (b',', "\"\"\"\n\",\"\r\n\"\r"),
            (b',', "1,6\" pipe\n"),
            (b'\t', "1\t\"a\nb\"\n"),
            (b'\t', "1\t\"a\n2\tb\n"),
        ] {
            for size in 1..=row.len() {
                let chunk = first_chunk(row.as_bytes().chunks(size), delimiter, &|_| true);
                assert_eq!(chunk.as_deref(), Ok(row.as_bytes()), "{row:?} {size}");
            }
        }
    }

    #[test]
    fn the_lines_of_a_long_cell_are_not_examined_for_each_read() {
        let (text, calls) = (format!("1\t\"{}\"\n", "a\tb\n".repeat(500)), Cell::new(0));
        let test = |_: &[&[u8]]| {
            calls.set(calls.get() + 1);
            false
        };
        assert_eq!(first_chunk(text.as_bytes().chunks(4), b'\t', &test).unwrap(), text.as_bytes());
        assert!(calls.get() <= 1000, "{}", calls.get());
    }

    #[test]
    fn an_endless_quoted_cell_reaches_the_limit() {
        let lines = "abc\n".repeat(1 << 14);
        let pieces = [&b"1,\""[..]].into_iter().chain(std::iter::repeat(lines.as_bytes()));
        let error = first_chunk(pieces, b',', &|_| true).unwrap_err();
        assert!(error.contains("is not closed within the limit of 256 MiB"), "{error}");
    }
}
