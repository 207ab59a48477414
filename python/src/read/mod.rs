//! The native part of `Index.read`, which gives objects and their columns as record batches.
//!
//! A [`Read`] describes the rows and the columns. Each use of it has a `Cursor`, which runs one search
//! at a time, keeps its `hits`, and makes a batch only when the consumer asks for one. A read of one
//! window runs on the caller's thread, because waking another takes longer than a small read.

mod hits;

use std::iter;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use arrow_array::{ArrayRef, RecordBatch, UInt64Array};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use twolayer::Selection;
use twolayer_io::output::{IndexTable, RowOrder};
use twolayer_io::{Error, Result};

use self::hits::Hits;
use crate::arrow::{Batch, export};
use crate::error::{Outcome, invalid};
use crate::index::Index;
use crate::search::Search;
use crate::{results, work};

/// The number of rows that a cursor gathers for a batch.
const BATCH_ROWS: usize = 1 << 16;
/// The name of the column that has the position of each row's geometry.
const QUERY: &str = "query";

/// The objects that are read.
enum Scope {
    All(Selection),
    /// The matches of a single geometry.
    One(Py<Search>),
    /// The matches of each geometry of a list. The rows then have the column [`QUERY`].
    Each(Py<Search>),
}

/// The arguments of `Index.read`. In Python, this is a `BatchSource`.
#[pyclass(module = "twolayer._core", frozen)]
pub struct Read {
    scope: Scope,
    table: Arc<IndexTable>,
    schema: SchemaRef,
}

#[pymethods]
impl Read {
    /// Reads every object that passes a condition. `columns` is `None` for all the columns.
    #[staticmethod]
    fn of_index(
        py: Python<'_>,
        index: &Index,
        condition: Option<String>,
        columns: Option<Vec<String>>,
        geometry: bool,
    ) -> Outcome<Self> {
        let scope = Scope::All(index.select(py, condition)?);
        let table = index.table(py, columns, geometry)?;
        Ok(Self { scope, schema: table.schema().clone(), table })
    }

    /// Reads the matches of a search, whose geometries were a list unless `is_single`.
    #[staticmethod]
    fn of_search(
        py: Python<'_>,
        search: Py<Search>,
        is_single: bool,
        columns: Option<Vec<String>>,
        geometry: bool,
    ) -> Outcome<Self> {
        let table = search.get().index().table(py, columns, geometry)?;
        if is_single {
            return Ok(Self { scope: Scope::One(search), schema: table.schema().clone(), table });
        }
        if table.schema().column_with_name(QUERY).is_some() {
            let advice = "leave it out of columns=, or read one geometry at a time";
            return Err(invalid(format!("the result has its own column {QUERY}; {advice}")));
        }
        let query = Arc::new(Field::new(QUERY, DataType::UInt64, false));
        let schema = Arc::new(Schema::new([&[query], &table.schema().fields()[..]].concat()));
        Ok(Self { scope: Scope::Each(search), schema, table })
    }

    /// Returns a batch with no rows.
    fn empty_batch(&self, with_geometry: bool) -> Outcome<Batch> {
        let has_geometry = self.schema.fields().iter().any(|it| it.extension_type_name().is_some());
        if with_geometry && !has_geometry {
            return Err(invalid("the rows have no geometry, because of geometry=False"));
        }
        Ok(Batch(RecordBatch::new_empty(self.schema.clone())))
    }

    fn batches(read: Py<Self>, _with_geometry: bool) -> Batches {
        Batches { read, cursor: Cursor::default() }
    }

    fn stream(read: Bound<'_, Self>) -> PyResult<Bound<'_, PyCapsule>> {
        let (py, schema) = (read.py(), read.get().schema.clone());
        export(schema, Bound::new(py, Self::batches(read.unbind(), false))?.try_iter()?)
    }

    /// Writes the rows as `twolayer export` does. `path` must not be one of `inputs`.
    fn write(
        &self,
        py: Python<'_>,
        path: PathBuf,
        format: Option<&str>,
        inputs: Vec<PathBuf>,
    ) -> Outcome {
        let cancel = &AtomicBool::new(false);
        work::supervise(py, &work::own_pool(py)?, cancel, || {
            let mut output = results::open_output(path, format, inputs)?;
            let mut cursor = Cursor::default();
            let batches = iter::from_fn(|| cursor.next_batch(self, cancel).transpose());
            output.start_table(&self.schema, RowOrder::Any)?.write_all(batches)?;
            Ok(output.finish()?)
        })
    }
}

/// A Python iterator over the batches of a [`Read`].
#[pyclass(module = "twolayer._core")]
pub struct Batches {
    read: Py<Read>,
    cursor: Cursor,
}

#[pymethods]
impl Batches {
    fn __iter__(batches: Bound<'_, Self>) -> Bound<'_, Self> {
        batches
    }

    fn __next__(&mut self, py: Python<'_>) -> Outcome<Option<Batch>> {
        // A consumer in C may run no Python code between batches, and so no signal handler.
        py.check_signals()?;
        let (read, cursor) = (self.read.get(), &mut self.cursor);
        let batch = match &read.scope {
            Scope::One(search) => search
                .get()
                .run_briefly(py, || Ok(cursor.next_batch(read, &AtomicBool::new(false))?)),
            _ => work::run(py, |cancel| Ok(cursor.next_batch(read, cancel)?)),
        };
        Ok(batch?.map(Batch))
    }
}

/// The progress of one use of a [`Read`].
#[derive(Default)]
struct Cursor {
    /// The number of searches that have run.
    searches: usize,
    /// The hits of the latest search that are not yet in `rows`.
    hits: Hits,
    /// The row numbers for the next batch, and the position of the search that found each.
    rows: Vec<u64>,
    queries: Vec<u64>,
}

impl Cursor {
    /// Returns the next batch, or `None` after the last.
    fn next_batch(&mut self, read: &Read, cancel: &AtomicBool) -> Result<Option<RecordBatch>> {
        loop {
            if cancel.load(Relaxed) {
                return Err(Error::Cancelled);
            }
            self.rows.extend(self.hits.by_ref().take(BATCH_ROWS - self.rows.len()));
            self.queries.resize(self.rows.len(), self.searches.saturating_sub(1) as u64);
            if self.rows.len() == BATCH_ROWS || !self.run_next_search(&read.scope)? {
                break;
            }
        }
        if self.rows.is_empty() {
            return Ok(None);
        }
        // With large shapes, the batch has only the first rows.
        let batch = read.table.batch(&self.rows)?;
        self.rows.drain(..batch.num_rows());
        let queries = self.queries.drain(..batch.num_rows());
        if !matches!(read.scope, Scope::Each(_)) {
            return Ok(Some(batch));
        }
        let queries: ArrayRef = Arc::new(UInt64Array::from_iter_values(queries));
        let columns = [&[queries], batch.columns()].concat();
        RecordBatch::try_new(read.schema.clone(), columns).map(Some).map_err(Error::other)
    }

    /// Replaces the hits with those of the next search. Returns `false` if all have run.
    fn run_next_search(&mut self, scope: &Scope) -> twolayer::Result<bool> {
        self.hits = match scope {
            Scope::All(selection) if self.searches == 0 => Hits::of_selection(selection)?,
            Scope::All(_) => return Ok(false),
            Scope::One(search) | Scope::Each(search) => match search.get().at(self.searches) {
                Some(one) => Hits::of_search(search.get().selection(), one)?,
                None => return Ok(false),
            },
        };
        self.searches += 1;
        Ok(true)
    }
}
