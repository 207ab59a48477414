//! Turns rows in memory into the batches that a join takes.

use std::fmt;
use std::sync::Arc;

use arrow_array::{
    Array, ArrayRef, LargeBinaryArray, LargeStringArray, RecordBatch, RecordBatchOptions,
    UInt64Array,
};
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef};
use arrow_select::take::{TakeOptions, take};

use super::bytes::{OUTSIDE_THE_COLUMN, byte_reader, is_text};
use super::cells::Cells;
use super::{GeometryRow, RowFilter};
use crate::error::{Error, Result};
use crate::ingest::CancelFlag;
use crate::join::SourceBatch;
use crate::read::RepeatFinder;
use crate::report::Report;

/// Does the work of a [`BatchSource`](crate::join::BatchSource) for one reading of rows in memory.
///
/// It leaves out the rows that have no geometry, checks that no id is repeated, and unpacks the
/// columns that are dictionaries or runs.
///
/// ```
/// use twolayer_io::arrow::{GeometryRow, JoinRows, RowFilter};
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

/// Copies some rows of a column to an array that has been validated, and that is not encoded.
fn unpack((name, array): &(String, ArrayRef), rows: &[u64]) -> Result<ArrayRef> {
    let cells = Cells::new(array);
    let positions = rows.iter().map(|&row| cells.position(row as usize));
    let unpacked = copy(cells.values, positions);
    unpacked.map_err(|cause| Error::malformed(format!("the column {name}: {cause}")))
}

fn copy(
    values: &dyn Array,
    positions: impl Iterator<Item = Option<usize>>,
) -> Result<ArrayRef, ArrowError> {
    let has_fixed_size =
        matches!(values.data_type(), DataType::Null | DataType::FixedSizeBinary(_));
    let Some(bytes) = byte_reader(values).filter(|_| !has_fixed_size) else {
        values.to_data().validate_full()?;
        let positions = UInt64Array::from_iter(positions.map(|it| Some(it? as u64)));
        return take(values, &positions, Some(TakeOptions { check_bounds: true }));
    };
    // Arrow would validate the whole of a large array's text again for each slice of it.
    let read = |at| bytes(at).ok_or_else(|| ArrowError::ParseError(OUTSIDE_THE_COLUMN.into()));
    let binary: LargeBinaryArray =
        positions.map(|it| it.map(read).transpose()).collect::<Result<_, _>>()?;
    Ok(match is_text(values) {
        true => Arc::new(LargeStringArray::try_from_binary(binary)?),
        false => Arc::new(binary),
    })
}
