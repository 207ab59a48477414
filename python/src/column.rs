//! Rows, and the ways to make them from NumPy's arrays.

use numpy::{PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::types::PyBytes;
use twolayer::Shape;

use crate::error::{Outcome, invalid};
use crate::ragged::{Axis, Kind, Offsets, Ragged};
use crate::row::Row;
use crate::work;

#[pyclass(module = "twolayer._core")]
pub struct Column {
    pub rows: Vec<Row>,
}

impl Column {
    pub fn make(
        py: Python<'_>,
        count: usize,
        row: impl Fn(&mut Vec<u8>, usize) -> Row + Send + Sync,
    ) -> Outcome<Self> {
        Ok(Self { rows: work::map(py, count, row)? })
    }

    /// The rows that are not missing, each with its id.
    pub fn objects<'a>(
        &'a self,
        ids: &'a [u64],
    ) -> Outcome<impl Iterator<Item = (u64, twolayer::Geometry<'a>)>> {
        if ids.len() != self.rows.len() {
            return Err(invalid(format!("{} ids for {} rows", ids.len(), self.rows.len())));
        }
        Ok(ids.iter().zip(&self.rows).filter_map(|(&id, row)| Some((id, row.geometry()?))))
    }
}

/// The numbers of an array that the Python side has made contiguous.
pub fn numbers<'a, T: numpy::Element, D: numpy::ndarray::Dimension>(
    array: &'a numpy::PyReadonlyArray<'_, T, D>,
) -> Outcome<&'a [T]> {
    let numbers = array.as_slice().ok().filter(|_| array.is_c_contiguous());
    numbers.ok_or_else(|| invalid("the array is not contiguous"))
}

enum Encoded {
    Missing,
    Wkb(PyBackedBytes),
    Wkt(PyBackedStr),
    /// With the name of its type.
    Other(String),
}

impl Encoded {
    fn of(item: &Bound<'_, PyAny>) -> Self {
        if item.is_none() {
            return Self::Missing;
        }
        let encoded = item.extract().map(Self::Wkb).or_else(|_| item.extract().map(Self::Wkt));
        encoded.unwrap_or_else(|_| Self::Other(item.get_type().to_string()))
    }
}

#[pymethods]
impl Column {
    /// From an (n, 4) array of boxes or an (n, 2) array of points.
    #[staticmethod]
    fn of_numbers(py: Python<'_>, array: PyReadonlyArray2<'_, f64>) -> Outcome<Self> {
        let (&[count, width @ (2 | 4)], numbers) = (array.shape(), numbers(&array)?) else {
            return Err(invalid("expected two or four numbers in a row"));
        };
        Self::make(py, count, |_, number| {
            let row = &numbers[number * width..][..width];
            Row::Sides([row[0], row[1], row[width - 2], row[width - 1]])
        })
    }

    /// From geometries of one type, as an (n, 2) array of vertices under levels of offsets.
    #[staticmethod]
    fn of_ragged(
        py: Python<'_>,
        kind: &str,
        vertices: PyReadonlyArray2<'_, f64>,
        levels: Vec<PyReadonlyArray1<'_, i64>>,
    ) -> Outcome<Self> {
        let kind = Kind::named(kind).filter(|kind| kind.depth() == levels.len());
        let kind = kind.ok_or_else(|| invalid("the offsets do not suit the type"))?;
        let count = levels.first().map_or(vertices.shape()[0], |top| top.len().saturating_sub(1));
        let levels = levels.iter().map(|level| numbers(level).map(Offsets::Wide));
        let (levels, vertices) = (levels.collect::<Outcome<_>>()?, numbers(&vertices)?);
        let axes = [0, 1].map(|position| Axis::interleaved(vertices, 2, position));
        let ragged = Ragged { kind, levels, axes };
        Self::make(py, count, |wkb, number| ragged.row(wkb, number))
    }

    /// From WKB as `bytes`, WKT as `str`, and `None`.
    #[staticmethod]
    fn of_encoded(py: Python<'_>, items: Vec<Bound<'_, PyAny>>) -> Outcome<Self> {
        let items = Vec::from_iter(items.iter().map(Encoded::of));
        Self::make(py, items.len(), |_, number| match &items[number] {
            Encoded::Missing => Row::Missing,
            Encoded::Wkb(wkb) => Row::of_wkb(wkb),
            Encoded::Wkt(wkt) => Row::of_shape(Shape::from_wkt(wkt)),
            Encoded::Other(name) => {
                Row::Unreadable(format!("expected WKB, WKT or None, found {name}"))
            }
        })
    }

    /// So many missing rows.
    #[staticmethod]
    fn missing(py: Python<'_>, count: usize) -> Outcome<Self> {
        Self::make(py, count, |_, _| Row::Missing)
    }

    fn __len__(&self) -> usize {
        self.rows.len()
    }

    /// Moves the rows of `other` to the end.
    fn append(&mut self, mut other: PyRefMut<'_, Self>) {
        self.rows.append(&mut other.rows);
    }

    /// Moves the rows of `other` to these positions.
    fn put(
        &mut self,
        positions: PyReadonlyArray1<'_, i64>,
        mut other: PyRefMut<'_, Self>,
    ) -> Outcome {
        let (positions, rows) = (numbers(&positions)?, std::mem::take(&mut other.rows));
        other.py().detach(|| {
            positions.iter().zip(rows).try_for_each(|(&position, row)| {
                let place = self.rows.get_mut(position as usize);
                *place.ok_or_else(|| invalid("a position is out of range"))? = row;
                Ok(())
            })
        })
    }

    /// Puts each shape's box in its place.
    fn keep_boxes(&mut self, py: Python<'_>) {
        py.detach(|| {
            for row in self.rows.iter_mut().filter(|row| matches!(row, Row::Shape(_))) {
                *row = row.bounds().map_or(Row::Missing, |rect| Row::Sides(rect.into()));
            }
        });
    }

    /// Makes every row that has a fault a missing one. Returns how many were missing before, how
    /// many had a fault, and the position and the cause of the first fault.
    #[pyo3(signature = (*, finite, wraps = false))]
    fn screen(
        &mut self,
        py: Python<'_>,
        finite: bool,
        wraps: bool,
    ) -> (usize, usize, Option<(usize, String)>) {
        py.detach(|| {
            let (mut missing, mut faults, mut first) = (0, 0, None);
            for (position, row) in self.rows.iter_mut().enumerate() {
                missing += usize::from(matches!(row, Row::Missing));
                if let Some(cause) = row.fault(finite, wraps) {
                    first.get_or_insert((position, cause));
                    (*row, faults) = (Row::Missing, faults + 1);
                }
            }
            (missing, faults, first)
        })
    }

    fn to_wkb<'py>(&self, py: Python<'py>) -> Vec<Option<Bound<'py, PyBytes>>> {
        self.rows.iter().map(|row| row.to_wkb().map(|wkb| PyBytes::new(py, &wkb))).collect()
    }
}
