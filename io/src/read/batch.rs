//! Reading batches of geometries with typed Arrow columns.

use std::borrow::Cow;
use std::sync::Arc;

use arrow_array::{RecordBatch, RecordBatchOptions};
use arrow_schema::{Field, Schema};

use super::reader::Reader;
use crate::error::{Error, Result};
use crate::geometry::OwnedGeometry;
use crate::ingest::{BatchLayout, Rejection, Settings, Sink};
use crate::report::Report;
use crate::table::{Column, Value, to_array};

/// Consecutive valid rows of one input. It is never empty.
///
/// # Column types
///
/// | Format | Types |
/// |---|---|
/// | CSV | `Utf8` |
/// | GeoParquet | `Boolean`, `Int64`, `UInt64`, `Float32`, `Float64`, `Decimal128`, `Date32`, `Time32`, `Time64`, `Timestamp`, `Utf8` (also for UUIDs), `Binary` |
/// | GeoPackage, FlatGeobuf | `Boolean`, `Int64`, `UInt64`, `Float32`, `Float64`, `Date32`, `Timestamp`, `Utf8`, `Binary` |
/// | Shapefile | `Boolean`, `Int64`, `Float64`, `Date32`, `Utf8` |
/// | GeoJSON | Inferred from the batch: `Boolean`, `Int64`, `UInt64`, `Float64`, `Utf8` (also for arrays and objects), or `Null` |
///
/// Narrower integers are widened to `Int64`. No value is dropped to fit a type: if a batch has a
/// value that does not fit the declared type, as SQLite allows, that batch's column gets a type
/// that all its values fit, which is `Utf8` as a last resort. A column of more than 2 GiB is
/// `LargeUtf8` or `LargeBinary`.
///
/// Types can therefore differ between batches. A later batch can also have more columns, after the
/// earlier ones, if a later file or GeoJSON feature introduces them.
#[derive(Debug)]
pub struct Batch {
    /// The id of each row.
    pub ids: Vec<u64>,
    /// The geometry of each row.
    pub geometries: Vec<OwnedGeometry>,
    /// The kept columns, with one row for each geometry. It has no columns if none is kept.
    pub columns: RecordBatch,
    /// The coordinate reference system, as far as it is known by this batch. GeoJSON that declares
    /// none gets its default only in the final [`Report::crs`].
    pub crs: Option<String>,
    /// The columns as they were decoded, and the position in them of each row of this batch.
    source_columns: Vec<Column>,
    source_rows: Vec<usize>,
}

impl Batch {
    /// Returns a value as the text that a field of an index would store.
    ///
    /// This keeps the file's own spelling where it has one: the JSON number `1.50` is `1.5` in
    /// [`columns`](Self::columns), but `1.50` here. It returns `None` if the value is null, or if
    /// there is no such column or row.
    pub fn text(&self, column: usize, row: usize) -> Option<Cow<'_, str>> {
        self.source_columns.get(column)?.get(*self.source_rows.get(row)?).map(Value::into_text)
    }
}

impl Reader<'_> {
    /// Calls `callback` with each batch of valid rows, in order, on the calling thread.
    ///
    /// Choose the columns with [`keep`](Self::keep) or [`keep_all`](Self::keep_all). Memory use
    /// does not grow with the size of the input.
    ///
    /// The ids are row numbers unless [`ReadOptions::id`](crate::ReadOptions::id) names a column. A
    /// column that is merely called `id` is an ordinary column here, because only the end of the
    /// input shows whether all its values are valid ids.
    ///
    /// # Errors
    /// Those listed for [`Reader`], and any that `callback` returns.
    ///
    /// ```
    /// use twolayer_io::Reader;
    /// use twolayer_io::arrow_array::{cast::AsArray, types::Float64Type};
    ///
    /// # let path = "../tools/tests/fixtures/plots.parquet";
    /// let mut total = 0.0;
    /// Reader::open(path)?.keep(["size"]).for_each_batch(|batch| {
    ///     total += batch.columns["size"].as_primitive::<Float64Type>().iter().flatten().sum::<f64>();
    ///     Ok(())
    /// })?;
    /// assert_eq!(total, 0.75);
    /// # Ok::<(), twolayer_io::Error>(())
    /// ```
    pub fn for_each_batch(&mut self, callback: impl FnMut(Batch) -> Result<()>) -> Result<Report> {
        let settings = Settings { no_default_id_column: true, ..self.settings.clone() };
        self.run(&settings, &mut BatchSink { callback, valid: ValidRows::default() })
    }
}

/// Collects the valid rows of each raw batch, and passes them to a callback as a [`Batch`].
struct BatchSink<F> {
    callback: F,
    valid: ValidRows,
}

#[derive(Default)]
struct ValidRows {
    ids: Vec<u64>,
    geometries: Vec<OwnedGeometry>,
    /// The position of each row in the raw batch.
    rows: Vec<usize>,
}

impl<F: FnMut(Batch) -> Result<()>> Sink for BatchSink<F> {
    fn row(
        &mut self,
        id: u64,
        geometry: OwnedGeometry,
        _: &[Column],
        row: usize,
    ) -> Result<(), Rejection> {
        self.valid.ids.push(id);
        self.valid.geometries.push(geometry);
        self.valid.rows.push(row);
        Ok(())
    }

    fn end_batch(&mut self, columns: Vec<Column>, layout: BatchLayout<'_>) -> Result<()> {
        match std::mem::take(&mut self.valid) {
            valid if valid.rows.is_empty() => Ok(()),
            valid => (self.callback)(valid.into_batch(columns, layout)?),
        }
    }
}

impl ValidRows {
    fn into_batch(self, source_columns: Vec<Column>, layout: BatchLayout<'_>) -> Result<Batch> {
        let Self { ids, geometries, rows } = self;
        let typed = source_columns.iter().zip(layout.types);
        let arrays: Vec<_> = typed.map(|(it, declared)| to_array(it, &rows, declared)).collect();
        let named = layout.names.iter().zip(&arrays);
        let fields = named.map(|(name, array)| Field::new(name, array.data_type().clone(), true));
        let schema = Arc::new(Schema::new(Vec::from_iter(fields)));
        let options = RecordBatchOptions::new().with_row_count(Some(rows.len()));
        let columns =
            RecordBatch::try_new_with_options(schema, arrays, &options).map_err(Error::other)?;
        let crs = layout.crs.map(str::to_owned);
        Ok(Batch { ids, geometries, columns, crs, source_columns, source_rows: rows })
    }
}
