//! Interpreting a chunk of a row group as a batch of rows. Any thread can do this.

use std::ops::Range;
use std::sync::Arc;

use super::entries::Entries;
use super::layout::Layout;
use super::native::NativeEncoding;
use super::needs::Needs;
use super::wkb_values::WkbRows;
use crate::error::Result;
use crate::formats::text_geometry;
use crate::formats::wkb::WkbWriter;
use crate::ingest::{Projection, RawBatch, Row, Rows};
use crate::rules::numbers::NumberParser;
use crate::table::Value;

/// The entries of some rows, in each column that the parquet crate decodes.
#[derive(Default)]
pub struct Columns {
    /// Each stored column of the schema, or `None` for one whose values are not needed.
    pub stored: Vec<Option<Entries>>,
    /// The coordinates, if the geometry has a native encoding.
    pub coordinates: Vec<Entries>,
}

/// Consecutive rows of one row group.
pub struct Chunk {
    /// The number in the file of the first row.
    pub first_number: u64,
    pub columns: Arc<Columns>,
    /// The positions of the rows in `columns`, which the neighbouring chunks may share.
    pub rows: Range<usize>,
    /// The geometries, if they are WKB.
    pub wkb: Option<WkbRows>,
}

impl Chunk {
    /// Returns whether parsing only widens points to boxes and copies numbers. That takes less time
    /// than fetching the result from another thread's cache would.
    pub fn is_light(&self, needs: &Needs) -> bool {
        needs.is_narrow && self.wkb.as_ref().is_some_and(WkbRows::are_points)
    }

    pub fn parse(&self, layout: &Layout, projection: &Projection) -> Result<RawBatch> {
        let rows = match (&self.wkb, &layout.native) {
            _ if projection.is_only_ids => Rows::default(),
            (Some(wkb), _) => wkb.parse(),
            (None, Some(native)) => self.native_rows(native)?,
            (None, None) => self.rows_from_values(layout),
        };
        let mut batch = RawBatch::new(rows, self.first_number);
        let ids = projection.id.and_then(|column| self.stored(column)?.ids(self.rows.clone()));
        let value = |row, column| self.value(layout, column, self.rows.start + row);
        let whole = |column, kind: &_| self.stored(column)?.column(self.rows.clone(), kind);
        batch.add_values(self.rows.len(), ids, projection, value);
        batch.add_attributes(self.rows.len(), projection, whole, value);
        Ok(batch)
    }

    fn native_rows(&self, native: &NativeEncoding) -> Result<Rows> {
        let (leaves, mut writer) = (&self.columns.coordinates, WkbWriter::default());
        let mut cursor = native.cursor(leaves, self.rows.start)?;
        Ok(match &leaves[..] {
            [x, y] if native.is_point() => self.boxes_or([x, y, x, y], |row| {
                cursor.entry = row;
                cursor.next(&mut writer)
            }),
            _ => self.rows.clone().map(|_| cursor.next(&mut writer)).collect(),
        })
    }

    fn rows_from_values(&self, layout: &Layout) -> Rows {
        let geometry = &layout.schema.geometry;
        // A point's xmax and ymax are in the columns of its xmin and ymin.
        match [0, 1, 2, 3].map(|at| self.stored(geometry[at % geometry.len()])) {
            [Some(xmin), Some(ymin), Some(xmax), Some(ymax)] if geometry.len() > 1 => {
                self.boxes_or([xmin, ymin, xmax, ymax], |row| self.row_from_values(layout, row))
            }
            _ => self.rows.clone().map(|row| self.row_from_values(layout, row)).collect(),
        }
    }

    /// Returns the boxes that these columns of floats give. A row that gives none, or one that an
    /// index cannot store, is left to `other`.
    fn boxes_or(&self, sides: [&Entries; 4], other: impl FnMut(usize) -> Row) -> Rows {
        let [xmin, ymin, xmax, ymax] = sides;
        let bbox =
            |row| Some([xmin.float(row)?, ymin.float(row)?, xmax.float(row)?, ymax.float(row)?]);
        Rows::of_boxes(self.rows.clone(), bbox, other)
    }

    /// Returns a row's geometry from columns of numbers or text. pandas writes a missing coordinate
    /// as NaN, so a row whose coordinates are NaN has no geometry.
    fn row_from_values(&self, layout: &Layout, row: usize) -> Row {
        let (schema, geometry) = (&layout.schema, &layout.schema.geometry);
        let float = |at: usize| self.stored(geometry[at % geometry.len()])?.float(row);
        if geometry.len() > 1
            && let [Some(xmin), Some(ymin), Some(xmax), Some(ymax)] = [0, 1, 2, 3].map(float)
        {
            let bbox = [xmin, ymin, xmax, ymax];
            // GeoArrow writes the box of an empty geometry as a range from infinity to −infinity.
            let is_empty = bbox[0] == f64::INFINITY && bbox[2] == f64::NEG_INFINITY;
            let is_missing = xmin.is_nan() && ymin.is_nan();
            return if is_missing || is_empty { Row::NoGeometry } else { Row::BBox(bbox) };
        }
        // Values of any other type are parsed from their text, as they would be in CSV. A float
        // beside them is widened first, because its shortest text may be another double.
        let value =
            |at| float(at).map(Value::Float64).or_else(|| self.value(layout, geometry[at], row));
        let text = |at| value(at).map(Value::into_text).unwrap_or_default();
        let cells: Vec<_> = (0..geometry.len()).map(text).collect();
        if cells.iter().all(|cell| cell == "NaN") {
            return Row::NoGeometry;
        }
        let numbers = &mut NumberParser::new(b',', false);
        text_geometry::parse_row(schema, |at| cells[at].as_bytes(), numbers)
    }

    fn stored(&self, column: usize) -> Option<&Entries> {
        self.columns.stored.get(column)?.as_ref()
    }

    #[inline]
    fn value<'a>(&'a self, layout: &'a Layout, column: usize, row: usize) -> Option<Value<'a>> {
        match self.columns.stored.get(column) {
            Some(entries) => entries.as_ref()?.value(row),
            None => layout.schema.constant(column)?.map(|text| Value::Text(text.into())),
        }
    }
}
