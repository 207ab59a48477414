//! Turns rows in memory into the batches that a join takes.

use std::fmt;
use std::sync::Arc;

use arrow_array::{Array, ArrayRef, RecordBatch, RecordBatchOptions};
use arrow_schema::{Field, Schema, SchemaRef};

use super::input::SourceBatch;
use crate::arrow::{GeometryRow, RowFilter, unpack};
use crate::error::{Error, Result};
use crate::ingest::CancelFlag;
use crate::read::RepeatFinder;
use crate::report::Report;

/// Does the work of a [`BatchSource`](super::BatchSource) for one reading of rows in memory.
///
/// It leaves out the rows that have no geometry, checks that no id is repeated, and unpacks the
/// columns that are dictionaries or runs.
///
/// ```
/// use twolayer_io::arrow::{GeometryRow, RowFilter};
/// use twolayer_io::join::JoinRows;
///
/// let mut filter = RowFilter::new("the stops", Default::default());
/// let mut side = JoinRows::new(&[])?;
/// let rows = vec![GeometryRow::Missing, GeometryRow::BBox([1.0; 4])];
/// assert_eq!(side.batch(&mut filter, rows, None, &[])?.ids, [1]);
/// assert_eq!(side.finish(&filter, Vec::new())?.objects, 1);
/// # Ok::<(), twolayer_io::Error>(())
/// ```
pub struct JoinRows {
    schema: SchemaRef,
    /// The ids so far, if they come from a column.
    repeats: Option<RepeatFinder>,
}

impl JoinRows {
    /// Starts a reading. `columns` has the name and an empty array of each column to keep.
    ///
    /// # Errors
    /// [`Error::Malformed`] if an array breaks the rules of Arrow's format.
    pub fn new(columns: &[(String, ArrayRef)]) -> Result<Self> {
        let field = |column: &(String, ArrayRef)| {
            Ok(Field::new(&column.0, unpack(column, &[])?.data_type().clone(), true))
        };
        let fields = columns.iter().map(field).collect::<Result<Vec<_>>>()?;
        Ok(Self { schema: Arc::new(Schema::new(fields)), repeats: None })
    }

    /// Returns the schema of the batches' columns.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// Applies `filter` to the next rows, and returns those that have a geometry. Without `ids`,
    /// the rows are numbered. `ids` and each of `columns` must have a value for every row.
    ///
    /// # Errors
    /// Those of [`RowFilter::apply`] and [`new`](Self::new), and [`Error::Io`] if there are so many
    /// ids that they need a temporary file, and it cannot be written.
    pub fn batch(
        &mut self,
        filter: &mut RowFilter,
        mut rows: Vec<GeometryRow>,
        ids: Option<&[u64]>,
        columns: &[(String, ArrayRef)],
    ) -> Result<SourceBatch> {
        let lengths = columns.iter().map(|(_, array)| array.len());
        if lengths.chain(ids.map(<[u64]>::len)).any(|length| length != rows.len()) {
            return Err(Error::malformed("the columns of a batch differ in length"));
        }
        let numbers = filter.apply(&mut rows)?;
        let (geometries, positions) = GeometryRow::gather(rows);
        let positions = positions.unwrap_or_else(|| (0..geometries.len() as u64).collect());
        let id_of =
            |&position: &u64| ids.map_or(numbers.start + position, |it| it[position as usize]);
        let kept_ids = Vec::from_iter(positions.iter().map(id_of));
        if ids.is_some() {
            self.repeats
                .get_or_insert_with(|| RepeatFinder::new(Default::default()))
                .add(&kept_ids)?;
        }
        let arrays = columns.iter().map(|it| unpack(it, &positions)).collect::<Result<_>>()?;
        let options = RecordBatchOptions::new().with_row_count(Some(positions.len()));
        let columns = RecordBatch::try_new_with_options(self.schema(), arrays, &options);
        let (columns, crs) = (columns.map_err(Error::other)?, filter.crs().map(str::to_owned));
        Ok(SourceBatch { ids: kept_ids, geometries, columns, crs })
    }

    /// Ends the reading, and describes the data, all of whose columns are called `names`.
    ///
    /// # Errors
    /// [`Error::RepeatedId`], and those of [`RowFilter::finish`].
    pub fn finish(self, filter: &RowFilter, names: Vec<String>) -> Result<Report> {
        filter.finish()?;
        let repeat = self.repeats.map(|it| it.finish(&CancelFlag::default())).transpose()?;
        repeat
            .flatten()
            .map_or_else(|| Ok(filter.report(names)), |id| Err(Error::RepeatedId { id }))
    }
}

impl fmt::Debug for JoinRows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JoinRows").field("schema", &self.schema).finish_non_exhaustive()
    }
}
