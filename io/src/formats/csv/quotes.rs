//! Tracking quoted cells, to find where rows end and to reject stray quotes.
//!
//! The csv crate accepts any input. A quote that was opened by mistake runs on to the next quote or
//! to the end of the file, and all the rows in between silently become one cell.

use std::io::{self, Read};

use memchr::{memchr, memrchr};

use super::syntax::count_lines;
use crate::error::malformed;
use crate::location::Place;

#[derive(Clone, Copy, PartialEq)]
enum State {
    CellStart,
    Unquoted,
    Quoted,
    /// The last byte was a quote inside a quoted cell. If the next byte is also a quote, the two
    /// stand for one literal quote. Otherwise the first one closed the cell.
    AfterQuote,
}

/// A reader that passes text through unchanged. It fails if a quote is never closed, or if a cell
/// that spans several lines has more text after its closing quote.
pub struct QuoteChecker<R> {
    source: R,
    delimiter: u8,
    state: State,
    line: u64,
    /// The line on which the last quoted cell was opened.
    quote_line: u64,
    /// The number of bytes since the last row ended, and the line on which the next row starts.
    unfinished: (usize, u64),
    /// An error that the next read returns, so that the rows before it are processed first.
    pending_error: Option<io::Error>,
}

impl<R> QuoteChecker<R> {
    pub fn new(source: R, delimiter: u8, first_line: u64) -> Self {
        Self {
            source,
            delimiter,
            state: State::CellStart,
            line: first_line,
            quote_line: 0,
            unfinished: (0, first_line),
            pending_error: None,
        }
    }

    /// Returns how many of the bytes read so far belong to an unfinished row, and that row's line.
    pub fn unfinished_row(&self) -> (usize, u64) {
        self.unfinished
    }

    /// Advances over bytes that contain no quote. The state must not be `AfterQuote`.
    fn skip(&mut self, bytes: &[u8]) {
        self.line += count_lines(bytes);
        self.unfinished.0 += bytes.len();
        if let (Some(&last), State::CellStart | State::Unquoted) = (bytes.last(), self.state) {
            self.state = if last == self.delimiter || last == b'\n' {
                State::CellStart
            } else {
                State::Unquoted
            };
            memrchr(b'\n', bytes)
                .inspect(|end| self.unfinished = (bytes.len() - end - 1, self.line));
        }
    }

    /// Advances over one byte of any kind.
    fn step(&mut self, byte: u8) -> io::Result<()> {
        let ends_cell = byte == self.delimiter || byte == b'\n';
        self.state = match self.state {
            State::Quoted if byte == b'"' => State::AfterQuote,
            State::Quoted => State::Quoted,
            State::AfterQuote if byte == b'"' => State::Quoted,
            State::CellStart if byte == b'"' => {
                self.quote_line = self.line;
                State::Quoted
            }
            _ if ends_cell => State::CellStart,
            State::AfterQuote if self.line > self.quote_line && byte != b' ' => {
                return Err(self.error(&format!("runs into a cell on line {}", self.line)));
            }
            _ => State::Unquoted,
        };
        self.line += u64::from(byte == b'\n');
        let ends_row = byte == b'\n' && self.state == State::CellStart;
        self.unfinished =
            if ends_row { (0, self.line) } else { (self.unfinished.0 + 1, self.unfinished.1) };
        Ok(())
    }

    fn error(&self, what: &str) -> io::Error {
        let error = malformed!("a quote opens here and {what}");
        io::Error::other(error.at(Place::Line(self.quote_line)))
    }
}

impl<R: Read> Read for QuoteChecker<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.pending_error.take().map_or(Ok(()), Err)?;
        let read = self.source.read(buffer)?;
        if read == 0 && self.state == State::Quoted {
            return Err(self.error("is never closed"));
        }
        let mut next = 0;
        while next < read {
            if self.state != State::AfterQuote {
                let quote = memchr(b'"', &buffer[next..read]).map_or(read, |at| next + at);
                self.skip(&buffer[std::mem::replace(&mut next, quote)..quote]);
            }
            if next < read
                && let Err(error) = self.step(buffer[next])
            {
                (self.pending_error, self.unfinished.0) = (Some(error), self.unfinished.0 + 1);
                return Ok(next + 1);
            }
            next += 1;
        }
        Ok(read)
    }
}
