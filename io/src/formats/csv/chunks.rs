//! Cutting CSV text into chunks of whole rows, which can be parsed independently.

use std::io::Read;

use csv::ByteRecord;
use memchr::{memchr, memchr_iter, memchr3_iter, memrchr2};

use super::quotes::{End, count_plain_cells, count_quoted_cells, unquote};
use super::quoting::{Dialect, Evidence, Quoting, RowTest};
use super::syntax::{self, count_lines};
use super::unfinished::UnfinishedRow;
use crate::error::{Error, IoContext, Locate, Result, malformed};
use crate::formats::limits::{self, MAX_COLUMNS, MAX_ROW_BYTES};
use crate::formats::memory;
use crate::ingest::BATCH_BYTES;
use crate::location::Place;

/// Whole rows, each with a line end.
pub struct Chunk {
    pub text: Vec<u8>,
    first_line: u64,
    delimiter: u8,
    /// Whether the text's quotes may enclose delimiters and line ends.
    is_quoted: bool,
}

impl Chunk {
    /// Calls `visit` with the cells and the line number of each row. Empty lines are not rows.
    #[inline(always)]
    pub fn for_each_row(&self, mut visit: impl FnMut(&[&[u8]], u64)) {
        if self.is_quoted {
            return self.for_each_quoted_row(visit);
        }
        let (text, mut start, mut line) = (&self.text[..], 0, self.first_line);
        // Otherwise cells can be borrowed from the text, which is several times faster.
        let (mut cells, has_quotes) = (Vec::new(), memchr(b'"', text).is_some());
        for end in memchr3_iter(self.delimiter, b'\n', b'\r', text) {
            if end < start {
                // This is the line feed after a carriage return.
                continue;
            }
            cells.push(&text[start..end]);
            start = end + 1;
            if text[end] != self.delimiter {
                if has_quotes && cells.iter().any(|cell: &&[u8]| cell.starts_with(b"\"")) {
                    let unquoted = Vec::from_iter(cells.iter().map(|cell| unquote(cell)));
                    visit(&Vec::from_iter(unquoted.iter().map(|cell| &**cell)), line);
                } else if !matches!(cells[..], [[]]) {
                    visit(&cells, line);
                }
                cells.clear();
                line += 1;
                start += usize::from(text[end] == b'\r' && text.get(start) == Some(&b'\n'));
            }
        }
    }

    #[inline(always)]
    fn for_each_quoted_row(&self, mut visit: impl FnMut(&[&[u8]], u64)) {
        let (text, mut start, mut line) = (&self.text[..], 0, self.first_line);
        let (mut reader, mut record) = (syntax::reader(self.delimiter, text), ByteRecord::new());
        // The csv crate counts only line feeds. That is enough unless a line ends in a lone `\r`.
        let has_lone_return = memchr_iter(b'\r', text).any(|at| text.get(at + 1) != Some(&b'\n'));
        let (mut previous, mut spare) = (reader.position().clone(), Vec::new());
        while reader.read_byte_record(&mut record).unwrap_or(false) {
            // The csv crate includes empty lines in the next row.
            let end = previous.byte() as usize;
            let line_ends = text[end..].iter().take_while(|it| b"\r\n".contains(it));
            if has_lone_return {
                let row_start = end + line_ends.count();
                line += count_lines(&text[std::mem::replace(&mut start, row_start)..row_start]);
            } else {
                let empty_lines = line_ends.filter(|&&it| it == b'\n').count() as u64;
                line = self.first_line + previous.line() - 1 + empty_lines;
            }
            previous = reader.position().clone();
            let mut cells: Vec<&[u8]> = spare;
            cells.extend(&record);
            visit(&cells, line);
            // Collecting in place keeps the allocation, but ends the borrow of `record`.
            spare = cells.into_iter().take(0).map(|_| &[][..]).collect();
        }
    }
}

