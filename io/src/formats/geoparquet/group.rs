//! Decoding the rows of one row group, a batch at a time.

use std::ops::Range;

use parquet::file::reader::RowGroupReader;

use super::layout::Layout;
use super::leaf::Leaf;
use crate::error::{Result, malformed};
use crate::formats::text_geometry;
use crate::formats::wkb::{UnparsedBatch, WkbWriter};
use crate::ingest::{BATCH_BYTES, BATCH_ROWS, Projection, Row};
use crate::rules::numbers::NumberParser;
use crate::table::Value;

/// A batch is cut short once its values take this many bytes. The size of a row is estimated from
/// the encoded file, but a dictionary can give one large value to every row.
const MAX_BATCH_BYTES: usize = 16 * BATCH_BYTES;

pub struct GroupDecoder<'a> {
    layout: &'a Layout,
    projection: &'a Projection,
    /// A reader for each stored column of the schema, or `None` for a column that is not needed.
    columns: Vec<Option<Leaf>>,
    /// The readers of the coordinates, if the geometry has a native encoding.
    coordinates: Vec<Leaf>,
    /// How many rows the readers read at once.
    rows_per_read: u64,
    /// The numbers in the file of the rows that have not been returned yet.
    remaining: Range<u64>,
    /// The positions of those rows among the rows that were read last.
    buffered: Range<usize>,
    /// The position of the first of those rows among the entries of `coordinates`.
    next_entry: usize,
}

impl<'a> GroupDecoder<'a> {
    /// `first_row` is the number in the file of the group's first row.
    pub fn new(
        group: &dyn RowGroupReader,
        first_row: u64,
        layout: &'a Layout,
        projection: &'a Projection,
    ) -> Result<Self> {
        let rows = u64::try_from(group.metadata().num_rows())
            .map_err(|_| malformed!("a row group has a negative size; the file is damaged"))?;
        let bytes_per_row = group.metadata().total_byte_size().max(1) as f64 / rows as f64;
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
            rows_per_read: ((BATCH_BYTES as f64 / bytes_per_row) as u64)
                .clamp(1, BATCH_ROWS as u64),
            remaining: first_row..first_row + rows,
            buffered: 0..0,
            next_entry: 0,
        })
    }

    /// Returns the number in the file of the row that the next batch starts with.
    pub fn next_row(&self) -> u64 {
        self.remaining.start
    }

    /// Decodes the next batch, or returns `None` at the end of the group.
    pub fn next(&mut self) -> Result<Option<UnparsedBatch>> {
        if self.remaining.is_empty() {
            return Ok(None);
        }
        if self.buffered.is_empty() {
            let length =
                (self.remaining.end - self.remaining.start).min(self.rows_per_read) as usize;
            let mut leaves = self.columns.iter_mut().flatten().chain(&mut self.coordinates);
            leaves.try_for_each(|leaf| leaf.read(length))?;
            (self.buffered, self.next_entry) = (0..length, 0);
        }
        let rows = self.buffered.start..self.batch_end();
        let (mut chunk, mut wkb) = (UnparsedBatch::default(), WkbWriter::default());
        let native = self.layout.native.as_ref();
        let mut native =
            native.map(|it| it.cursor(&self.coordinates, self.next_entry)).transpose()?;
        let shape_column = match self.layout.schema.geometry[..] {
            [only] => self.columns[only].as_ref(),
            _ => None,
        };
        for (row, number) in rows.clone().zip(self.remaining.clone()) {
            let geometry = match (&mut native, shape_column.and_then(|leaf| leaf.binary(row))) {
                (Some(native), _) => native.next(&mut wkb),
                (None, Some(bytes)) => chunk.defer(bytes),
                (None, None) => self.geometry_from_values(row),
            };
            chunk.batch.push(geometry, number, self.projection, |column| self.value(column, row));
        }
        self.next_entry = native.map_or(0, |cursor| cursor.entry);
        self.remaining.start += rows.len() as u64;
        self.buffered.start = rows.end;
        Ok(Some(chunk))
    }

    /// Returns the position after the last of the buffered rows that fit in one batch.
    fn batch_end(&self) -> usize {
        let (leaves, mut rows) = (self.columns.iter().flatten(), self.buffered.clone());
        if leaves.clone().map(Leaf::total_bytes).sum::<usize>() <= MAX_BATCH_BYTES {
            return rows.end;
        }
        let mut bytes = 0;
        let last = rows.find(|&row| {
            bytes += leaves.clone().map(|leaf| leaf.bytes(row)).sum::<usize>();
            bytes > MAX_BATCH_BYTES
        });
        last.map_or(rows.end, |row| row + 1)
    }

    #[inline]
    fn value(&self, column: usize, row: usize) -> Option<Value<'_>> {
        match self.columns.get(column) {
            Some(leaf) => leaf.as_ref()?.value(row),
            None => {
                let constant = self.layout.constants[column - self.columns.len()].as_deref();
                constant.map(|text| Value::Text(text.into()))
            }
        }
    }

    /// Returns a row's geometry from columns of numbers or text. pandas writes a missing coordinate
    /// as NaN, so a row whose coordinates are NaN has no geometry.
    fn geometry_from_values(&self, row: usize) -> Row {
        let (schema, geometry) = (&self.layout.schema, &self.layout.schema.geometry);
        // A point's xmax and ymax are in the columns of its xmin and ymin.
        let float = |at: usize| self.columns[geometry[at % geometry.len()]].as_ref()?.float(row);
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
        let value = |at| float(at).map(Value::Float64).or_else(|| self.value(geometry[at], row));
        let text = |at| value(at).map(Value::into_text).unwrap_or_default();
        let cells: Vec<_> = (0..geometry.len()).map(text).collect();
        if cells.iter().all(|cell| cell == "NaN") {
            return Row::NoGeometry;
        }
        let numbers = &mut NumberParser::new(b',', false);
        text_geometry::parse_row(schema, |at| cells[at].as_bytes(), numbers)
    }
}
