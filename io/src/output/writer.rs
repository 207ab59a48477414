//! Writing a whole result: its header, its rows in order, and its ending.

use arrow_schema::SchemaRef;
use rayon::prelude::*;

use super::arrow::RowBatches;
use super::destination::Destination;
use super::options::{OutputFormat, OutputOptions};
use super::rows::RowEncoder;
use super::stream::Stream;
use super::table::{Row, Table};
use super::tables::{OpenTable, RowOrder, TableWriter};
use crate::error::Result;

/// Starting the threads of a pool would take longer than encoding this many rows.
const MAX_ROWS_WITHOUT_THREADS: usize = 8192;
/// A single thread writes its rows once they take this many bytes.
const BUFFER_BYTES: usize = 1 << 16;

/// Writes one result to a [`Destination`]. See the [module documentation](super) for an example.
///
/// A result is either [rows of ids](Self::write_rows), [record batches](Self::start_table) or a
/// [count](Self::write_count). If the writer is dropped before [`finish`](Self::finish), no file is
/// created or replaced.
#[derive(Debug)]
#[must_use = "a file appears only when `finish` is called"]
pub struct ResultWriter {
    stream: Stream,
    options: OutputOptions,
    table: Option<OpenTable>,
}

impl ResultWriter {
    /// Creates a writer. Nothing is written yet.
    pub fn new(destination: Destination, options: OutputOptions) -> Self {
        Self { stream: Stream::new(destination), options, table: None }
    }

    /// Returns the destination that the writer writes to.
    pub fn destination(&self) -> &Destination {
        &self.stream.destination
    }

    /// Returns the format that the writer writes.
    pub fn format(&self) -> OutputFormat {
        self.options.format
    }

    /// Replaces the [`columns`](OutputOptions::columns) of the options.
    pub(crate) fn set_columns(&mut self, columns: &[String]) {
        self.options.columns = columns.to_vec();
    }

