//! Ranges and neighbours, for each row of a column.

use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use rayon::prelude::*;
use twolayer::{Disk, Predicate, SearchEach};

use crate::column::{Column, numbers};
use crate::error::{Outcome, invalid};
use crate::index::Index;
use crate::row::Row;
use crate::work;

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// The ids that a column's one row finds. It stays on this thread, as waking another takes longer
/// than most queries do.
#[pyfunction]
pub fn search_one<'py>(
    py: Python<'py>,
    index: &Index,
    column: &Column,
    predicate: &str,
    boxes: bool,
) -> Outcome<Array<'py, u64>> {
    let [row] = &column.rows[..] else { return Err(invalid("expected one row")) };
    let search = index.0.search(row).predicate(predicate.parse()?).boxes(boxes);
    Ok(py.detach(|| search.ids())?.into_pyarray(py))
}

fn each<'a>(
    index: &'a Index,
    column: &'a Column,
    predicate: &str,
    boxes: bool,
) -> Outcome<SearchEach<'a, Row>> {
    Ok(index.0.search_each(&column.rows).predicate(predicate.parse::<Predicate>()?).boxes(boxes))
}

#[pyfunction]
pub fn count_each<'py>(
    py: Python<'py>,
    index: &Index,
    column: &Column,
    predicate: &str,
    boxes: bool,
) -> Outcome<Array<'py, u64>> {
    let search = each(index, column, predicate, boxes)?;
    Ok(work::run(py, |cancel| Ok(search.cancel_on(cancel).counts()?))?.into_pyarray(py))
}

/// A (2, n) array: the position of each hit's row, and its id.
#[pyfunction]
pub fn search_each<'py>(
    py: Python<'py>,
    index: &Index,
    column: &Column,
    predicate: &str,
    boxes: bool,
) -> Outcome<Bound<'py, PyArray2<u64>>> {
    let search = each(index, column, predicate, boxes)?;
    let pairs = work::run(py, |cancel| {
        // This is done in place.
        Ok(Vec::from_iter(search.cancel_on(cancel).pairs()?.into_iter().map(<[u64; 2]>::from)))
    })?;
    let shape = [pairs.len(), 2];
    Ok(pairs.into_flattened().into_pyarray(py).reshape(shape)?.transpose()?)
}

/// What is asked of each row's neighbours.
#[derive(Clone, Copy)]
struct Near {
    /// Without one, neither the order nor the distances are needed.
    k: Option<usize>,
    ties: bool,
    boxes: bool,
    metres: bool,
}

/// Neighbours, as the position of each one's row, its id, and its distance if that is needed.
#[derive(Default)]
struct Found {
    positions: Vec<u64>,
    ids: Vec<u64>,
    distances: Vec<f64>,
}

impl Found {
    fn add(&mut self, index: &Index, row: &Row, near: Near, limit: f64) -> twolayer::Result<()> {
        let (Near { k, ties, boxes, metres }, Some(geometry)) = (near, row.geometry()) else {
            return Ok(());
        };
        match (row, k) {
            (&Row::Sides([x, y, xmax, ymax]), None) if [x, y] == [xmax, ymax] => {
                let search = index.0.search(Disk::new(x, y, limit)?);
                self.ids.extend(search.boxes(boxes).metres(metres).ids()?);
            }
            _ => {
                let search = index.0.nearest(geometry).limit(k.unwrap_or(usize::MAX)).ties(ties);
                for found in search.max_distance(limit).boxes(boxes).metres(metres).neighbours()? {
                    self.ids.push(found.id());
                    self.distances.extend(k.map(|_| found.distance()));
                }
            }
        }
        Ok(())
    }
}

/// The neighbours of each row within its limit, as a (2, n) array and their distances. `limits`
/// has one number for all rows, or one for each.
#[pyfunction]
#[pyo3(signature = (index, column, limits, *, k, ties, boxes, metres))]
pub fn nearest_each<'py>(
    index: &Index,
    column: &Column,
    limits: PyReadonlyArray1<'py, f64>,
    k: Option<usize>,
    ties: bool,
    boxes: bool,
    metres: bool,
) -> Outcome<(Bound<'py, PyArray2<u64>>, Array<'py, f64>)> {
    const ROWS_PER_TASK: usize = 64;
    let (py, near) = (limits.py(), Near { k, ties, boxes, metres });
    let (rows, limits) = (&column.rows, numbers(&limits)?);
    if limits.len() != 1 && limits.len() != rows.len() {
        return Err(invalid(format!("{} distances for {} rows", limits.len(), rows.len())));
    }
    // One row stays on this thread, unless the check for metres may need the pool.
    let (pairs, distances) = if let ([row], false) = (&rows[..], near.metres) {
        let mut found = Found::default();
        py.detach(|| found.add(index, row, near, limits[0]))?;
        ([vec![0; found.ids.len()], found.ids].concat(), found.distances)
    } else {
        work::run(py, |cancel| {
            let tasks = rows.par_chunks(ROWS_PER_TASK).enumerate().map(|(task, rows)| {
                let mut found = Found::default();
                for (position, row) in (task * ROWS_PER_TASK..).zip(rows) {
                    work::go_on(cancel)?;
                    found.add(index, row, near, limits[position % limits.len()])?;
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
