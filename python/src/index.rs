//! The native part of `twolayer.Index`: one snapshot, its properties, and lookups by id.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;
use rayon::prelude::*;
use twolayer::{Object, Selection};
use twolayer_io::SqlCondition;
use twolayer_io::arrow::{GeometryRow, RowFilter, RowOptions};
use twolayer_io::crs::is_geographic;
use twolayer_io::output::IndexTable;
use twolayer_io::rules::mistakes::{self, Question};

use crate::column::{Column, numbers};
use crate::error::{Outcome, invalid};
use crate::ids::object_to_id;
use crate::mistakes::Footprint;
use crate::recent::Recent;
use crate::work;

/// An immutable snapshot. `refresh` returns a new one.
#[pyclass(module = "twolayer._core", frozen)]
pub struct Index(pub twolayer::Index, Derived);

/// What is kept of earlier calls, because making it takes as long as a small query.
#[derive(Default)]
struct Derived {
    footprint: OnceLock<Py<Footprint>>,
    selections: Recent<String, Selection>,
    tables: Recent<(Option<Vec<String>>, bool), Arc<IndexTable>>,
}

impl From<twolayer::Index> for Index {
    fn from(index: twolayer::Index) -> Self {
        Self(index, Derived::default())
    }
}

impl Index {
    /// Returns the objects that pass the argument `where`.
    pub fn select(&self, py: Python<'_>, condition: Option<String>) -> Outcome<Selection> {
        let Some(condition) = condition else { return Ok(Selection::from(self.0.clone())) };
        self.1.selections.get(py, condition, |text| {
            let selection = text.parse().and_then(|it: SqlCondition| it.select(&self.0));
            selection.map_err(|cause| invalid(format!("where: {cause}")))
        })
    }

    /// Returns the table that has these columns, or all of them, and perhaps the geometry.
    pub fn table(
        &self,
        py: Python<'_>,
        columns: Option<Vec<String>>,
        geometry: bool,
    ) -> Outcome<Arc<IndexTable>> {
        self.1.tables.get(py, (columns, geometry), |(columns, _)| {
            let table = IndexTable::new(&self.0, columns.as_deref())?;
            Ok(Arc::new(if geometry { table } else { table.without_geometry() }))
        })
    }

    /// Calls `read` on the object with each id, in parallel. The first absent id raises `KeyError`.
    fn look_up<T: Default + Send>(
        &self,
        ids: &PyReadonlyArray1<'_, u64>,
        read: impl Fn(Object<'_>) -> twolayer::Result<T> + Sync,
    ) -> Outcome<Vec<T>> {
        const IDS_PER_TASK: usize = 1024;
        let (py, ids) = (ids.py(), numbers(ids)?);
        work::run(py, |cancel| {
            let mut all = Vec::from_iter(ids.iter().map(|_| T::default()));
            let tasks = all.par_chunks_mut(IDS_PER_TASK).zip(ids.par_chunks(IDS_PER_TASK));
            let outcomes = tasks.map(|(slots, ids)| {
                work::check_cancelled(cancel)?;
                for (slot, &id) in slots.iter_mut().zip(ids) {
                    *slot = read(self.0.get(id)?.ok_or_else(|| PyKeyError::new_err(id))?)?;
                }
                Ok(())
            });
            outcomes.find_first(Outcome::is_err).unwrap_or(Ok(())).map(|()| all)
        })
    }
}

#[pymethods]
impl Index {
    #[new]
    fn open(py: Python<'_>, path: PathBuf) -> Outcome<Self> {
        work::run(py, |_| Ok(twolayer::Index::open(path)?.into()))
    }

    fn refresh(&self, py: Python<'_>) -> Outcome<Self> {
        work::run(py, |_| Ok(self.0.refresh()?.into()))
    }

    fn __len__(&self) -> usize {
        self.0.len() as usize
    }

    fn __contains__(&self, value: &Bound<'_, PyAny>) -> Outcome<bool> {
        let Ok(id) = object_to_id(value) else { return Ok(false) };
        Ok(self.0.get(id)?.is_some())
    }

