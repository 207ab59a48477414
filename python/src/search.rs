//! Queries by a predicate or a distance, for each row of a column.

use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use twolayer::{Predicate, SearchEach, Selection};
use twolayer_io::arrow::GeometryRow;

use crate::column::{Column, numbers};
use crate::error::{Outcome, invalid};
use crate::index::Index;
use crate::work;

/// The arguments of `Index.query`, `Index.count` or `Index.read`. Each method runs the search.
#[pyclass(module = "twolayer._core", frozen)]
pub struct Search {
    index: Py<Index>,
    selection: Selection,
    rows: Vec<GeometryRow>,
    predicate: Predicate,
    /// For a search by distance: one distance for all the rows, or one for each.
    distances: Option<Vec<f64>>,
    boxes: bool,
    metres: bool,
}

impl Search {
    pub fn index(&self) -> &Index {
        self.index.get()
    }

    /// Returns the objects that are searched.
    pub fn selection(&self) -> &Selection {
        &self.selection
    }

    /// Returns the search for the row at `position`, or `None` if there is no such row.
    pub fn at(&self, position: usize) -> Option<twolayer::Search<'_, '_>> {
        let search = self.selection.search(self.rows.get(position)?);
        let search = search.predicate(self.predicate).boxes(self.boxes).metres(self.metres);
        let distance = self.distances.as_ref().and_then(|all| all.get(position).or(all.first()));
        Some(distance.map_or(search, |&distance| search.within_distance(distance)))
    }

    /// Runs work that searches for one row, without the GIL.
    pub fn run_briefly<T: Send>(
        &self,
        py: Python<'_>,
        run: impl FnOnce() -> Outcome<T> + Send,
    ) -> Outcome<T> {
        // Waking another thread takes longer than most queries, so we stay on this one. But with
        // `metres` the engine may check the index's extent in parallel, which needs our pool.
        if self.metres { work::run(py, |_| run()) } else { py.detach(run) }
    }

    /// Calls `run` with the search for the only row, without the GIL.
    fn run_single<T: Send>(
        &self,
        py: Python<'_>,
        run: impl FnOnce(twolayer::Search<'_, '_>) -> twolayer::Result<T> + Send,
    ) -> Outcome<T> {
        let search = self.at(0).filter(|_| self.rows.len() == 1);
        let search = search.ok_or_else(|| invalid("expected one row"))?;
        self.run_briefly(py, || Ok(run(search)?))
    }

    /// Returns the search for all the rows.
    fn each(&self) -> SearchEach<'_, GeometryRow> {
        let search = self.selection.search_each(&self.rows);
        let search = search.predicate(self.predicate).boxes(self.boxes).metres(self.metres);
        match self.distances.as_deref() {
            None => search,
            Some(&[distance]) => search.within_distance(distance),
            Some(distances) => search.within_distances(distances),
        }
    }
}

#[pymethods]
impl Search {
    /// Takes the rows out of `column`, which is left empty.
    #[new]
    fn new(
        index: Bound<'_, Index>,
        condition: Option<String>,
        column: &mut Column,
        predicate: &str,
        distances: Option<PyReadonlyArray1<'_, f64>>,
        boxes: bool,
        metres: bool,
    ) -> Outcome<Self> {
        let distances = distances.as_ref().map(numbers).transpose()?.map(<[f64]>::to_vec);
        let selection = index.get().select(index.py(), condition)?;
        let (index, rows) = (index.unbind(), std::mem::take(&mut column.rows));
        Ok(Self { index, selection, rows, predicate: predicate.parse()?, distances, boxes, metres })
    }

    /// Returns the ids that match the only row.
    fn ids<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyArray1<u64>>> {
        Ok(self.run_single(py, |search| search.ids())?.into_pyarray(py))
    }

    /// Returns the number of matches of the only row.
    fn count(&self, py: Python<'_>) -> Outcome<u64> {
        self.run_single(py, |search| search.count())
    }

    /// Returns the number of matches of each row.
    fn counts<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyArray1<u64>>> {
        Ok(work::run(py, |cancel| Ok(self.each().cancel_on(cancel).counts()?))?.into_pyarray(py))
    }

    /// Returns a (2, n) array with the row position and the id of each match.
    fn pairs<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyArray2<u64>>> {
        let pairs = work::run(py, |cancel| {
            let pairs = self.each().cancel_on(cancel).pairs()?;
            // The standard library reuses the vector's allocation for this conversion.
            Ok(Vec::from_iter(pairs.into_iter().map(<[u64; 2]>::from)))
        })?;
        let shape = [pairs.len(), 2];
        Ok(pairs.into_flattened().into_pyarray(py).reshape(shape)?.transpose()?)
    }
}
