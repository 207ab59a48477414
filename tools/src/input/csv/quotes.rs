//! Refusing the stray quotes that would swallow rows.
//!
//! The parser accepts anything: a quote that opens by mistake runs on to the next quote, or to the
//! end, and the rows between become one cell.

use std::io::{self, Read};

use memchr::{memchr, memrchr};

use super::count_lines;

#[derive(Clone, Copy, PartialEq)]
enum State {
    CellStart,
    Unquoted,
    Quoted,
    /// After a quote in a quoted cell, which either closes the cell or is the first of two.
    AfterQuote,
}

/// Passes text on, and fails at a quote that is not closed as it should be.
pub struct Quotes<R> {
    source: R,
    delimiter: u8,
    state: State,
    line: u64,
    /// The line on which the last quoted cell opened.
    opened: u64,
    /// The bytes since the last row ended, and the line after it.
    unfinished: (usize, u64),
    /// A fault that waits until the text before it has been taken.
    found: Option<io::Error>,
}

impl<R> Quotes<R> {
    pub fn new(source: R, delimiter: u8, first_line: u64) -> Self {
        Self {
            source,
            delimiter,
            state: State::CellStart,
            line: first_line,
            opened: 0,
            unfinished: (0, first_line),
            found: None,
        }
    }

    /// How many of the bytes so far belong to a row that has not ended, and the line where it starts.
    pub fn unfinished_row(&self) -> (usize, u64) {
        self.unfinished
    }

    /// Passes over bytes that are no quotes, unless one has just come.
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

    fn step(&mut self, byte: u8) -> io::Result<()> {
        let ends_cell = byte == self.delimiter || byte == b'\n';
        self.state = match self.state {
            State::Quoted if byte == b'"' => State::AfterQuote,
            State::Quoted => State::Quoted,
            State::AfterQuote if byte == b'"' => State::Quoted,
            State::CellStart if byte == b'"' => {
                self.opened = self.line;
                State::Quoted
            }
            _ if ends_cell => State::CellStart,
            State::AfterQuote if self.line > self.opened && byte != b' ' => {
                return Err(self.fault(&format!("runs into a cell on line {}", self.line)));
            }
            _ => State::Unquoted,
        };
        self.line += u64::from(byte == b'\n');
        let ends_row = byte == b'\n' && self.state == State::CellStart;
        self.unfinished =
            if ends_row { (0, self.line) } else { (self.unfinished.0 + 1, self.unfinished.1) };
        Ok(())
    }

    fn fault(&self, what: &str) -> io::Error {
        io::Error::other(format!("line {}: a quote opens here and {what}", self.opened))
    }
}

impl<R: Read> Read for Quotes<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.found.take().map_or(Ok(()), Err)?;
        let read = self.source.read(buffer)?;
        if read == 0 && self.state == State::Quoted {
            return Err(self.fault("is never closed"));
        }
        let mut next = 0;
        while next < read {
            if self.state != State::AfterQuote {
                let quote = memchr(b'"', &buffer[next..read]).map_or(read, |at| next + at);
                self.skip(&buffer[std::mem::replace(&mut next, quote)..quote]);
            }
            if next < read
                && let Err(fault) = self.step(buffer[next])
            {
                (self.found, self.unfinished.0) = (Some(fault), self.unfinished.0 + 1);
                return Ok(next + 1);
            }
            next += 1;
        }
        Ok(read)
    }
}