pub struct Chunker<'a, R> {
    source: R,
    /// Whether a row must be returned as soon as it has arrived.
    is_streaming: bool,
    is_at_end: bool,
    dialect: Dialect,
    evidence: Evidence,
    /// The line at which the reading of the quotes first became doubtful.
    pub doubtful_line: Option<u64>,
    row_test: RowTest<'a>,
    /// The text that has been read. The next chunk starts at the offset `start`, on `line`.
    buffer: Vec<u8>,
    start: usize,
    line: u64,
    /// Whether the text before `start` ends with `\r`, so that a `\n` there is the same line end.
    is_after_return: bool,
}

impl<'a, R: Read> Chunker<'a, R> {
    /// `head` is the text that has been read from `source` so far. Its rows begin at `start`.
    pub fn new(
        (head, start): (Vec<u8>, usize),
        source: R,
        is_streaming: bool,
        dialect: Dialect,
        row_test: RowTest<'a>,
    ) -> Self {
        Self {
            source,
            is_streaming,
            is_at_end: false,
            dialect,
            evidence: Evidence::default(),
            doubtful_line: None,
            row_test,
            line: count_lines(&head[..start]) + 1,
            is_after_return: head[..start].ends_with(b"\r"),
            buffer: head,
            start,
        }
    }

    /// Returns whether the text so far has shown that its quotes are ordinary characters.
    pub fn has_literal_quotes(&self) -> bool {
        self.dialect.quoting == Quoting::Literal
    }

    /// Reads until at least one row is complete. Returns `None` at the end of the text.
    pub fn next(&mut self) -> Result<Option<Chunk>> {
        // Chunks of a fixed size make the result independent of how the text arrives.
        if !self.is_streaming {
            self.fill(BATCH_BYTES)?;
        }
        loop {
            if self.start < self.buffer.len() && std::mem::take(&mut self.is_after_return) {
                self.start += usize::from(self.buffer[self.start] == b'\n');
            }
            if let (length @ 1.., is_quoted) = self.whole_rows()? {
                return Ok(Some(self.take(length, is_quoted)));
            }
            if self.is_at_end {
                return Ok(None);
            }
            if self.is_streaming {
                self.finish_row()?;
            } else {
                // An unfinished row is scanned again from its start. Doubling its length each time
                // keeps the total work linear.
                let length = self.buffer.len() - self.start;
                self.fill((2 * length).clamp(BATCH_BYTES, MAX_ROW_BYTES + 1))?;
            }
        }
    }

    /// Reads until `wanted` bytes follow `start`, or the text ends.
    fn fill(&mut self, wanted: usize) -> Result<()> {
        while !self.is_at_end && self.buffer.len() - self.start < wanted {
            let length = self.buffer.len() - self.start;
            self.read(if length < BATCH_BYTES { BATCH_BYTES - length } else { BATCH_BYTES })?;
        }
        Ok(())
    }

    /// Reads until the row at `start` ends or is past the limit. It reads no further, because the
    /// next read may wait for a long time.
    fn finish_row(&mut self) -> Result<()> {
        let mut row = UnfinishedRow::default();
        loop {
            self.read(BATCH_BYTES)?;
            if self.is_at_end
                || self.buffer.len() > MAX_ROW_BYTES
                || row.has_ended(&self.buffer, self.dialect, self.row_test)
            {
                return Ok(());
            }
        }
    }

    /// Drops the text before `start`, and reads once, for at most `step` bytes.
    fn read(&mut self, step: usize) -> Result<()> {
        self.buffer.drain(..std::mem::take(&mut self.start));
        let length = self.buffer.len();
        limits::reserve(&mut self.buffer, step).at(Place::Line(self.line))?;
        self.buffer.resize(length + step, 0);
        let read = self.source.read(&mut self.buffer[length..]).context("cannot read")?;
        self.buffer.truncate(length + read);
        if read == 0 {
            // This ensures that the last row has a line end.
            self.buffer.push(b'\n');
            self.is_at_end = true;
        }
        Ok(())
    }

