//! Builds an index from a stream of Arrow record batches.

use std::fmt;

use arrow_array::{RecordBatchReader, StructArray};
use arrow_schema::{ArrowError, Field};
use rayon::prelude::*;
use twolayer::Builder;

use super::{AttributeChoice, AttributeReader, GeometryRow, Layout, RowFilter, RowOptions};
use crate::attributes::AttributeSpec;
use crate::error::{Error, Result};
use crate::options::ReadOptions;
use crate::report::{IdSource, Report};
use crate::rules::mistakes::check_crs;

/// The maximum number of rows that are decoded at once. It bounds the memory that a huge batch needs.
const CHUNK_ROWS: usize = 1 << 16;
/// What the report calls the input.
const NAME: &str = "the data";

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
    rows: RowOptions,
    attributes: AttributeChoice,
}

impl<R: RecordBatchReader> BatchReader<R> {
    /// Wraps a stream of record batches. Nothing is read yet.
    pub fn new(batches: R) -> Self {
        let attributes = AttributeChoice::Named(Vec::new());
        Self { batches, options: ReadOptions::default(), rows: RowOptions::default(), attributes }
    }

    /// Names the id and geometry columns, and sets whether invalid rows are skipped. The other
    /// options apply only to files, and must not be set.
    pub fn options(self, options: ReadOptions) -> Self {
        Self { options, ..self }
    }

    /// Stores these columns as attributes, as [`Reader::attributes`](crate::Reader::attributes)
    /// does. [`attribute_type`](super::attribute_type) lists their types, and the first batch
    /// decides whatever [the schema cannot](AttributeReader::new).
    pub fn attributes(self, specs: impl IntoIterator<Item = AttributeSpec>) -> Self {
        Self { attributes: AttributeChoice::Named(specs.into_iter().collect()), ..self }
    }

    /// Stores every column as an attribute, except those of the geometry and the ids. Nested
    /// columns are passed over with a [warning](Report::warnings).
    pub fn all_attributes(self) -> Self {
        Self { attributes: AttributeChoice::All, ..self }
    }

    /// Sets whether each shape is replaced by its bounding box.
    pub fn boxes(mut self, boxes: bool) -> Self {
        self.rows.boxes = boxes;
        self
    }

    /// Names the coordinate reference system (CRS) that the data is in, instead of any that it
    /// declares.
    pub fn crs(mut self, crs: impl Into<String>) -> Self {
        self.rows.crs = Some(crs.into());
        self
    }

    /// Reprojects the data to this CRS. A row that cannot be reprojected is invalid.
    pub fn to_crs(mut self, crs: impl Into<String>) -> Self {
        self.rows.to_crs = Some(crs.into());
        self
    }

    /// Adds every valid row to `builder`, and sets its CRS if the data has one. Returns the
    /// builder, ready to be finished, and a report of what was read.
    ///
    /// To cancel, give the builder a [flag](Builder::cancel_on). A repeated id is reported when the
    /// builder is finished.
    ///
    /// # Errors
    /// - Those of [`Layout::new`] and [`Layout::geometries`], if the columns are missing or unsuitable.
    /// - Those of [`AttributeReader::new`].
    /// - [`Error::ColumnType`] if the id column is not of numbers or text.
    /// - Those of [`RowFilter::apply`] and [`RowFilter::finish`], such as [`Error::BadRow`].
    /// - [`Error::Io`], or [`Error::Other`] with an [`ArrowError`], if the stream fails.
    /// - [`Error::Index`] or [`Error::Cancelled`] if the builder fails.
    pub fn add_to(self, mut builder: Builder) -> Result<(Builder, Report)> {
        let schema = self.batches.schema();
        let table = Field::new_struct("", schema.fields().clone(), false);
        let layout = Layout::new(&table.with_metadata(schema.metadata().clone()), &self.options)?;
        let mut filter = RowFilter::new(
            NAME,
            RowOptions { skip_invalid: self.options.skip_invalid, ..self.rows },
        );
        layout.declare_to(&mut filter)?;
        if let Some(name) = layout.id_name() {
            filter.keep_id_text(name, false);
        }
        let mut batches =
            self.batches.filter(|it| !it.as_ref().is_ok_and(|it| it.num_rows() == 0)).peekable();
        let sample =
            batches.peek().and_then(|it| it.as_ref().ok()).map_or(&[][..], |it| it.columns());
        let typed = AttributeReader::new(
            &self.attributes,
            schema.fields(),
            sample,
            &layout.reserved_columns(),
        )?;
        if !typed.attributes().is_empty() {
            builder = builder.attributes(typed.attributes().to_vec())?;
        }
        for batch in batches {
            let batch = batch.map_err(stream_error)?;
            for start in (0..batch.num_rows()).step_by(CHUNK_ROWS) {
                let chunk = batch.slice(start, CHUNK_ROWS.min(batch.num_rows() - start));
                add_chunk(&chunk.into(), &layout, &typed, &mut filter, &mut builder)?;
            }
        }
        filter.finish()?;
        let mut report =
            filter.report(schema.fields().iter().map(|it| it.name().clone()).collect());
        report.ids = layout.id_name().map_or(report.ids, |it| IdSource::Column(it.into()));
        (report.attributes, report.attribute_notes) =
            (typed.attributes().to_vec(), typed.warnings().to_vec());
        report.files[0].warnings.extend(check_crs(&filter.footprint()));
        if !report.fields.is_empty() {
            builder = builder.fields(&report.fields);
        }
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
    attributes: &AttributeReader,
    filter: &mut RowFilter,
    builder: &mut Builder,
) -> Result<()> {
    let geometries = layout.geometries(chunk)?;
    filter.declare_batch(chunk);
    let decode = |buffer: &mut Vec<u8>, position| geometries.row(position, buffer);
    let mut rows: Vec<GeometryRow> =
        (0..geometries.len()).into_par_iter().map_init(Vec::new, decode).collect();
    let ids = layout.ids(chunk)?.map(|column| filter.read_ids(column, &mut rows)).transpose()?;
    let values = attributes.read(chunk.columns(), &mut rows)?;
    let row_numbers = filter.apply(&mut rows)?;
    Ok(filter.add_to(builder, &ids.unwrap_or_else(|| row_numbers.collect()), &rows, &values)?)
}

fn stream_error(error: ArrowError) -> Error {
    match error {
        ArrowError::IoError(_, cause) => cause.into(),
        other => Error::other(other),
    }
}
