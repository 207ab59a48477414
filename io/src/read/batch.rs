//! Reading batches of geometries with their attributes and kept columns.

use std::borrow::Cow;
use std::sync::Arc;

use twolayer::{Attribute, Builder};

use super::feature::encode_payload;
use super::reader::Reader;
use crate::error::Result;
use crate::geometry::{Geometries, OwnedGeometry};
use crate::ingest::{BatchLayout, RawColumns, Rejection, Sink, ValidRows};
use crate::report::Report;
use crate::table::{Column, Value};

/// Consecutive valid rows of one input. It is never empty.
///
/// The values of the kept columns stay as they were decoded, until [`text`](Self::text) asks for
/// them.
#[derive(Debug)]
pub struct Batch {
    /// The id of each row.
    pub ids: Vec<u64>,
    /// The geometry of each row.
    pub geometries: Geometries,
    /// A column for each of the [`attributes`](Self::attributes), with a value for each row.
    pub values: Vec<twolayer::Column>,
    /// The coordinate reference system, as far as it is known by this batch. The final one is
    /// [`Report::crs`].
    pub crs: Option<String>,
    /// The default of the file's format, if these rows are in it unless the file names another
    /// later. For GeoJSON in degrees, that is WGS 84.
    pub default_crs: Option<String>,
    /// Whether the ids are row numbers because the default id column is unusable.
    pub(crate) is_renumbered: bool,
    attributes: Arc<[Attribute]>,
    fields: Vec<String>,
    /// The number of rows, which stays known if the caller takes the ids and the geometries.
    length: usize,
    /// The columns as they were decoded, and the position in them of each row of this batch.
    source_columns: Vec<Column>,
    source_rows: Vec<usize>,
}

impl Batch {
    /// Returns the [attributes](Reader::attributes), which are the same in every batch of a read.
    pub fn attributes(&self) -> &[Attribute] {
        &self.attributes
    }

    /// Returns the names of the kept columns. A later batch can have more, after these, if a later
    /// file or GeoJSON feature introduces them.
    pub fn fields(&self) -> &[String] {
        &self.fields
    }

    /// Returns the memory that the kept columns take, in bytes.
    pub(crate) fn value_bytes(&self) -> usize {
        let columns = self.source_columns.iter().map(Column::memory_bytes);
        columns.sum::<usize>() + size_of_val(&self.source_rows[..])
    }

    /// Returns a copy of the kept columns at these rows, with no ids, geometries or attributes.
    pub(crate) fn take_values(&self, rows: &[usize]) -> Self {
        let sources = || rows.iter().map(|&row| self.source_rows[row]);
        Self {
            ids: Vec::new(),
            geometries: Geometries::default(),
            values: Vec::new(),
            attributes: Arc::default(),
            crs: None,
            default_crs: None,
            is_renumbered: self.is_renumbered,
            fields: self.fields.clone(),
            length: rows.len(),
            source_columns: self.source_columns.iter().map(|it| it.take(sources())).collect(),
            source_rows: (0..rows.len()).collect(),
        }
    }

    /// Adds the rows to a builder that has the batch's attributes.
    pub(super) fn add_to(&self, builder: &mut Builder) -> twolayer::Result<()> {
        let (mut buffer, mut scratch) = (Vec::new(), String::new());
        let encode = |&row: &usize| {
            encode_payload(&self.source_columns, row, &mut buffer, &mut scratch).to_vec()
        };
        let rows = if self.source_columns.is_empty() { &[] } else { &self.source_rows[..] };
        let payloads = Vec::from_iter(rows.iter().map(encode));
        let object = |row: usize, geometry| {
            (self.ids[row], geometry, payloads.get(row).map_or(&[][..], |it| it))
        };
        match &self.geometries {
            Geometries::Rects(rects) => builder.add_all(
                rects.iter().enumerate().map(|(row, &it)| object(row, it.into())),
                &self.values,
            ),
            Geometries::Shapes(shapes) => builder.add_all(
                shapes.iter().enumerate().map(|(row, it)| object(row, it.into())),
                &self.values,
            ),
        }
    }