    /// Returns the length of the rows for the next chunk, and whether quotes enclose their cells.
    /// The rows before a faulty one are returned first, so it fails only for the first row.
    fn whole_rows(&mut self) -> Result<(usize, bool)> {
        let text = &self.buffer[self.start..];
        let window = &text[..text.len().min(BATCH_BYTES)];
        let (mut length, mut quoting) = (0, Quoting::Either);
        while length < window.len() {
            // The rows before the next quote need no scanning.
            let quote = memchr(b'"', &window[length..]).map_or(window.len(), |at| length + at);
            length += memrchr2(b'\n', b'\r', &window[length..quote]).map_or(0, |at| at + 1);
            if quote == window.len() && length > 0 {
                break;
            }
            let rest = &text[length..];
            let (end, needed) =
                self.dialect.next_row(rest, self.is_at_end, self.row_test, &mut self.evidence);
            if self.doubtful_line.is_none() && self.evidence.is_doubtful() {
                self.doubtful_line = Some(self.line + count_lines(&text[..length]));
            }
            let fits_chunk = needed == quoting || [needed, quoting].contains(&Quoting::Either);
            match end {
                End::At(end) if length == 0 => self.check_size(&rest[..end], needed)?,
                End::At(end) if end < MAX_COLUMNS && fits_chunk => {}
                _ if length == 0 => self.check_unfinished(rest, end)?,
                _ => break,
            }
            let End::At(end) = end else { break };
            length += end + 1;
            quoting = if needed == Quoting::Either { quoting } else { needed };
        }
        let quoting = if quoting == Quoting::Either { self.dialect.quoting } else { quoting };
        Ok((length, quoting != Quoting::Literal && memchr(b'"', &text[..length]).is_some()))
    }

    /// Fails if a complete row, which starts the chunk, is past a limit.
    fn check_size(&self, row: &[u8], quoting: Quoting) -> Result<()> {
        if row.len() > MAX_ROW_BYTES {
            return Err(too_long("this row is longer than", self.line));
        }
        // Parsing a cell and storing its value make several copies of it.
        memory::check_room(4 * row.len() as u64).at(Place::Line(self.line))?;
        let count = if quoting == Quoting::Cells { count_quoted_cells } else { count_plain_cells };
        limits::check_columns(count(row, self.dialect.delimiter)).at(Place::Line(self.line))
    }

    /// Fails if more text cannot complete the row that starts the chunk.
    fn check_unfinished(&self, text: &[u8], end: End) -> Result<()> {
        let is_too_long = text.len() > MAX_ROW_BYTES;
        match end {
            End::NotYet if is_too_long => Err(too_long("this row is longer than", self.line)),
            End::Unclosed { open } if !self.is_at_end && is_too_long => {
                let line = self.line + count_lines(&text[..open]);
                Err(too_long("a quote opens here and is not closed within", line))
            }
            End::Unclosed { .. } if !self.is_at_end => Ok(()),
            _ => end.stray_quote(text, self.line).map_or(Ok(()), Err),
        }
    }

    /// Removes the first `length` bytes, and returns them as a chunk. It copies the shorter part.
    fn take(&mut self, length: usize, is_quoted: bool) -> Chunk {
        let text = if self.start <= 1 && length > self.buffer.len() / 2 {
            self.buffer.drain(..std::mem::take(&mut self.start));
            let rest = self.buffer.split_off(length);
            std::mem::replace(&mut self.buffer, rest)
        } else {
            self.start += length;
            self.buffer[self.start - length..self.start].to_vec()
        };
        let first_line = self.line;
        self.line += count_lines(&text);
        self.is_after_return = text.ends_with(b"\r");
        Chunk { text, first_line, delimiter: self.dialect.delimiter, is_quoted }
    }
}

fn too_long(subject: &str, line: u64) -> Error {
    malformed!("{subject} the limit of {} MiB for a row", MAX_ROW_BYTES >> 20).at(Place::Line(line))
}
