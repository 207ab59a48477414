//! Converts NumPy arrays and Python numbers to ids, by the rule in `twolayer-io`.

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyInt, PyString, PyType};
use twolayer_io::Message;
use twolayer_io::rules::{
    not_a_table_id, table_id_from_float, table_id_from_integer, whole_number_id,
};

use crate::column::{Column, numbers};
use crate::error::{Outcome, invalid};
use crate::filter::RowFilter;

/// The types that the Python code reduces any array of ids to, apart from `uint64`, which needs no check.
#[derive(FromPyObject)]
pub enum IdArray<'py> {
    Integers(PyReadonlyArray1<'py, i64>),
    Floats(PyReadonlyArray1<'py, f64>),
    Objects(PyReadonlyArray1<'py, Py<PyAny>>),
}

/// Returns the values as a `uint64` array, which shares the memory of an `int64` one.
///
/// If `column` is given, it has the geometries of the same rows, and a bad id makes its row invalid.
/// Otherwise the first bad id raises `ValueError`. If `row_filter` is given, it notes text such as `007`.
#[pyfunction]
#[pyo3(signature = (values, column = None, row_filter = None))]
pub fn to_ids<'py>(
    py: Python<'py>,
    values: IdArray<'py>,
    mut column: Option<&mut Column>,
    mut row_filter: Option<&mut RowFilter>,
) -> Outcome<Bound<'py, PyAny>> {
    let mut check = |(position, id): (usize, Result<u64, Message>)| {
        id.or_else(|cause| match column.as_mut().and_then(|it| it.rows.get_mut(position)) {
            Some(row) => {
                row.reject(cause);
                Ok(0)
            }
            None => Err(invalid(format!("row {position}: {cause}"))),
        })
    };
    let ids: Outcome<Vec<u64>> = match values {
        IdArray::Integers(array) => {
            let ids = numbers(&array)?
                .iter()
                .map(|&value| table_id_from_integer(value).map_err(Into::into));
            ids.enumerate().try_for_each(|id| check(id).map(drop))?;
            return Ok(array.call_method1("view", (numpy::dtype::<u64>(py),))?);
        }
        IdArray::Floats(array) => {
            let ids = numbers(&array)?
                .iter()
                .map(|&value| table_id_from_float(value).map_err(Into::into));
            ids.enumerate().map(check).collect()
        }
        IdArray::Objects(array) => {
            let ids = numbers(&array)?.iter().map(|value| {
                match (value.bind(py).cast::<PyString>(), &mut row_filter) {
                    (Ok(text), Some(owner)) => {
                        owner.filter.parse_id(text.to_string_lossy().as_bytes())
                    }
                    (Ok(text), None) => whole_number_id(text.to_string_lossy().as_bytes()),
                    _ => Ok(object_to_id(value.bind(py))?),
                }
            });
            ids.enumerate().map(check).collect()
        }
    };
    Ok(ids?.into_pyarray(py).into_any())
}

/// Converts a Python number to an id, or returns the reason why the value is not one.
pub fn object_to_id(value: &Bound<'_, PyAny>) -> Result<u64, String> {
    let id = match value.cast::<PyInt>() {
        Ok(integer) => integer.extract().ok(),
        Err(_) => exact_integer(value).ok().flatten().and_then(|integer| integer.extract().ok()),
    };
    id.ok_or_else(|| not_a_table_id(value))
}

/// Converts a float, a `Decimal` or a NumPy scalar to an `int`, if that does not change its value.
fn exact_integer<'py>(value: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
    static REAL: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    static DECIMAL: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    let is_number = value.is_instance(REAL.import(value.py(), "numbers", "Real")?)?
        || value.is_instance(DECIMAL.import(value.py(), "decimal", "Decimal")?)?;
    // A decimal such as 1e999999999 would take hours to convert.
    if !is_number || value.abs()?.gt(2_u128.pow(64))? {
        return Ok(None);
    }
    let integer = value.py().get_type::<PyInt>().call1((value,))?;
    Ok(value.eq(&integer)?.then_some(integer))
}
