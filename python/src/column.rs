//! `Column`, a list of decoded geometries, and the ways to make one from NumPy arrays and Python objects.

use numpy::{
    IntoPyArray, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2,
    PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::types::{PyBytes, PyFloat, PyInt, PyTuple};
use twolayer::Shape;
use twolayer_io::arrow::{GeometryArray, GeometryRow};
use twolayer_io::rules::check_degrees;

use crate::error::{Outcome, invalid};
use crate::spelling::spelled;
use crate::work;

/// The geometries of some rows. Rows may be invalid until a `RowFilter` has checked them.
#[pyclass(module = "twolayer._core")]
#[derive(Default)]
pub struct Column {
    pub rows: Vec<GeometryRow>,
    /// For rows that are to be stored, a column for each attribute, once it has been filled.
    pub values: Vec<twolayer::Column>,
}

impl Column {
    /// Makes `count` rows in parallel. `row` gets a scratch buffer and a position.
    fn make(
        py: Python<'_>,
        count: usize,
        row: impl Fn(&mut Vec<u8>, usize) -> GeometryRow + Send + Sync,
    ) -> Outcome<Self> {
        Ok(Self { rows: work::map(py, count, row)?, ..Self::default() })
    }

    pub fn decode(py: Python<'_>, geometries: &GeometryArray<'_>) -> Outcome<Self> {
        Self::make(py, geometries.len(), |buffer, position| geometries.row(position, buffer))
    }

    /// Returns an (n, 4) array of each row's box, with NaN where it has none.
    fn boxes<'py>(
        &self,
        py: Python<'py>,
        bbox: impl Fn(&GeometryRow) -> Option<[f64; 4]> + Sync,
    ) -> Outcome<Bound<'py, PyArray2<f64>>> {
        let boxes = self.rows.iter().map(|row| bbox(row).unwrap_or([f64::NAN; 4]));
        let boxes = py.detach(|| Vec::from_iter(boxes));
        Ok(boxes.into_flattened().into_pyarray(py).reshape([self.rows.len(), 4])?)
    }

    /// Returns the elements of `ids`, if there is one for each row.
    pub fn ids_for_rows<'a>(&self, ids: &'a PyReadonlyArray1<'_, u64>) -> Outcome<&'a [u64]> {
        let ids = numbers(ids)?;
        if ids.len() != self.rows.len() {
            return Err(invalid(format!("{} ids for {} rows", ids.len(), self.rows.len())));
        }
        Ok(ids)
    }
}

/// Returns the elements of an array as a slice. The Python code makes arrays contiguous beforehand.
pub fn numbers<'a, T: numpy::Element, D: numpy::ndarray::Dimension>(
    array: &'a numpy::PyReadonlyArray<'_, T, D>,
) -> Outcome<&'a [T]> {
    let numbers = array.as_slice().ok().filter(|_| array.is_c_contiguous());
    numbers.ok_or_else(|| invalid("the array is not contiguous"))
}

/// An item of a Python list of geometries, in a form that can be read without the GIL.
enum Encoded {
    Missing,
    Wkb(PyBackedBytes),
    Wkt(PyBackedStr),
    /// An object of another type, with the name of that type.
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
    /// Reads an (n, 4) array of boxes or an (n, 2) array of points. If they are the columns of a table,
    /// NaN stands for null, and a row that is all NaN is missing.
    #[staticmethod]
    #[pyo3(signature = (array, *, is_table = false))]
    fn of_numbers(
        py: Python<'_>,
        array: PyReadonlyArray2<'_, f64>,
        is_table: bool,
    ) -> Outcome<Self> {
        let (&[count, width @ (2 | 4)], numbers) = (array.shape(), numbers(&array)?) else {
            return Err(invalid("expected two or four numbers in a row"));
        };
        Self::make(py, count, |_, position| {
            let row = &numbers[position * width..][..width];
            let bbox = [row[0], row[1], row[width - 2], row[width - 1]];
            if is_table { GeometryRow::from_coordinates(bbox) } else { GeometryRow::BBox(bbox) }
        })
    }

    /// Reads geometries of one type from an (n, 2) array of vertices and levels of offsets, as
    /// [`GeometryArray::from_offsets`] describes.
    #[staticmethod]
    fn of_ragged(
        py: Python<'_>,
        kind: &str,
        vertices: PyReadonlyArray2<'_, f64>,
        levels: Vec<PyReadonlyArray1<'_, i64>>,
    ) -> Outcome<Self> {
        let levels = levels.iter().map(numbers).collect::<Outcome<Vec<_>>>()?;
        Self::decode(py, &GeometryArray::from_offsets(kind, numbers(&vertices)?, &levels)?)
    }

