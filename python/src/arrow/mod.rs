//! Exchanges Arrow data with any Python library.
//!
//! `ffi` takes the arrays out of the Python capsules, and `schema` converts their types.
//! `twolayer_io::arrow` chooses the columns and decodes them, for an [`ArrowReader`]. In the other
//! direction, `export` makes capsules of record batches. `values` has the columns of either.

mod export;
mod ffi;
mod schema;
mod values;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, new_empty_array};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use twolayer_io::ReadOptions;
use twolayer_io::arrow::Layout;

pub use self::export::{Batch, export};
use self::ffi::Arrays;
pub use self::values::Values;
use crate::column::Column;
use crate::error::Outcome;
use crate::filter::RowFilter;
use crate::rules::geometry_columns;

/// The result of `__arrow_c_stream__`, or of `__arrow_c_array__`.
#[derive(FromPyObject)]
enum Capsules<'py> {
    Stream(Bound<'py, PyCapsule>),
    SchemaAndArray(Bound<'py, PyCapsule>, Bound<'py, PyCapsule>),
}

/// Some rows, with their ids if an id column was named.
type Chunk<'py> = (Column, Option<Bound<'py, PyArray1<u64>>>);

/// Reads an Arrow table, stream or array in chunks.
#[pyclass(module = "twolayer._core")]
pub struct ArrowReader {
    arrays: Arrays,
    layout: Layout,
    filter: Py<RowFilter>,
    /// The rows of the current batch that have not been read yet.
    unread: Option<ArrayRef>,
    /// The chunk that was read last, or `None` before the first.
    latest: Option<ArrayRef>,
}

#[pymethods]
impl ArrowReader {
    /// Reads the schema, chooses the columns, and tells `row_filter` what the schema declares. The
    /// other arguments are the names that the user gave.
    #[new]
    fn new(
        capsules: Capsules<'_>,
        row_filter: Bound<'_, RowFilter>,
        geometry: Option<Vec<String>>,
        lat_lon: Option<String>,
        ids: Option<String>,
    ) -> Outcome<Self> {
        let arrays = match capsules {
            Capsules::Stream(stream) => Arrays::of_stream(&stream)?,
            Capsules::SchemaAndArray(schema, array) => Arrays::of_array(&schema, &array)?,
        };
        let mut options = ReadOptions::default();
        (options.geometry, options.id) = (geometry_columns(geometry, lat_lon)?, ids);
        let layout =
            Layout::new(&arrays.field, &options).map_err(|it| row_filter.borrow().failure(it))?;
        layout.declare_to(&mut row_filter.borrow_mut().filter)?;
        Ok(Self { arrays, layout, filter: row_filter.unbind(), unread: None, latest: None })
    }

    /// Returns the next chunk, of at most `max_rows` rows, or `None` at the end of the data.
    fn read<'py>(&mut self, py: Python<'py>, max_rows: usize) -> Outcome<Option<Chunk<'py>>> {
        let batch = loop {
            match self.unread.take() {
                Some(batch) if !batch.is_empty() => break batch,
                _ => self.unread = py.detach(|| self.arrays.next())?,
            }
            if self.unread.is_none() {
                return Ok(None);
            }
        };
        let count = max_rows.min(batch.len());
        self.unread = Some(batch.slice(count, batch.len() - count));
        let chunk = &*self.latest.insert(batch.slice(0, count));
        let mut column = Column::decode(py, &py.detach(|| self.layout.geometries(chunk))?)?;
        let ids = self.layout.ids(chunk)?;
        let filter = &mut self.filter.borrow_mut(py).filter;
        filter.declare_batch(chunk);
        let ids =
            py.detach(|| ids.map(|ids| filter.read_ids(ids, &mut column.rows)).transpose())?;
        Ok(Some((column, ids.map(|ids| ids.into_pyarray(py)))))
    }

    /// Returns the positions of a table's geometry and id columns. Only a table has any.
    fn reserved_columns(&self) -> Vec<usize> {
        self.layout.reserved_columns()
    }

    /// Returns a table's columns in the latest chunk. Before the first, they have no rows.
    fn columns(&self) -> Vec<Values> {
        let chunk =
            self.latest.clone().unwrap_or_else(|| new_empty_array(self.arrays.field.data_type()));
        chunk
            .as_struct_opt()
            .map_or_else(Vec::new, |it| Values::of_table(it.fields(), it.columns()))
    }
}
