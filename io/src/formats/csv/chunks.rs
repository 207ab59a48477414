//! Cutting CSV text into chunks of whole rows, which can be parsed independently.

use std::io::Read;

use super::quotes::QuoteChecker;
use crate::error::Result;
use crate::ingest::BATCH_BYTES;
use crate::rules::numbers::NumberParser;

/// Whole rows, each with a line end.
pub struct Chunk {
    pub text: Vec<u8>,
    pub first_line: u64,
    /// What was known about the decimal mark when the chunk was read.
    pub numbers: NumberParser,
}

pub struct Chunker<R> {
    text: QuoteChecker<R>,
    /// The start of a row that did not fit in the last chunk.
    partial_row: Vec<u8>,
    /// The line on which the next chunk starts.
    line: u64,
}

impl<R: Read> Chunker<R> {
    pub fn new(text: QuoteChecker<R>, first_line: u64) -> Self {
        Self { text, partial_row: Vec::new(), line: first_line }
    }

    /// Reads until at least one row is complete. Returns `None` at the end of the text.
    pub fn next(&mut self, numbers: NumberParser) -> Result<Option<Chunk>> {
        let (mut text, first_line) = (std::mem::take(&mut self.partial_row), self.line);
        loop {
            let start = text.len();
            text.resize(start + BATCH_BYTES, 0);
            let read = self.text.read(&mut text[start..])?;
            text.truncate(start + read);
            let (unfinished, line) = self.text.unfinished_row();
            if read == 0 {
                return Ok(None);
            } else if unfinished < text.len() {
                (self.partial_row, self.line) = (text.split_off(text.len() - unfinished), line);
                return Ok(Some(Chunk { text, first_line, numbers }));
            }
        }
    }
}