    /// Reads one point or box. Returns `None` unless the tuple is two or four of Python's own numbers.
    #[staticmethod]
    fn of_tuple(numbers: &Bound<'_, PyTuple>) -> Option<Self> {
        let number = |position| {
            let item = numbers.get_borrowed_item(position).ok()?;
            let is_number =
                item.is_instance_of::<PyFloat>() || item.is_exact_instance_of::<PyInt>();
            is_number.then(|| item.extract::<f64>().ok())?
        };
        let last = [2, 4].contains(&numbers.len()).then(|| numbers.len() - 1)?;
        let bbox = [number(0)?, number(1)?, number(last - 1)?, number(last)?];
        Some(Self { rows: vec![GeometryRow::BBox(bbox)], ..Self::default() })
    }

    /// Reads a list of WKB as `bytes`, WKT, hexadecimal WKB or GeoJSON as `str`, and `None`. If
    /// `is_lat_lon` is set, each `str` is a latitude and a longitude instead.
    #[staticmethod]
    #[pyo3(signature = (items, *, is_lat_lon = false))]
    fn of_encoded(py: Python<'_>, items: Vec<Bound<'_, PyAny>>, is_lat_lon: bool) -> Outcome<Self> {
        let items = Vec::from_iter(items.iter().map(Encoded::of));
        Self::make(py, items.len(), |_, number| match &items[number] {
            Encoded::Missing => GeometryRow::Missing,
            Encoded::Wkb(text) if is_lat_lon => GeometryRow::from_lat_lon(text),
            Encoded::Wkt(text) if is_lat_lon => GeometryRow::from_lat_lon(text.as_bytes()),
            Encoded::Wkb(wkb) => GeometryRow::from_wkb(wkb),
            Encoded::Wkt(wkt) => GeometryRow::from_text(wkt.as_bytes()),
            Encoded::Other(name) => {
                let expected = if is_lat_lon { "text" } else { "WKB, WKT" };
                GeometryRow::Invalid(format!("expected {expected} or None, found {name}").into())
            }
        })
    }

    /// Makes a column of `count` missing rows.
    #[staticmethod]
    fn missing(py: Python<'_>, count: usize) -> Outcome<Self> {
        Self::make(py, count, |_, _| GeometryRow::Missing)
    }

    fn __len__(&self) -> usize {
        self.rows.len()
    }

    /// Moves the rows of `other` to the end of this column.
    fn append(&mut self, mut other: PyRefMut<'_, Self>) {
        self.rows.append(&mut other.rows);
    }

    /// Moves the rows of `other` to the given positions in this column, replacing the rows there.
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

    /// Copies the rows at the given positions, or all the rows.
    #[pyo3(signature = (positions = None))]
    fn take(&self, py: Python<'_>, positions: Option<PyReadonlyArray1<'_, i64>>) -> Outcome<Self> {
        let positions = positions.as_ref().map(numbers).transpose()?;
        Self::make(py, positions.map_or(self.rows.len(), <[i64]>::len), |_, number| {
            let position = positions.map_or(number, |positions| positions[number] as usize);
            self.rows.get(position).cloned().unwrap_or_default()
        })
    }

    /// Replaces each shape with its bounding box.
    fn replace_with_boxes(&mut self, py: Python<'_>) {
        py.detach(|| self.rows.iter_mut().for_each(GeometryRow::replace_with_bbox));
    }

    /// Returns an (n, 4) array of the bounding boxes that an index would store, with NaN for each
    /// missing or invalid row.
    fn bounds<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyArray2<f64>>> {
        self.boxes(py, |row| row.bbox().map(Into::into))
    }

    /// Returns an (n, 4) array of the boxes and points as they were given, with NaN for other rows.
    fn coordinates<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyArray2<f64>>> {
        self.boxes(py, GeometryRow::coordinates)
    }

    /// Raises `ValueError` for the first row that is out of range for distances in metres. The message
    /// starts with `owner`, if it is given.
    #[pyo3(signature = (owner = None))]
    fn check_degrees(&self, py: Python<'_>, owner: Option<&str>) -> Outcome {
        let owner = owner.map_or_else(String::new, |owner| format!("{owner}: "));
        let check = |(number, row): (usize, &GeometryRow)| {
            let checked = row.bbox().map_or(Ok(()), |rect| check_degrees(rect.into()));
            checked.map_err(|cause| invalid(format!("{owner}row {number}: {}", spelled(&cause))))
        };
        py.detach(|| self.rows.iter().enumerate().try_for_each(check))
    }

    /// Returns the WKB of each row, or `None` for a missing or invalid one. With `shapes_only`, boxes
    /// and points give `None` too.
    #[pyo3(signature = (*, shapes_only = false))]
    fn to_wkb<'py>(&self, py: Python<'py>, shapes_only: bool) -> Vec<Option<Bound<'py, PyBytes>>> {
        let wkb = |row: &GeometryRow| match row {
            GeometryRow::Shape(shape) => Some(PyBytes::new(py, &shape.to_wkb())),
            _ if shapes_only => None,
            other => other.as_rect().map(|rect| PyBytes::new(py, &Shape::from(rect).to_wkb())),
        };
        self.rows.iter().map(wkb).collect()
    }
}
