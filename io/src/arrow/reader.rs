//! Builds an index from a stream of Arrow record batches.

use std::fmt;

use arrow_array::{RecordBatchReader, StructArray};
use arrow_schema::{ArrowError, Field};
use rayon::prelude::*;
use twolayer::Builder;

use super::{GeometryRow, Layout, RowFilter, read_ids};
use crate::error::{Error, Result};
use crate::options::ReadOptions;
use crate::report::{IdSource, Report};

/// The maximum number of rows that are decoded at once. It bounds the memory that a huge batch needs.
const CHUNK_ROWS: usize = 1 << 16;

/// Builds an index from Arrow record batches.
///
/// [`Layout`] describes how the geometry column is found, and [`GeometryArray`](super::GeometryArray)
/// lists its encodings. Batches are read one at a time and decoded on the current rayon pool, so the
/// stream may be larger than memory. The Arrow crates of the right version are
/// [`arrow_array`] and [`arrow_schema`] in this crate's root.
///
/// ```
/// use twolayer::Builder;
/// use twolayer_io::arrow_array::{RecordBatchIterator, record_batch};
/// use twolayer_io::{ReadOptions, arrow::BatchReader};
///
/// let batch = record_batch!(
///     ("stop", Int64, [7, 8]),
///     ("lng", Float64, [13.40, 2.35]),
///     ("lat", Float64, [52.52, 48.86])
/// )?;
/// let batches = RecordBatchIterator::new([Ok(batch.clone())], batch.schema());
///
/// let mut options = ReadOptions::default();
/// options.id = Some("stop".into());
/// let (builder, report) = BatchReader::new(batches).options(options).add_to(Builder::in_memory("stops"))?;
/// let stops = builder.crs("EPSG:4326").into_index()?;
///
/// assert_eq!(report.objects, 2);
/// assert_eq!(stops.search((2.35, 48.86)).ids()?, [8]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "a reader does nothing until it is given a builder"]
pub struct BatchReader<R> {
    batches: R,
    options: ReadOptions,
    boxes: bool,
}

impl<R: RecordBatchReader> BatchReader<R> {
    /// Wraps a stream of record batches. Nothing is read yet.
    pub fn new(batches: R) -> Self {
        Self { batches, options: ReadOptions::default(), boxes: false }
    }

    /// Names the id and geometry columns, and sets whether invalid rows are skipped. The other
    /// options apply only to files, and must not be set.
    pub fn options(self, options: ReadOptions) -> Self {
        Self { options, ..self }
    }

    /// Sets whether each shape is replaced by its bounding box.
    pub fn boxes(self, boxes: bool) -> Self {
        Self { boxes, ..self }
    }

    /// Adds every valid row to `builder`, and sets its CRS if the schema declares one. Returns the
    /// builder, ready to be finished, and a report of what was read.
    ///
    /// To cancel, give the builder a [flag](Builder::cancel_on). A repeated id is reported when the
    /// builder is finished.
    ///
    /// # Errors
    /// - Those of [`Layout::new`] and [`Layout::geometries`], if the columns are missing or unsuitable.
    /// - [`Error::ColumnType`] if the id column is not of numbers.
    /// - [`Error::BadRow`] for an invalid row, unless [`ReadOptions::skip_invalid`] is set.
    /// - [`Error::Io`], or [`Error::Other`] with an [`ArrowError`], if the stream fails.
    /// - [`Error::Index`] or [`Error::Cancelled`] if the builder fails.
    pub fn add_to(self, mut builder: Builder) -> Result<(Builder, Report)> {
        let schema = self.batches.schema();
        let table = Field::new_struct("", schema.fields().clone(), false);
        let layout = Layout::new(&table.with_metadata(schema.metadata().clone()), &self.options)?;
        let mut filter = RowFilter::new(self.options.skip_invalid);
        for batch in self.batches {
            let batch = batch.map_err(stream_error)?;
            for start in (0..batch.num_rows()).step_by(CHUNK_ROWS) {
                let chunk = batch.slice(start, CHUNK_ROWS.min(batch.num_rows() - start));
                add_chunk(&chunk.into(), &layout, self.boxes, &mut filter, &mut builder)?;
            }
        }
        let skipped = filter.skipped().clone();
        let report = Report {
            objects: filter.rows() - skipped.no_geometry - skipped.invalid,
            skipped,
            fields: Vec::new(),
            crs: layout.crs().map(str::to_owned),
            ids: layout.id_name().map_or(IdSource::RowNumbers(0), |it| IdSource::Column(it.into())),
            ..Report::new(false)
        };
        Ok((report.crs.iter().fold(builder, Builder::crs), report))
    }
}

impl<R> fmt::Debug for BatchReader<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BatchReader").field("options", &self.options).finish_non_exhaustive()
    }
}

fn add_chunk(
    chunk: &StructArray,
    layout: &Layout,
    boxes: bool,
    filter: &mut RowFilter,
    builder: &mut Builder,
) -> Result<()> {
    let geometries = layout.geometries(chunk)?;
    let decode = |buffer: &mut Vec<u8>, position| geometries.row(position, buffer);
    let mut rows: Vec<GeometryRow> =
        (0..geometries.len()).into_par_iter().map_init(Vec::new, decode).collect();
    let ids = layout.ids(chunk)?.map(|column| read_ids(column, &mut rows)).transpose()?;
    let row_numbers = filter.apply(&mut rows)?;
    for (id, mut row) in ids.unwrap_or_else(|| row_numbers.collect()).into_iter().zip(rows) {
        if boxes {
            row.replace_with_bbox();
        }
        if let Some(geometry) = row.geometry() {
            builder.add(id, geometry)?;
        }
    }
    Ok(())
}

fn stream_error(error: ArrowError) -> Error {
    match error {
        ArrowError::IoError(_, cause) => cause.into(),
        other => Error::other(other),
    }
}
