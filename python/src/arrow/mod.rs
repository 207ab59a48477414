//! Arrow streams and arrays, from any library. The Python side chooses the columns.

mod ffi;
mod geometry;

use std::collections::HashMap;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Float64Type};
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType, PrimitiveArray, downcast_integer_array};
use arrow_schema::{DataType, Field};
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use self::ffi::Arrays;
use crate::column::Column;
use crate::error::{Outcome, invalid};

type Metadata = HashMap<String, String>;

fn metadata(field: &Field) -> Metadata {
    field.metadata().iter().map(|(key, value)| (key.clone(), value.clone())).collect()
}

#[pyclass(module = "twolayer._core")]
pub struct ArrowReader(Arrays);

#[pymethods]
impl ArrowReader {
    #[staticmethod]
    fn of_stream(stream: &Bound<'_, PyCapsule>) -> Outcome<Self> {
        Arrays::of_stream(stream).map(Self)
    }

    #[staticmethod]
    fn of_array(schema: &Bound<'_, PyCapsule>, array: &Bound<'_, PyCapsule>) -> Outcome<Self> {
        Arrays::of_array(schema, array).map(Self)
    }

    /// That of the table, or of the bare column.
    #[getter]
    fn metadata(&self) -> Metadata {
        metadata(&self.0.field)
    }

    /// The name and the metadata of each column, if it is a table.
    #[getter]
    fn columns(&self) -> Option<Vec<(String, Metadata)>> {
        let DataType::Struct(fields) = self.0.field.data_type() else { return None };
        Some(fields.iter().map(|field| (field.name().clone(), metadata(field))).collect())
    }

    fn read(&mut self, py: Python<'_>) -> Outcome<Option<ArrowBatch>> {
        Ok(py.detach(|| self.0.next())?.map(ArrowBatch))
    }
}

/// Some rows of a table or of a column.
#[pyclass(module = "twolayer._core", frozen)]
pub struct ArrowBatch(ArrayRef);

#[pymethods]
impl ArrowBatch {
    fn __len__(&self) -> usize {
        self.0.len()
    }

    /// Up to `count` rows.
    fn slice(&self, start: usize, count: usize) -> Self {
        let start = start.min(self.0.len());
        Self(self.0.slice(start, count.min(self.0.len() - start)))
    }

    fn column(&self, position: usize) -> Outcome<Self> {
        let column = self.0.as_struct_opt().and_then(|table| table.columns().get(position));
        column.cloned().map(Self).ok_or_else(|| invalid("there is no such column"))
    }

    /// Whether each row is null, if any is.
    fn nulls<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyArray1<bool>>> {
        let nulls = self.0.nulls().filter(|nulls| nulls.null_count() > 0)?;
        Some(PyArray1::from_iter(py, nulls.iter().map(|is_valid| !is_valid)))
    }

    /// A copy in the column's own type, with anything in the place of a null; or `None` if the
    /// column is not of numbers.
    fn numbers<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyAny>> {
        fn copy<'py, T>(py: Python<'py>, array: &PrimitiveArray<T>) -> Bound<'py, PyAny>
        where
            T: ArrowPrimitiveType<Native: numpy::Element>,
        {
            PyArray1::from_slice(py, array.values()).into_any()
        }
        let array = &*self.0;
        Some(downcast_integer_array!(
            array => copy(py, array),
            DataType::Float32 => copy(py, array.as_primitive::<Float32Type>()),
            DataType::Float64 => copy(py, array.as_primitive::<Float64Type>()),
            _ => return None,
        ))
    }

    /// `encoding` is the name of a GeoArrow type without its prefix, or empty if none was declared.
    fn geometries(&self, py: Python<'_>, encoding: &str) -> Outcome<Column> {
        geometry::read(py, &*self.0, encoding)
    }
}
