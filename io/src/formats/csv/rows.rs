//! Parsing a chunk of CSV into a batch of rows.

use super::chunks::Chunk;
use super::header::Header;
use super::syntax::are_blank;
use crate::attributes::Syntax;
use crate::formats::decode::EncodingGuesses;
use crate::formats::text_geometry;
use crate::ingest::{Projection, RawBatch, Row};
use crate::message::{Message, OptionName, message};
use crate::rules::ids::refuse_thousands_point;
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
    /// `numbers` is what is known about the decimal mark before this chunk.
    pub fn parse(&self, chunk: &Chunk, numbers: NumberParser) -> ParsedChunk {
        let mut parsed = ParsedChunk {
            batch: RawBatch::default(),
            numbers,
            guesses: EncodingGuesses::default(),
        };
        chunk.for_each_row(
            #[inline(always)]
            |cells, line| self.add_row(cells, line, &mut parsed),
        );
        parsed
    }

    /// Returns whether the cells of one line have a geometry, or a null one, in the right columns.
    pub fn has_geometry(&self, cells: &[&[u8]]) -> bool {
        let schema = &self.header.schema;
        let cell = |at: usize| cells[schema.geometry[at]];
        [false, true].into_iter().any(|decimal_comma| {
            let numbers = &mut NumberParser::new(self.header.dialect.delimiter, decimal_comma);
            !matches!(text_geometry::parse_row(schema, cell, numbers), Row::Bad(..))
        })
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
        let row = if self.projection.is_only_ids {
            Row::NoGeometry
        } else if cells.len() < expected || !are_blank(cells[expected..].iter().copied()) {
            let may_be_split_wkt = geometry.len() == 1 && cells.len() > expected;
            let advice = if may_be_split_wkt { " (WKT with commas needs quotes)" } else { "" };
            Row::Bad(
                None,
                format!("expected {expected} cells, found {}{advice}", cells.len()).into(),
            )
        } else {
            text_geometry::parse_row(schema, |at| cells[geometry[at]], &mut parsed.numbers)
        };
        let row = match row {
            Row::Bad(part @ Some(_), cause) if self.header.is_doubtful => {
                Row::Bad(part, with_other_columns(cause))
            }
            other => other,
        };
        parsed.batch.columns.attributes.syntax =
            Syntax { is_empty_null: true, expects_comma: parsed.numbers.expects_comma() };
        parsed.batch.push(row, line, self.projection, |column| {
            let cell = *cells.get(column)?;
            let cell = if *is_padded { cell.trim_ascii() } else { cell };
            Some(Value::Text(parsed.guesses.decode(cell, line)))
        });
        if self.projection.is_id_named
            && parsed.numbers.expects_comma()
            && let Some(cell) = self.projection.id.and_then(|column| cells.get(column))
            && let Err(cause) = refuse_thousands_point(cell)
        {
            parsed.batch.ids.refuse_last(cause);
        }
    }
}

/// Adds advice for a column that may have been taken for the geometry by mistake.
#[cold]
fn with_other_columns(cause: Message) -> Message {
    if cause.options().next().is_some() {
        return cause;
    }
    message![
        cause,
        "; if the geometry is in other columns, name them with ",
        OptionName::CoordinateColumns,
        " or ",
        OptionName::ShapeColumn,
    ]
}