    #[getter]
    fn crs(&self) -> Option<&str> {
        self.0.crs()
    }

    #[getter]
    fn fields(&self) -> Vec<String> {
        self.0.fields().to_vec()
    }

    /// The name and the type of each attribute.
    #[getter]
    fn attributes(&self) -> Vec<(&str, String)> {
        self.0.attributes().iter().map(|it| (&*it.name, it.kind.to_string())).collect()
    }

    #[getter]
    fn is_geographic(&self) -> bool {
        self.0.is_geographic()
    }

    /// Whether the CRS is known not to be in degrees.
    #[getter]
    fn is_projected(&self) -> bool {
        !self.0.is_geographic() && self.0.crs().and_then(is_geographic).is_some()
    }

    /// Returns where the objects lie. Warnings call the index `name`.
    fn footprint(&self, py: Python<'_>, name: &str) -> Outcome<&Py<Footprint>> {
        if let Some(known) = self.1.footprint.get() {
            return Ok(known);
        }
        let footprint = work::run(py, |_| Ok(mistakes::Footprint::of_index(name, &self.0)?))?;
        let footprint = Py::new(py, Footprint(footprint))?;
        Ok(self.1.footprint.get_or_init(|| footprint))
    }

    /// Returns whether one geometry can be used as it is: it is valid, has no SRID and deserves no
    /// warning. A loop of queries makes only this call, instead of several to a `RowFilter`.
    fn accepts(
        &self,
        column: &mut Column,
        windows: bool,
        distance: Option<f64>,
        metres: bool,
    ) -> bool {
        let mut options = RowOptions::default();
        options.windows = windows;
        let mut filter = RowFilter::new("", options);
        if filter.apply(&mut column.rows).is_err()
            || filter.crs().is_some()
            || !filter.warnings().is_empty()
        {
            return false;
        }
        let (Some(bounds), Some(bbox)) =
            (self.0.bounds(), column.rows.first().and_then(GeometryRow::bbox))
        else {
            return true;
        };
        // The rules cost more than a small query, so they are skipped where they cannot apply.
        let [xmin, ymin, xmax, ymax] = bounds.into();
        let is_wide = |distance: f64| !metres && 4.0 * distance > (xmax - xmin).min(ymax - ymin);
        if bounds.intersects(&bbox) && !distance.is_some_and(is_wide) {
            return true;
        }
        let question = Question::single().distance(distance).metres(metres);
        question.check(&filter.footprint(), &mistakes::Footprint::of_bounds("", &self.0)).is_none()
    }

    fn extent(&self, py: Python<'_>) -> Outcome<Option<(f64, f64, f64, f64)>> {
        let extent = work::run(py, |_| Ok(self.0.extent()?))?;
        Ok(extent.map(|rect| <[f64; 4]>::from(rect).into()))
    }

    fn ids<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyArray1<u64>>> {
        // Every object intersects the whole plane, so the exact tests are skipped.
        let all = self.0.search(twolayer::Rect::EVERYWHERE).boxes(true);
        Ok(work::run(py, |_| Ok(all.ids()?))?.into_pyarray(py))
    }

    fn bounds<'py>(&self, ids: PyReadonlyArray1<'py, u64>) -> Outcome<Bound<'py, PyArray2<f64>>> {
        let boxes = self.look_up(&ids, |object| object.rect().map(<[f64; 4]>::from))?;
        let shape = [boxes.len(), 4];
        Ok(boxes.into_flattened().into_pyarray(ids.py()).reshape(shape)?)
    }

    fn shapes(&self, ids: PyReadonlyArray1<'_, u64>) -> Outcome<Column> {
        Ok(Column {
            values: Vec::new(),
            rows: self.look_up(&ids, |object| Ok(GeometryRow::Shape(object.shape()?.into())))?,
        })
    }

    fn verify(&self, py: Python<'_>) -> Outcome {
        work::run(py, |_| Ok(self.0.verify()?))
    }
}
