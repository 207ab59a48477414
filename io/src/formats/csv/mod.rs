//! Delimited text with boxes, points or shapes.
//!
//! `header` finds the header line and the delimiter in the first lines, which `head` reads. `chunks`
//! then cuts the rest of the text into chunks of whole rows, and `rows` parses the chunks in
//! parallel. To tell where a row ends, `quotes` follows its quoted cells, and `quoting` decides
//! whether the file quotes at all. `unfinished` waits for the end of a row in a pipe. `id_list`
//! reads the simpler files that contain only ids.

mod chunks;
mod head;
mod header;
mod id_list;
mod quotes;
mod quoting;
mod rows;
mod syntax;
mod unfinished;

use std::cell::Cell;
use std::io::Read;

use arrow_schema::DataType;

use self::chunks::Chunker;
pub(super) use self::id_list::read_id_list;
use self::rows::RowParser;
use super::decode::{self, EncodingGuesses};
use super::pipeline;
use crate::error::{IoContext, Result};
use crate::ingest::{Ingest, RowPart};
use crate::location::Place;
use crate::message::{Message, message};
use crate::options::ReadOptions;
use crate::rules::column_warnings::{BoxCheck, SAMPLE_ROWS};
use crate::rules::numbers::NumberParser;
use crate::rules::schema::{Schema, Typing};

/// Reads all the rows. Returns a description of the file for the summary.
pub(super) fn read(source: &mut dyn Read, ingest: &mut Ingest<'_, '_>) -> Result<Message> {
    let (options, is_streaming) = (ingest.options, ingest.is_streaming());
    let mut text = decode::to_utf8(source, options.encoding).context("cannot read")?;
    let (mut header, head) = header::read(&mut text, options)?;
    header.schema.types = vec![DataType::Utf8; header.schema.names.len()];
    header.schema.typing = Typing::Cells;
    let projection = ingest.set_schema(&header.schema)?;
    let mut box_check =
        BoxCheck::new(&header.schema.names, &header.schema.geometry, options.geometry.as_ref());
    if let Some(warning) = header.schema.warning(options) {
        ingest.warn(warning);
    }

    let parser = RowParser { header: &header, projection: &projection };
    let row_test = |cells: &[&[u8]]| parser.has_geometry(cells);
    let mut chunker =
        Chunker::new((head, header.end), text, is_streaming, header.dialect, &row_test);
    // Each chunk travels with what was known about the decimal mark when it was read.
    let numbers = Cell::new(NumberParser::new(header.dialect.delimiter, options.decimal_comma));
    let mut guesses = EncodingGuesses::default();
    pipeline::run_sized(
        is_streaming,
        |(chunk, _): &(chunks::Chunk, _)| chunk.text.len(),
        || Ok(chunker.next()?.map(|chunk| (chunk, numbers.get()))),
        |(chunk, known)| parser.parse(chunk, *known),
        |(chunk, known), mut parsed| {
            // If an earlier chunk has since revealed the decimal mark, this one is parsed again.
            if known != numbers.get() {
                parsed = parser.parse(&chunk, numbers.get());
            }
            numbers.set(parsed.numbers);
            if let Some(check) = box_check.take() {
                first_point(&check, &chunk).into_iter().for_each(|warning| ingest.warn(warning));
            }
            guesses.add(parsed.guesses);
            ingest.batch(parsed.batch, &|line, part| place(&header.schema, line, part))
        },
    )?;
    if let Some(line) = chunker.doubtful_line {
        ingest.warn(format!(
            "by line {line}, it is unclear whether quotes enclose cells or are ordinary characters, \
             so rows may have been merged or split; check the number of rows"
        ));
    }
    let no_header = if header.is_absent { " with no header" } else { "" };
    let quotes =
        if chunker.has_literal_quotes() { "; stray quotes read as characters" } else { "" };
    let geometry = header.schema.describe_geometry();
    Ok(message![format!("CSV{no_header}, {geometry}{quotes}"), guesses.describe("line")])
}

/// Returns the warning for the first point in the first rows of a table of boxes.
fn first_point(check: &BoxCheck, chunk: &chunks::Chunk) -> Option<Message> {
    let (mut warning, mut rows) = (None, 0);
    chunk.for_each_row(|cells, _| {
        rows += 1;
        if warning.is_none() && rows <= SAMPLE_ROWS {
            warning =
                cells.iter().enumerate().find_map(|(column, cell)| check.warning(column, cell));
        }
    });
    warning
}

/// Returns whether some text starts with a header that names geometry columns.
pub(super) fn has_geometry_header(source: impl Read) -> bool {
    let header = |mut text| header::read(&mut text, &ReadOptions::default()).ok();
    let found = decode::to_utf8(source.take(1 << 16), None).ok().and_then(header);
    found.is_some_and(|(header, _)| !header.is_absent && !header.is_doubtful)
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
