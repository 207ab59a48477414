//! Pulls the rows of one side of a join from a Python object, on the join's own threads.
//!
//! The GIL is held only while Python decodes a chunk. A Python exception travels through the join
//! inside [`Error::Other`], and is then raised as it was.

use std::mem;

use arrow_array::ArrayRef;
use arrow_schema::SchemaRef;
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::PyIterator;
use twolayer_io::join::{BatchSource, JoinRows, SourceBatch};
use twolayer_io::{Error, InputSize, Report, Result};

use crate::arrow::Values;
use crate::column::Column;
use crate::filter::RowFilter;

/// The attributes of `twolayer._sides.DataSide`.
#[derive(FromPyObject)]
pub struct DataSide {
    name: String,
    rows: Option<u64>,
    /// Takes the names of the wanted columns, and returns a [`Reading`].
    start: Py<PyAny>,
}

/// The attributes of `twolayer._sides.Reading`.
#[derive(FromPyObject)]
struct Reading {
    row_filter: Py<RowFilter>,
    names: Vec<String>,
    empty_columns: Vec<Values>,
    chunks: Py<PyIterator>,
}

type Chunk<'py> = (PyRefMut<'py, Column>, Option<PyReadonlyArray1<'py, u64>>, Vec<Values>);

pub struct Source {
    data: DataSide,
    reading: Option<(Reading, JoinRows)>,
}

impl From<DataSide> for Source {
    fn from(data: DataSide) -> Self {
        Self { data, reading: None }
    }
}

fn named(columns: &[Values]) -> Vec<(String, ArrayRef)> {
    columns.iter().map(|it| (it.field.name().clone(), it.array.clone())).collect()
}

/// Runs `work` with the GIL, unless Python is shutting down.
fn attach<T>(work: impl FnOnce(Python<'_>) -> Result<T>) -> Result<T> {
    Python::try_attach(work).unwrap_or(Err(Error::Cancelled))
}

impl BatchSource for Source {
    fn name(&self) -> &str {
        &self.data.name
    }

    fn size(&self) -> Option<InputSize> {
        self.data.rows.map(|rows| InputSize {
            rows: Some(rows),
            bytes: rows.saturating_mul(InputSize::MIN_ROW_BYTES),
        })
    }

    fn start(&mut self, columns: &[String]) -> Result<SchemaRef> {
        attach(|py| {
            let reading =
                self.data.start.call1(py, (columns,)).and_then(|it| it.extract::<Reading>(py));
            let reading = reading.map_err(Error::other)?;
            let rows = JoinRows::new(&named(&reading.empty_columns))?;
            Ok(self.reading.insert((reading, rows)).1.schema())
        })
    }

    fn column_names(&self) -> Vec<String> {
        self.reading.as_ref().map(|(reading, _)| reading.names.clone()).unwrap_or_default()
    }

    fn next_batch(&mut self) -> Result<Option<SourceBatch>> {
        let Some((reading, join_rows)) = &mut self.reading else { return Ok(None) };
        attach(|py| {
            let Some(chunk) = reading.chunks.bind(py).clone().next() else { return Ok(None) };
            let chunk = chunk.and_then(|it| it.extract::<Chunk<'_>>());
            let (mut column, ids, columns) = chunk.map_err(Error::other)?;
            let ids = ids.as_ref().map(|it| it.as_slice()).transpose().map_err(Error::other)?;
            let (rows, columns) = (mem::take(&mut column.rows), named(&columns));
            let filter = &mut reading.row_filter.borrow_mut(py).filter;
            py.detach(|| join_rows.batch(filter, rows, ids, &columns)).map(Some)
        })
    }

    fn report(&mut self) -> Result<Report> {
        attach(|py| {
            let (Reading { row_filter, names, .. }, rows) =
                self.reading.take().ok_or(Error::Cancelled)?;
            let filter = &mut row_filter.borrow_mut(py).filter;
            py.detach(move || rows.finish(filter, names))
        })
    }
}
