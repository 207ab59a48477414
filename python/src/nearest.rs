//! Nearest-neighbour searches for each row of a column.

use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use rayon::prelude::*;
use twolayer::Selection;
use twolayer_io::arrow::GeometryRow;

use crate::column::{Column, numbers};
use crate::error::{Outcome, invalid};
use crate::index::Index;
use crate::work;

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// The options that are the same for every row.
#[derive(Clone, Copy)]
struct Options {
    k: usize,
    ties: bool,
    boxes: bool,
    metres: bool,
}

/// The neighbours that one task has found. The three vectors have an element for each neighbour.
#[derive(Default)]
struct Found {
    /// The position of the row that the neighbour was found for.
    positions: Vec<u64>,
    ids: Vec<u64>,
    distances: Vec<f64>,
}

impl Found {
    /// Appends the ids and distances of one row's neighbours. A missing row has none.
    fn add(
        &mut self,
        selection: &Selection,
        row: &GeometryRow,
        options: Options,
        limit: f64,
    ) -> twolayer::Result<()> {
        let (Options { k, ties, boxes, metres }, Some(geometry)) = (options, row.geometry()) else {
            return Ok(());
        };
        let search = selection.nearest(geometry).limit(k).ties(ties).max_distance(limit);
        for neighbour in search.boxes(boxes).metres(metres).neighbours()? {
            self.ids.push(neighbour.id());
            self.distances.push(neighbour.distance());
        }
        Ok(())
    }
}

/// Finds the `k` nearest objects to each row. Returns a (2, n) array of row positions and ids, and
/// the n distances. `limits` has one maximum distance for all the rows, or one for each.
#[pyfunction]
#[pyo3(signature = (index, condition, column, limits, *, k, ties, boxes, metres))]
#[expect(clippy::too_many_arguments, reason = "half of them are keywords in Python")]
pub fn nearest_each<'py>(
    index: &Index,
    condition: Option<String>,
    column: &Column,
    limits: PyReadonlyArray1<'py, f64>,
    k: usize,
    ties: bool,
    boxes: bool,
    metres: bool,
) -> Outcome<(Bound<'py, PyArray2<u64>>, Array<'py, f64>)> {
    const ROWS_PER_TASK: usize = 64;
    let (py, options) = (limits.py(), Options { k, ties, boxes, metres });
    let selection = &index.select(py, condition)?;
    let (rows, limits) = (&column.rows, numbers(&limits)?);
    if limits.len() != 1 && limits.len() != rows.len() {
        return Err(invalid(format!("{} distances for {} rows", limits.len(), rows.len())));
    }
    // A single row is searched on this thread, which saves waking another. With `metres` the engine
    // may check the index's extent in parallel, and that must happen on our pool.
    let (pairs, distances) = if let ([row], false) = (&rows[..], metres) {
        let mut found = Found::default();
        py.detach(|| found.add(selection, row, options, limits[0]))?;
        ([vec![0; found.ids.len()], found.ids].concat(), found.distances)
    } else {
        work::run(py, |cancel| {
            let tasks = rows.par_chunks(ROWS_PER_TASK).enumerate().map(|(task, rows)| {
                let mut found = Found::default();
                for (position, row) in (task * ROWS_PER_TASK..).zip(rows) {
                    work::check_cancelled(cancel)?;
                    found.add(selection, row, options, limits[position % limits.len()])?;
                    found.positions.resize(found.ids.len(), position as u64);
                }
                Ok(found)
            });
            let found: Vec<Found> = tasks.collect::<Outcome<_>>()?;
            let positions = found.iter().map(|found| &found.positions[..]);
            let pairs = Vec::from_iter(positions.chain(found.iter().map(|found| &found.ids[..])));
            let distances = Vec::from_iter(found.iter().map(|found| &found.distances[..]));
            Ok((pairs.concat(), distances.concat()))
        })?
    };
    let shape = [2, pairs.len() / 2];
    Ok((pairs.into_pyarray(py).reshape(shape)?, distances.into_pyarray(py)))
}
