//! Writing a whole result: its header, its rows in order, and its ending.

use rayon::prelude::*;

use super::destination::Destination;
use super::options::{OutputFormat, OutputOptions};
use super::rows::RowEncoder;
use super::table::Table;
use crate::error::Result;

/// Writes one result to a [`Destination`]. See the [module documentation](super) for an example.
///
/// It does not buffer, so pass it many rows at a time. If it is dropped before
/// [`finish`](Self::finish), no file is created or replaced.
#[derive(Debug)]
#[must_use = "a file appears only when `finish` is called"]
pub struct ResultWriter {
    destination: Destination,
    options: OutputOptions,
    is_started: bool,
    collection: Collection,
}

/// The state of a GeoJSON feature collection.
#[derive(Debug, PartialEq)]
enum Collection {
    NotStarted,
    /// Every encoded feature starts with a comma, which must be removed from the first.
    Empty,
    HasFeatures,
}

impl ResultWriter {
    /// Creates a writer. Nothing is written yet.
    pub fn new(destination: Destination, options: OutputOptions) -> Self {
        Self { destination, options, is_started: false, collection: Collection::NotStarted }
    }

    /// Returns the destination that the writer writes to.
    pub fn destination(&self) -> &Destination {
        &self.destination
    }

    /// Replaces the [`columns`](OutputOptions::columns) of the options.
    pub(crate) fn set_columns(&mut self, columns: &[String]) {
        self.options.columns = columns.to_vec();
    }

    /// Writes what comes before the first row, and returns the encoder for the rows.
    ///
    /// If the rows come from several indexes with the same fields, call it for each. Only the first
    /// call writes anything.
    ///
    /// # Errors
    /// [`InvalidOption`](crate::Error::InvalidOption) if no index of the table has one of the
    /// [`columns`](OutputOptions::columns), and [`Io`](crate::Error::Io) if writing fails.
    pub fn start<'a, const N: usize>(&mut self, table: Table<'a, N>) -> Result<RowEncoder<'a, N>> {
        let encoder = RowEncoder::new(table, &self.options, self.destination.is_terminal())?;
        if std::mem::replace(&mut self.is_started, true) {
            return Ok(encoder);
        }
        self.destination.write(&encoder.header())?;
        if self.options.format == OutputFormat::GeoJson {
            self.collection = Collection::Empty;
        }
        Ok(encoder)
    }

    /// Encodes `count` rows in parallel on the current rayon pool, and writes them in order.
    ///
    /// `encode` must append the row with the given number to the buffer, by calling
    /// [`RowEncoder::push`]. Memory use does not grow with `count`.
    ///
    /// # Errors
    /// Any error from `encode`, and [`Io`](crate::Error::Io) if writing fails.
    pub fn write_rows(
        &mut self,
        count: usize,
        encode: impl Fn(&mut Vec<u8>, usize) -> Result<()> + Sync,
    ) -> Result<()> {
        // A row with a shape can be very long, so a buffer gets far fewer of those.
        let rows_per_buffer = if self.options.shows_objects() { 16 } else { 4096 };
        let rows_per_round = rows_per_buffer * 32 * rayon::current_num_threads();
        let fill_buffer = |start: usize| {
            let mut buffer = Vec::new();
            let mut rows = start..count.min(start + rows_per_buffer);
            rows.try_for_each(|row| encode(&mut buffer, row)).map(|()| buffer)
        };
        for first in (0..count).step_by(rows_per_round) {
            let rows = first..count.min(first + rows_per_round);
            let starts = rows.into_par_iter().step_by(rows_per_buffer);
            let buffers: Vec<Vec<u8>> = starts.map(fill_buffer).collect::<Result<_>>()?;
            buffers.iter().try_for_each(|buffer| self.write(buffer))?;
        }
        Ok(())
    }

    /// Writes whole rows that a [`RowEncoder`] has encoded. If [`start`](Self::start) is never
    /// called, it writes any bytes, such as a count, unchanged.
    ///
    /// # Errors
    /// [`Io`](crate::Error::Io) if writing fails.
    pub fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        if let (Collection::Empty, Some(rest)) = (&self.collection, bytes.strip_prefix(b",")) {
            (self.collection, bytes) = (Collection::HasFeatures, rest);
        }
        self.destination.write(bytes)
    }

    /// Writes what comes after the last row, and [finishes](Destination::finish) the destination.
    ///
    /// # Errors
    /// [`Io`](crate::Error::Io) if writing fails.
    pub fn finish(mut self) -> Result<()> {
        if self.collection != Collection::NotStarted {
            self.destination.write(b"\n]}\n")?;
        }
        self.destination.finish()
    }
}
