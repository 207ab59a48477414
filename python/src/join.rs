//! Spatial joins. Each side is an index or a column of geometries, and the pairs go to NumPy arrays.

use std::collections::TryReserveError;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, PoisonError};

use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use rayon::prelude::*;
use twolayer::{JoinSide, Predicate};
use twolayer_io::Geometries;
use twolayer_io::arrow::GeometryRow;

use crate::column::Column;
use crate::error::Outcome;
use crate::index::Index;
use crate::work;

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// One side of a join, as Python passes it.
#[derive(FromPyObject)]
enum SideArgument<'py> {
    Index(PyRef<'py, Index>),
    Column(PyRefMut<'py, Column>),
}

/// One side of a join, in a form that the engine accepts.
enum Side {
    Index(twolayer::Index),
    /// The rows that have a geometry, and their positions if any other row was left out.
    Rows(Geometries, Option<Vec<u64>>),
}

impl Side {
    /// Converts an argument. A column is left empty, because its rows are moved out.
    fn take(py: Python<'_>, argument: SideArgument<'_>) -> Outcome<Self> {
        let rows = match argument {
            SideArgument::Index(index) => return Ok(Self::Index(index.0.clone())),
            SideArgument::Column(mut column) => std::mem::take(&mut column.rows),
        };
        let (geometries, positions) = work::run(py, |_| Ok(GeometryRow::gather(rows)))?;
        Ok(Self::Rows(geometries, positions))
    }

    fn borrow(&self) -> JoinSide<'_> {
        match self {
            Self::Index(index) => index.into(),
            Self::Rows(geometries, _) => geometries.into(),
        }
    }

    /// Converts the ids that the engine gave for this side to those that Python knows.
    fn restore_positions(&self, ids: &mut [u64]) {
        if let Self::Rows(_, Some(positions)) = self {
            ids.par_iter_mut().for_each(|id| *id = positions[*id as usize]);
        }
    }
}

/// The arguments of a join. `right` is `None` for a self-join.
///
/// The CRSs are not compared here. The Python code has done that, because a column has no CRS.
#[pyclass(module = "twolayer._core", frozen)]
pub struct Join {
    left: Side,
    right: Option<Side>,
    predicate: Predicate,
    distance: Option<f64>,
    nearest: Option<usize>,
    ties: bool,
    boxes: bool,
    metres: bool,
}

impl Join {
    fn join<'a>(&'a self, cancel: &'a AtomicBool) -> twolayer::Join<'a> {
        let Self { distance, nearest, ties, boxes, metres, .. } = *self;
        let join = match &self.right {
            Some(right) => twolayer::join(self.left.borrow(), right.borrow()),
            None => twolayer::self_join(self.left.borrow()),
        };
        let join = distance.map_or(join, |distance| join.within_distance(distance));
        let join = nearest.map_or(join, |k| join.nearest(k)).predicate(self.predicate);
        join.ties(ties).boxes(boxes).metres(metres).assume_same_crs(true).cancel_on(cancel)
    }
}

#[pymethods]
impl Join {
    #[new]
    #[pyo3(signature = (
        left, right, predicate = "intersects",
        *, distance = None, nearest = None, ties = false, boxes = false, metres = false,
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn new(
        py: Python<'_>,
        left: SideArgument<'_>,
        right: Option<SideArgument<'_>>,
        predicate: &str,
        distance: Option<f64>,
        nearest: Option<usize>,
        ties: bool,
        boxes: bool,
        metres: bool,
    ) -> Outcome<Self> {
        let predicate = predicate.parse()?;
        let right = right.map(|right| Side::take(py, right)).transpose()?;
        let left = Side::take(py, left)?;
        Ok(Self { left, right, predicate, distance, nearest, ties, boxes, metres })
    }

    /// Describes how the engine would run the join, and says which sides are rectangles.
    fn explain(&self, py: Python<'_>) -> Outcome<(String, [bool; 2])> {
        let plan = work::run(py, |cancel| Ok(self.join(cancel).explain()?))?;
        let is_rects = |side| matches!(side, Some(&Side::Rows(Geometries::Rects(_), _)));
        Ok((plan.to_string(), [Some(&self.left), self.right.as_ref()].map(is_rects)))
    }

    fn count(&self, py: Python<'_>) -> Outcome<u64> {
        work::run(py, |cancel| Ok(self.join(cancel).count()?))
    }

    /// Returns the left ids, the right ids and the distances. The last is empty unless `measure` is
    /// set.
    fn pairs<'py>(
        &self,
        py: Python<'py>,
        measure: bool,
    ) -> Outcome<(Array<'py, u64>, Array<'py, u64>, Array<'py, f64>)> {
        let Pairs { left, right, distances } = work::run(py, |cancel| {
            let (join, all) = (self.join(cancel), PairCollector(Mutex::new(Ok(Pairs::default()))));
            if measure {
                join.visit_distance_chunks(|chunk| {
                    all.add(|pairs| {
                        extend(&mut pairs.left, chunk.iter().map(|pair| pair.0))?;
                        extend(&mut pairs.right, chunk.iter().map(|pair| pair.1))?;
                        extend(&mut pairs.distances, chunk.iter().map(|pair| pair.2))
                    })
                })?;
            } else {
                join.visit_chunks(|chunk| {
                    all.add(|pairs| {
                        extend(&mut pairs.left, chunk.iter().map(|pair| pair.0))?;
                        extend(&mut pairs.right, chunk.iter().map(|pair| pair.1))
                    })
                })?;
            }
            let all = all.0.into_inner().unwrap_or_else(PoisonError::into_inner);
            let mut all =
                all.map_err(|_| PyMemoryError::new_err("the join's pairs do not fit in memory"))?;
            self.left.restore_positions(&mut all.left);
            self.right.as_ref().unwrap_or(&self.left).restore_positions(&mut all.right);
            Ok(all)
        })?;
        Ok((array(py, left), array(py, right), array(py, distances)))
    }
}

#[derive(Default)]
struct Pairs {
    left: Vec<u64>,
    right: Vec<u64>,
    distances: Vec<f64>,
}

/// Collects the pairs from all threads. If an allocation fails, it keeps the error instead and stops
/// the join, so that Python gets a `MemoryError` and the process is not aborted.
struct PairCollector(Mutex<Result<Pairs, TryReserveError>>);

impl PairCollector {
    fn add(&self, add: impl FnOnce(&mut Pairs) -> Result<(), TryReserveError>) -> ControlFlow<()> {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Ok(Err(error)) = all.as_mut().map(add) {
            *all = Err(error);
        }
        if all.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

/// Like `Vec::extend`, but returns an error if there is not enough memory.
fn extend<T>(
    all: &mut Vec<T>,
    more: impl ExactSizeIterator<Item = T>,
) -> Result<(), TryReserveError> {
    all.try_reserve(more.len()).map(|()| all.extend(more))
}

/// Hands a vector to NumPy without copying it, after freeing its spare capacity.
fn array<T: numpy::Element>(py: Python<'_>, mut items: Vec<T>) -> Array<'_, T> {
    items.shrink_to_fit();
    items.into_pyarray(py)
}
