//! Delimited text with boxes, points or shapes.

mod columns;
mod decode;
mod header;
mod ids;
mod numbers;
mod quotes;
mod shapes;

use std::borrow::Cow;
use std::cell::Cell;
use std::io::{Cursor, Read};

use anyhow::{Context, Result};
use csv::ByteRecord;

use self::columns::Columns;
pub use self::ids::read_ids;
use self::numbers::{Decimals, is_missing, whole_number};
use self::quotes::Quotes;
use super::{Field, InputOptions, Reader, Row};
use crate::text::counted;

pub struct Csv<'a> {
    reader: csv::Reader<Box<dyn Read + 'a>>,
    record: ByteRecord,
    columns: Columns,
    decimals: Decimals,
    /// The lines above the first that the parser saw.
    lines_skipped: u64,
    /// How many kept values were not UTF-8, and the line of the first.
    guessed: Cell<(u64, u64)>,
}

impl<'a> Csv<'a> {
    pub fn new(source: impl Read + 'a, options: &InputOptions) -> Result<Self> {
        let mut text = decode::text(source).context("cannot read")?;
        let mut head = Vec::new();
        let header::Header { delimiter, columns, end } =
            header::read(&mut text, &mut head, options)?;
        let lines_skipped = count_lines(&head[..end]);
        head.drain(..end);
        // With a last line end, every row has one, which `line` counts on.
        let rows = Quotes::new(
            Cursor::new(head).chain(text).chain(&b"\n"[..]),
            delimiter,
            lines_skipped + 1,
        );
        Ok(Self {
            reader: parser(delimiter).from_reader(Box::new(rows)),
            record: ByteRecord::new(),
            columns,
            decimals: Decimals::new(delimiter, options.decimal_comma),
            lines_skipped,
            guessed: Cell::default(),
        })
    }

    /// The line on which the current row starts. The parser's own answer ignores blank lines.
    fn line(&self) -> u64 {
        self.lines_skipped + self.reader.position().line() - 1 - count_lines(self.record.as_slice())
    }

    fn row(&mut self) -> Row {
        let (record, expected) = (&self.record, self.columns.names.len());
        // A cell too many or too few means that any of the others may be out of place.
        if record.len() < expected || !is_blank(record.iter().skip(expected)) {
            let is_split = self.columns.count() == 1 && record.len() > expected;
            let advice = if is_split { " (WKT with commas needs quotes)" } else { "" };
            return Row::Bad(
                None,
                format!("expected {expected} cells, found {}{advice}", record.len()),
            );
        }
        let cells = self.columns.sides.map(|column| record[column].trim_ascii());
        if cells.iter().all(|cell| is_missing(cell)) {
            return Row::NoGeometry;
        }
        let (mut sides, count) = ([0.0; 4], self.columns.count());
        if count == 1 && cells[0].eq_ignore_ascii_case(b"nan") {
            return Row::NoGeometry;
        } else if count == 1 {
            return shapes::parse(cells[0])
                .map_or_else(|cause| Row::Bad(Some(Field::Side(0)), cause), Row::Shape);
        }
        // A bad row says nothing about the decimal mark.
        let mut decimals = self.decimals;
        for (side, cell) in cells.into_iter().enumerate().take(count) {
            match decimals.parse(cell) {
                Ok(value) => sides[side] = value,
                Err(cause) => return Row::Bad(Some(Field::Side(side)), cause),
            }
        }
        self.decimals = decimals;
        Row::Sides(std::array::from_fn(|side| sides[side % count]))
    }
}

impl Reader for Csv<'_> {
    fn describe(&self) -> String {
        let (columns, (count, line)) = (self.columns.describe(), self.guessed.get());
        match count {
            0 => format!("CSV, {columns}"),
            _ => format!(
                "CSV, {columns}; {} not in UTF-8, from line {line} on, read as Windows-1252",
                counted(count, "kept value")
            ),
        }
    }

    fn columns(&self) -> &[String] {
        &self.columns.names
    }

    fn id_column(&self) -> Option<usize> {
        self.columns.id
    }

    fn is_geometry(&self, column: usize) -> bool {
        self.columns.sides.contains(&column)
    }

    fn value(&self, column: usize) -> Option<Cow<'_, str>> {
        let cell = self.record.get(column)?;
        let text = columns::text(if self.columns.are_padded { cell.trim_ascii() } else { cell });
        if let (Cow::Owned(_), (count, line)) = (&text, self.guessed.get()) {
            self.guessed.set((count + 1, if count == 0 { self.line() } else { line }));
        }
        Some(text)
    }

    fn next(&mut self) -> Result<Option<Row>> {
        loop {
            if !self.reader.read_byte_record(&mut self.record)? {
                return Ok(None);
            }
            // Where coordinates are all that a row has, empty ones are an object's and not a gap.
            let count = self.columns.count();
            let null = self.columns.names.len() == count && self.record.len() >= count.min(2);
            if null || !is_blank(self.record.iter()) {
                return Ok(Some(self.row()));
            }
        }
    }

    fn id(&self) -> Result<u64, String> {
        let cell = self.columns.id.and_then(|column| self.record.get(column));
        whole_number(cell.unwrap_or_default().trim_ascii())
    }

    fn place(&self, field: Option<Field>) -> String {
        let column = field.and_then(|field| match field {
            Field::Id => self.columns.id,
            Field::Side(side) => Some(self.columns.sides[side]),
        });
        let column = column.map(|column| format!(", {}", self.columns.place(column)));
        format!("line {}{}", self.line(), column.unwrap_or_default())
    }
}

fn parser(delimiter: u8) -> csv::ReaderBuilder {
    let mut parser = csv::ReaderBuilder::new();
    parser.delimiter(delimiter).has_headers(false).flexible(true).buffer_capacity(1 << 16);
    parser
}

fn is_blank<'a>(mut cells: impl Iterator<Item = &'a [u8]>) -> bool {
    cells.all(|cell| cell.trim_ascii().is_empty())
}

fn count_lines(text: &[u8]) -> u64 {
    text.iter().filter(|&&byte| byte == b'\n').count() as u64
}
