//! GeoParquet, Parquet's own geometry types, and plain Parquet with coordinates in its columns.
//!
//! `layout` finds the geometry in the file's schema. For each row group, `leaf` then reads only the
//! columns that are needed, and `types` or `native` interprets their values. One thread decodes the
//! columns, and WKB is parsed in parallel. Every call into the parquet crate goes through `guard`.

mod guard;
mod layout;
mod leaf;
mod native;
mod types;

use std::fs::File;
use std::path::Path;

use parquet::file::reader::{FileReader, RowGroupReader, SerializedFileReader};

use self::guard::{catch_panics, parquet_error};
use self::layout::Layout;
use self::leaf::Leaf;
use super::wkb::{UnparsedBatch, WkbWriter};
use super::{pipeline, text_geometry};
use crate::error::{IoContext, Locate, Result, malformed};
use crate::ingest::{BATCH_BYTES, BATCH_ROWS, Ingest, Projection, Row, feature_place};
use crate::location::Place;
use crate::message::Message;
use crate::rules::numbers::NumberParser;
use crate::table::Value;

/// Reads all the rows. Returns a description of the file for the summary.
pub(super) fn read(path: &Path, ingest: &mut Ingest<'_, '_>) -> Result<Message> {
    let file = File::open(path).context("cannot open")?;
    let file = catch_panics(|| SerializedFileReader::new(file).map_err(parquet_error))
        .map_err(|error| malformed!("not Parquet, or it is truncated or damaged: {error}"))?;
    let metadata = file.metadata().file_metadata();
    let layout = Layout::new(metadata, ingest.options)?;
    let projection = ingest.set_schema(&layout.schema)?;
    if let Some(warning) = layout.schema.warning(ingest.options) {
        ingest.warn(warning);
    }
    if let Some(crs) = &layout.crs {
        ingest.declare_crs(crs)?;
    }

    let mut consumed = 0;
    for group in 0..file.num_row_groups() {
        let group = catch_panics(|| file.get_row_group(group).map_err(parquet_error))?;
        let rows = u64::try_from(group.metadata().num_rows())
            .map_err(|error| malformed!("the file is damaged: {error}"))?;
        let mut decoder = catch_panics(|| GroupDecoder::new(&*group, &layout, &projection))?;
        // The number of rows in a batch is estimated from the average size of a row.
        let bytes = group.metadata().total_byte_size().max(1) as f64;
        let batch_rows =
            ((rows as f64 * BATCH_BYTES as f64 / bytes) as u64).clamp(1, BATCH_ROWS as u64);
        let (mut decoded, end) = (consumed, consumed + rows);
        let next = || {
            let (first, length) = (decoded, (end - decoded).min(batch_rows));
            decoded += length;
            let chunk = (length > 0).then(|| catch_panics(|| decoder.next(first, length as usize)));
            chunk.transpose().at(Place::FromFeature(first))
        };
        pipeline::run(false, next, UnparsedBatch::parse, |chunk, parsed| {
            consumed += chunk.batch.rows.len() as u64;
            ingest.monitor.set_fraction(consumed as f64 / metadata.num_rows() as f64);
            ingest.batch(chunk.complete(parsed), &feature_place)
        })?;
    }
    Ok(layout.description.into())
}

/// Decodes the rows of one row group.
struct GroupDecoder<'a> {
    layout: &'a Layout,
    projection: &'a Projection,
    /// A reader for each column of the schema, or `None` for a column that is not needed.
    columns: Vec<Option<Leaf>>,
    /// The readers of the coordinates, if the geometry has a native encoding.
    coordinates: Vec<Leaf>,
}

impl<'a> GroupDecoder<'a> {
    fn new(
        group: &dyn RowGroupReader,
        layout: &'a Layout,
        projection: &'a Projection,
    ) -> Result<Self> {
        let is_needed =
            |column| projection.contains(column) || layout.schema.geometry.contains(&column);
        let columns =
            layout.leaves.iter().enumerate().map(|(column, &leaf)| {
                is_needed(column).then(|| Leaf::new(group, leaf)).transpose()
            });
        let coordinates =
            layout.native.iter().flat_map(|it| &it.leaves).map(|&leaf| Leaf::new(group, leaf));
        Ok(Self {
            layout,
            projection,
            columns: columns.collect::<Result<_>>()?,
            coordinates: coordinates.collect::<Result<_>>()?,
        })
    }

    /// Decodes the next `length` rows. `first` is the number of the first of them in the file.
    fn next(&mut self, first: u64, length: usize) -> Result<UnparsedBatch> {
        let mut leaves = self.columns.iter_mut().flatten().chain(&mut self.coordinates);
        leaves.try_for_each(|leaf| leaf.read(length))?;
        let (mut chunk, mut wkb) = (UnparsedBatch::default(), WkbWriter::default());
        let mut native =
            self.layout.native.as_ref().map(|it| it.cursor(&self.coordinates)).transpose()?;
        let shape_column = match self.layout.schema.geometry[..] {
            [only] => self.columns[only].as_ref(),
            _ => None,
        };
        for row in 0..length {
            let geometry = match (&mut native, shape_column.and_then(|leaf| leaf.binary(row))) {
                (Some(native), _) => native.next(&mut wkb),
                (None, Some(bytes)) => chunk.defer(bytes),
                (None, None) => self.geometry_from_values(row),
            };
            let value = |column: usize| self.columns[column].as_ref()?.value(row);
            chunk.batch.push(geometry, first + row as u64, self.projection, value);
        }
        Ok(chunk)
    }

    /// Returns a row's geometry from columns of numbers or text. pandas writes a missing coordinate
    /// as NaN, so a row whose coordinates are NaN has no geometry.
    fn geometry_from_values(&self, row: usize) -> Row {
        let geometry = &self.layout.schema.geometry;
        // A point's xmax and ymax are in the columns of its xmin and ymin.
        let leaf = |at: usize| self.columns[geometry[at % geometry.len()]].as_ref();
        if let [Some(xmin), Some(ymin), Some(xmax), Some(ymax)] =
            [0, 1, 2, 3].map(|at| leaf(at)?.double(row))
        {
            let is_missing = xmin.is_nan() && ymin.is_nan();
            return if is_missing { Row::NoGeometry } else { Row::BBox([xmin, ymin, xmax, ymax]) };
        }
        // Values of any other type are parsed from their text, as they would be in CSV.
        let text = |at| leaf(at)?.value(row).map(Value::into_text);
        let cells: Vec<_> = (0..geometry.len()).map(|at| text(at).unwrap_or_default()).collect();
        if cells.iter().all(|cell| cell == "NaN") {
            return Row::NoGeometry;
        }
        let numbers = &mut NumberParser::new(b',', false);
        text_geometry::parse_row(&self.layout.schema, |at| cells[at].as_bytes(), numbers)
    }
}
