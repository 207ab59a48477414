//! Parsing a chunk of CSV into a batch of rows.

use csv::ByteRecord;
use memchr::{memchr, memchr2_iter};

use super::chunks::Chunk;
use super::header::Header;
use super::syntax::{self, are_blank, count_lines};
use crate::formats::decode::EncodingGuesses;
use crate::formats::text_geometry;
use crate::ingest::{Projection, RawBatch, Row};
use crate::rules::numbers::NumberParser;
use crate::table::Value;

pub struct ParsedChunk {
    pub batch: RawBatch,
    /// What is known about the decimal mark after this chunk.
    pub numbers: NumberParser,
    pub guesses: EncodingGuesses,
}

pub struct RowParser<'a> {
    pub header: &'a Header,
    pub projection: &'a Projection,
}

impl RowParser<'_> {
    pub fn parse(&self, chunk: &Chunk) -> ParsedChunk {
        let Chunk { ref text, first_line, numbers } = *chunk;
        let mut parsed = ParsedChunk {
            batch: RawBatch::default(),
            numbers,
            guesses: EncodingGuesses::default(),
        };
        if memchr(b'"', text).is_some() {
            let mut reader = syntax::reader(self.header.delimiter, &text[..]);
            let mut record = ByteRecord::new();
            while reader.read_byte_record(&mut record).unwrap_or(false) {
                // The line is counted back from the row's end, because the start that the csv
                // crate reports is before any blank lines that precede the row.
                let line =
                    first_line + reader.position().line() - 2 - count_lines(record.as_slice());
                self.add_row(&Vec::from_iter(&record), line, &mut parsed);
            }
            return parsed;
        }
        // Without quotes, cells can be borrowed from the text, which is several times faster.
        let (mut cells, mut start, mut line) = (Vec::new(), 0, first_line);
        for end in memchr2_iter(self.header.delimiter, b'\n', text) {
            cells.push(&text[start..end]);
            start = end + 1;
            if text[end] == b'\n' {
                if !matches!(cells[..], [[]]) {
                    self.add_row(&cells, line, &mut parsed);
                }
                cells.clear();
                line += 1;
            }
        }
        parsed
    }

    #[inline(always)]
    fn add_row(&self, cells: &[&[u8]], line: u64, parsed: &mut ParsedChunk) {
        let Header { schema, is_padded, .. } = self.header;
        let (expected, geometry) = (schema.names.len(), &schema.geometry[..]);
        // A line of empty cells is normally padding. But if the file has only geometry columns, it
        // is a row with a null geometry, and it takes a row number.
        let may_be_null_row = expected == geometry.len() && cells.len() >= expected.min(2);
        if !may_be_null_row && are_blank(cells.iter().copied()) {
            return;
        }
        // With too many or too few cells, any cell may be in the wrong column.
        let row = if cells.len() < expected || !are_blank(cells[expected..].iter().copied()) {
            let may_be_split_wkt = geometry.len() == 1 && cells.len() > expected;
            let advice = if may_be_split_wkt { " (WKT with commas needs quotes)" } else { "" };
            Row::Bad(
                None,
                format!("expected {expected} cells, found {}{advice}", cells.len()).into(),
            )
        } else {
            text_geometry::parse_row(schema, |at| cells[geometry[at]], &mut parsed.numbers)
        };
        parsed.batch.push(row, line, self.projection, |column| {
            let cell = *cells.get(column)?;
            let cell = if *is_padded { cell.trim_ascii() } else { cell };
            Some(Value::Text(parsed.guesses.decode(cell, line)))
        });
    }
}
