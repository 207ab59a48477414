//! Parsing a piece of CSV.

use csv::ByteRecord;
use memchr::{memchr, memchr2_iter};

use super::header::Header;
use super::{count_lines, is_blank, parser};
use crate::input::batch::{Batch, Row, Wanted};
use crate::input::decode::Guesses;
use crate::input::numbers::Decimals;

/// Whole rows, each with a line end.
pub struct Piece {
    pub text: Vec<u8>,
    pub first_line: u64,
    /// What is known of the decimal mark before it.
    pub decimals: Decimals,
}

pub struct Parsed {
    pub batch: Batch,
    pub decimals: Decimals,
    pub guesses: Guesses,
}

pub struct Parser<'a> {
    pub header: &'a Header,
    pub wanted: &'a Wanted,
}

impl Parser<'_> {
    pub fn parse(&self, piece: &Piece) -> Parsed {
        let Piece { ref text, first_line, decimals } = *piece;
        let mut parsed = Parsed { batch: Batch::default(), decimals, guesses: Guesses::default() };
        if memchr(b'"', text).is_some() {
            let (mut reader, mut record) =
                (parser(self.header.delimiter).from_reader(&text[..]), ByteRecord::new());
            while reader.read_byte_record(&mut record).unwrap_or(false) {
                // The parser's own answer for where a row starts ignores blank lines.
                let line =
                    first_line + reader.position().line() - 2 - count_lines(record.as_slice());
                self.add(&Vec::from_iter(&record), line, &mut parsed);
            }
            return parsed;
        }
        // Without quotes, cells can be used where they lie, which is several times as fast.
        let (mut cells, mut start, mut line) = (Vec::new(), 0, first_line);
        for end in memchr2_iter(self.header.delimiter, b'\n', text) {
            cells.push(&text[start..end]);
            start = end + 1;
            if text[end] == b'\n' {
                if !matches!(cells[..], [[]]) {
                    self.add(&cells, line, &mut parsed);
                }
                cells.clear();
                line += 1;
            }
        }
        parsed
    }

    #[inline(always)]
    fn add(&self, cells: &[&[u8]], line: u64, parsed: &mut Parsed) {
        let Header { columns, is_padded, .. } = self.header;
        let (expected, count) = (columns.names.len(), columns.geometry.len());
        // Where coordinates are all that a row has, empty ones are an object's and not a gap.
        let is_null = expected == count && cells.len() >= count.min(2);
        if !is_null && is_blank(cells.iter().copied()) {
            return;
        }
        // A cell too many or too few means that any of the others may be out of place.
        let row = if cells.len() < expected || !is_blank(cells[expected..].iter().copied()) {
            let advice = if count == 1 && cells.len() > expected {
                " (WKT with commas needs quotes)"
            } else {
                ""
            };
            Row::Bad(None, format!("expected {expected} cells, found {}{advice}", cells.len()))
        } else {
            columns.row(|column| cells[column], &mut parsed.decimals)
        };
        parsed.batch.push(row, line, self.wanted, |column| {
            let cell = *cells.get(column)?;
            Some(parsed.guesses.text(if *is_padded { cell.trim_ascii() } else { cell }, line))
        });
    }
}