    /// Writes the header of a text format, unless that has been done, and returns the encoder for
    /// the rows. What it encodes goes to [`write`](Self::write).
    pub(crate) fn start<'a, const N: usize>(
        &mut self,
        table: Table<'a, N>,
    ) -> Result<RowEncoder<'a, N>> {
        let encoder = RowEncoder::new(table, &self.options, self.destination().is_terminal())?;
        self.stream.start(self.format(), || encoder.header())?;
        Ok(encoder)
    }

    /// Starts a table with this schema, and returns the writer for its record batches. A later call
    /// continues the same table, and its arguments are ignored.
    ///
    /// The [`columns`](OutputOptions::columns) of the options do not apply.
    ///
    /// # Errors
    /// - [`InvalidOption`](crate::Error::InvalidOption) for a format that is not text on a terminal, and for a GeoPackage
    ///   anywhere but in a file.
    /// - [`Io`](crate::Error::Io) if writing fails, or if the format cannot hold one of the types.
    pub fn start_table(&mut self, schema: &SchemaRef, order: RowOrder) -> Result<TableWriter<'_>> {
        let table = match &mut self.table {
            Some(table) => table,
            none => none.insert(OpenTable::new(schema, order, &self.options, &mut self.stream)?),
        };
        Ok(TableWriter::new(table, &mut self.stream))
    }

    /// Writes `count` rows, which `row` gives by their positions, with the
    /// [`columns`](OutputOptions::columns) of their objects. The first call also writes the header.
    ///
    /// Later calls may take their rows from other indexes that have the same columns. Pass many rows
    /// at a time: they are encoded in parallel on the current rayon pool, in memory that does not
    /// grow with `count`. They keep their order, except in GeoParquet with no column of distances,
    /// where they are put in [spatial order](RowOrder::Any).
    ///
    /// # Errors
    /// - [`InvalidOption`](crate::Error::InvalidOption) if no index of the table has one of the columns.
    /// - [`Index`](crate::Error::Index) if an index is damaged.
    /// - [`Other`](crate::Error::Other) if an id is not in its index, or if a field is read from a payload that
    ///   does not consist of field values.
    /// - Those of [`start_table`](Self::start_table) and [`TableWriter::write`].
    pub fn write_rows<'a, const N: usize>(
        &mut self,
        table: Table<'a, N>,
        count: usize,
        row: impl Fn(usize) -> Row<'a, N> + Sync,
    ) -> Result<()> {
        if self.format().is_text() {
            return self.write_text_rows(table, count, row);
        }
        let batches = RowBatches::new(table, &self.options.columns, count, &row)?;
        let order = if table.has_distance { RowOrder::Kept } else { RowOrder::Any };
        self.start_table(batches.schema(), order)?.write_all(batches)
    }

    /// Works like [`write_rows`](Self::write_rows) with no rows, so that even an empty result has
    /// its columns.
    pub fn write_header<const N: usize>(&mut self, table: Table<'_, N>) -> Result<()> {
        self.write_rows(table, 0, |_| Row::new([0; N]))
    }

    fn write_text_rows<'a, const N: usize>(
        &mut self,
        table: Table<'a, N>,
        count: usize,
        row: impl Fn(usize) -> Row<'a, N> + Sync,
    ) -> Result<()> {
        let encoder = self.start(table)?;
        let push = |buffer: &mut Vec<u8>, position: usize| {
            let row = row(position);
            encoder.push_with(buffer, row.numbers, row.distance, |side| table.object(&row, side))
        };
        if count <= MAX_ROWS_WITHOUT_THREADS {
            let mut buffer = Vec::with_capacity(BUFFER_BYTES);
            for position in 0..count {
                push(&mut buffer, position)?;
                if buffer.len() >= BUFFER_BYTES {
                    self.write(&buffer)?;
                    buffer.clear();
                }
            }
            return self.write(&buffer);
        }
        // A row with a shape can be very long, so a buffer gets far fewer of those.
        let rows_per_buffer = if self.options.shows_objects() { 16 } else { 4096 };
        let fill_buffer = |start: usize| {
            let mut buffer = Vec::new();
            let mut positions = start..count.min(start + rows_per_buffer);
            positions.try_for_each(|position| push(&mut buffer, position)).map(|()| buffer)
        };
        let rows_per_round = rows_per_buffer * 32 * rayon::current_num_threads();
        for first in (0..count).step_by(rows_per_round) {
            let rows = first..count.min(first + rows_per_round);
            let starts = rows.into_par_iter().step_by(rows_per_buffer);
            let buffers: Vec<Vec<u8>> = starts.map(fill_buffer).collect::<Result<_>>()?;
            buffers.iter().try_for_each(|buffer| self.write(buffer))?;
        }
        Ok(())
    }

    /// Writes a count in place of the rows. In a text format it is a bare number, which is valid as
    /// CSV and as JSON. In the others it is a table with one row and the column `count`.
    ///
    /// # Errors
    /// Those of [`start_table`](Self::start_table).
    pub fn write_count(&mut self, count: u64) -> Result<()> {
        match self.format().is_text() {
            true => self.write(format!("{count}\n").as_bytes()),
            false => self.write_rows(Table::new([("count", None)]), 1, |_| Row::new([count])),
        }
    }

    /// Writes bytes in place of the rows, such as an explanation.
    ///
    /// # Errors
    /// [`Io`](crate::Error::Io) if writing fails.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.stream.write(bytes)
    }

    /// Writes what comes after the last row, and [finishes](Destination::finish) the destination.
    /// Rows that wait to be sorted are written here, in parallel on the current rayon pool.
    ///
    /// # Errors
    /// Those of [`TableWriter::write`].
    pub fn finish(mut self) -> Result<()> {
        if let Some(table) = self.table {
            table.finish(&mut self.stream)?;
        }
        self.stream.finish()
    }
}
