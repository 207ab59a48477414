//! Refusing the stray quotes that would swallow rows.
//!
//! The parser accepts anything: a quote that opens by mistake runs on to the next quote, or to the
//! end, and the rows between become one cell.

use std::io::{self, Read};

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
            found: None,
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
        match buffer[..read].split_last() {
            None if self.state == State::Quoted => return Err(self.fault("is never closed")),
            None => {}
            // Without quotes, only the last byte matters for the state.
            Some((&last, rest))
                if matches!(self.state, State::CellStart | State::Unquoted)
                    && !buffer[..read].contains(&b'"') =>
            {
                self.line += count_lines(rest);
                self.step(last)?;
            }
            Some(_) => {
                for (position, &byte) in buffer[..read].iter().enumerate() {
                    if let Err(fault) = self.step(byte) {
                        self.found = Some(fault);
                        return Ok(position + 1);
                    }
                }
            }
        }
        Ok(read)
    }
}
