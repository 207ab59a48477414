//! Delimited text with boxes, points or shapes.
//!
//! `header` finds the header line and the delimiter. `chunks` then cuts the rest of the text into
//! chunks of whole rows, using `quotes` to tell which line ends are inside quoted cells, and `rows`
//! parses the chunks in parallel. `id_list` reads the simpler files that contain only ids.

mod chunks;
mod header;
mod id_list;
mod quotes;
mod rows;
mod syntax;

use std::cell::Cell;
use std::io::{Cursor, Read};

use arrow_schema::DataType;

use self::chunks::{Chunk, Chunker};
pub(crate) use self::id_list::read_id_list;
use self::quotes::QuoteChecker;
use self::rows::RowParser;
use self::syntax::count_lines;
use super::decode::{self, EncodingGuesses};
use super::pipeline;
use crate::error::{IoContext, Result};
use crate::ingest::{Ingest, RowPart};
use crate::location::Place;
use crate::message::{Message, message};
use crate::rules::numbers::NumberParser;
use crate::rules::schema::Schema;

/// Reads all the rows. Returns a description of the file for the summary.
pub(super) fn read(source: &mut dyn Read, ingest: &mut Ingest<'_, '_>) -> Result<Message> {
    let (options, mut head) = (ingest.options, Vec::new());
    let mut text = decode::normalise(source, options.encoding).context("cannot read")?;
    let mut header = header::read(&mut text, &mut head, options)?;
    header.schema.types = vec![DataType::Utf8; header.schema.names.len()];
    let projection = ingest.set_schema(&header.schema)?;
    if let Some(warning) = header.schema.warning(options) {
        ingest.warn(warning);
    }
    let first_line = count_lines(&head[..header.end]) + 1;
    head.drain(..header.end);
    // The extra line end ensures that the last row has one.
    let rows = Cursor::new(head).chain(text).chain(&b"\n"[..]);
    let mut chunker =
        Chunker::new(QuoteChecker::new(rows, header.delimiter, first_line), first_line);

    let parser = RowParser { header: &header, projection: &projection };
    let numbers = Cell::new(NumberParser::new(header.delimiter, options.decimal_comma));
    let mut guesses = EncodingGuesses::default();
    pipeline::run(
        ingest.is_streaming(),
        || chunker.next(numbers.get()),
        |chunk| parser.parse(chunk),
        |chunk, mut parsed| {
            // If an earlier chunk has since revealed the decimal mark, this one is parsed again.
            if chunk.numbers != numbers.get() {
                parsed = parser.parse(&Chunk { numbers: numbers.get(), ..chunk });
            }
            numbers.set(parsed.numbers);
            guesses.add(parsed.guesses);
            ingest.batch(parsed.batch, &|line, part| place(&header.schema, line, part))
        },
    )?;
    let no_header = if header.is_absent { " with no header" } else { "" };
    let geometry = header.schema.describe_geometry();
    Ok(message![format!("CSV{no_header}, {geometry}"), guesses.describe("line")])
}

/// Returns the cell that contains `part` of the row on `line`, or else the whole line.
fn place(schema: &Schema, line: u64, part: Option<RowPart>) -> Place {
    let column = part.and_then(|part| match part {
        RowPart::Id => schema.id,
        // A point's xmax and ymax are in the columns of its xmin and ymin.
        RowPart::Coordinate(at) => Some(schema.geometry[at % schema.geometry.len()]),
    });
    match column {
        Some(column) => {
            Place::Cell { line, column: column + 1, name: schema.names[column].clone() }
        }
        None => Place::Line(line),
    }
}