    /// Returns a kept value as the text that a field of an index would store.
    ///
    /// This keeps the file's own spelling where it has one: the JSON number `1.50` stays `1.50`.
    /// It returns `None` if the value is null, or if
    /// there is no such column or row.
    pub fn text(&self, column: usize, row: usize) -> Option<Cow<'_, str>> {
        // Looking up a row costs a cache miss, and is needless unless some row was skipped.
        let is_same_row = row < self.length && self.source_rows.last() == Some(&(self.length - 1));
        let row = if is_same_row { row } else { *self.source_rows.get(row)? };
        self.source_columns.get(column)?.get(row).map(Value::into_text)
    }
}

impl Reader<'_> {
    /// Calls `callback` with each batch of valid rows, in order, on the calling thread.
    ///
    /// Choose the columns with [`attributes`](Self::attributes) or [`keep`](Self::keep). Memory use
    /// does not grow with the size of the input.
    ///
    /// The ids are final, and follow the rules of [`with_id_fallback`](Self::with_id_fallback). For
    /// that, an id column is read and checked before the first batch, in at most 32 MiB and then in
    /// the [temporary folder](Self::temporary_folder). Whole rows are read for the check only if
    /// the column has a fault. GeoJSON that is being [reprojected](Self::to_crs) is also read
    /// twice, unless it names its CRS at its start. A pipe is copied, so that it can be read again.
    /// None of this is done while [`streaming`](Self::streaming).
    ///
    /// # Errors
    /// Those listed for [`Reader`], and any that `callback` returns. A box that is infinite or
    /// wraps is a bad row. Batches from before a bad row have been delivered by then.
    ///
    /// ```
    /// use twolayer::Value;
    /// use twolayer_io::Reader;
    ///
    /// # let path = "../tools/tests/fixtures/plots.parquet";
    /// Reader::open(path)?.attributes(["size".parse()?]).for_each_batch(|batch| {
    ///     assert_eq!(batch.ids, [7, 9]);
    ///     assert!(batch.values[0].iter().eq([Value::Float(-1.5), Value::Float(2.25)]));
    ///     Ok(())
    /// })?;
    /// # Ok::<(), twolayer_io::Error>(())
    /// ```
    pub fn for_each_batch(&mut self, callback: impl FnMut(Batch) -> Result<()>) -> Result<Report> {
        self.run_settled(&mut BatchSink::new(callback))
    }
}

/// Collects the valid rows of each raw batch, and passes them to a callback as a [`Batch`].
pub(super) struct BatchSink<F> {
    callback: F,
    valid: ValidRows,
}

impl<F: FnMut(Batch) -> Result<()>> BatchSink<F> {
    pub fn new(callback: F) -> Self {
        Self { callback, valid: ValidRows::default() }
    }
}

impl<F: FnMut(Batch) -> Result<()>> Sink for BatchSink<F> {
    fn row(
        &mut self,
        id: u64,
        geometry: OwnedGeometry,
        _: &RawColumns,
        row: usize,
    ) -> Result<(), Rejection> {
        self.valid.geometries.push(geometry)?;
        self.valid.ids.push(id);
        self.valid.positions.push(row);
        Ok(())
    }

    fn valid_rows(&mut self) -> Option<&mut ValidRows> {
        Some(&mut self.valid)
    }

    fn end_batch(&mut self, columns: RawColumns, layout: BatchLayout<'_>) -> Result<()> {
        let ValidRows { ids, geometries, positions } = std::mem::take(&mut self.valid);
        if ids.is_empty() {
            return Ok(());
        }
        (self.callback)(Batch {
            length: ids.len(),
            values: columns.attributes.into_columns(ids.len(), &positions),
            attributes: layout.attributes.clone(),
            ids,
            geometries,
            crs: layout.crs.map(str::to_owned),
            default_crs: layout.default_crs.map(str::to_owned),
            is_renumbered: layout.is_renumbered,
            fields: layout.names.to_vec(),
            source_columns: columns.fields,
            source_rows: positions,
        })
    }
}
