//! `Values`, a named Arrow array, and its conversions to and from NumPy's and Python's own types.
//!
//! These let a join take and give the usual columns of a pandas frame without pyarrow.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{
    Array, ArrayRef, BooleanArray, LargeBinaryArray, LargeStringArray, make_array, new_empty_array,
};
use arrow_buffer::{Buffer, NullBuffer};
use arrow_data::ArrayData;
use arrow_schema::{DataType, Field, FieldRef, Fields, TimeUnit};
use arrow_select::concat::concat;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::types::{PyCapsule, PyList, PyTuple};

use super::ffi::Arrays;
use crate::column::numbers;
use crate::error::{Outcome, invalid};

/// The Arrow type that has the same bytes as each of these NumPy types.
const NUMPY_TYPES: [(&str, DataType); 15] = [
    ("int8", DataType::Int8),
    ("int16", DataType::Int16),
    ("int32", DataType::Int32),
    ("int64", DataType::Int64),
    ("uint8", DataType::UInt8),
    ("uint16", DataType::UInt16),
    ("uint32", DataType::UInt32),
    ("uint64", DataType::UInt64),
    ("float16", DataType::Float16),
    ("float32", DataType::Float32),
    ("float64", DataType::Float64),
    ("datetime64[s]", DataType::Timestamp(TimeUnit::Second, None)),
    ("datetime64[ms]", DataType::Timestamp(TimeUnit::Millisecond, None)),
    ("datetime64[us]", DataType::Timestamp(TimeUnit::Microsecond, None)),
    ("datetime64[ns]", DataType::Timestamp(TimeUnit::Nanosecond, None)),
];

/// The values of one column in some rows.
#[pyclass(module = "twolayer._core", frozen, from_py_object)]
#[derive(Clone)]
pub struct Values {
    pub field: FieldRef,
    pub array: ArrayRef,
}

impl Values {
    pub fn new(name: &str, array: ArrayRef) -> Self {
        Self { field: Arc::new(Field::new(name, array.data_type().clone(), true)), array }
    }

    pub fn of_table(fields: &Fields, arrays: &[ArrayRef]) -> Vec<Self> {
        let columns = fields.iter().cloned().zip(arrays.iter().cloned());
        columns.map(|(field, array)| Self { field, array }).collect()
    }
}

#[pymethods]
impl Values {
    /// Reads a whole Arrow stream of one column.
    #[staticmethod]
    fn of_stream(name: &str, capsule: &Bound<'_, PyCapsule>) -> Outcome<Self> {
        let mut stream = Arrays::of_stream(capsule)?;
        let arrays: Vec<_> =
            std::iter::from_fn(|| stream.next().transpose()).collect::<Outcome<_>>()?;
        if arrays.is_empty() {
            return Ok(Self::new(name, new_empty_array(stream.field.data_type())));
        }
        let arrays = Vec::from_iter(arrays.iter().map(|array| &**array));
        Ok(Self::new(name, concat(&arrays).map_err(invalid)?))
    }

    /// Copies the bytes of a NumPy array whose type is called `dtype`. A timestamp may have a `zone`.
    /// Returns `None` if Arrow has no such type.
    #[staticmethod]
    fn of_numpy(
        name: &str,
        dtype: &str,
        zone: Option<&str>,
        bytes: PyReadonlyArray1<'_, u8>,
        is_null: PyReadonlyArray1<'_, bool>,
    ) -> Outcome<Option<Self>> {
        let (bytes, is_null) = (numbers(&bytes)?, numbers(&is_null)?);
        if dtype == "bool" {
            let flags = bytes.iter().zip(is_null).map(|(&it, null)| (!null).then_some(it != 0));
            return Ok(Some(Self::new(name, Arc::new(BooleanArray::from_iter(flags)))));
        }
        let data_type = match NUMPY_TYPES.into_iter().find(|it| it.0 == dtype) {
            Some((_, DataType::Timestamp(unit, _))) => {
                DataType::Timestamp(unit, zone.map(Arc::from))
            }
            Some((_, data_type)) => data_type,
            None => return Ok(None),
        };
        let nulls = NullBuffer::from_iter(is_null.iter().map(|null| !null));
        let data = ArrayData::builder(data_type).len(nulls.len()).nulls(Some(nulls));
        let data = data.add_buffer(Buffer::from_slice_ref(bytes)).align_buffers(true).build();
        Ok(Some(Self::new(name, make_array(data.map_err(invalid)?))))
    }

    /// Copies a list of `str` and `None`, or of `bytes` and `None`. Returns `None` for any other.
    #[staticmethod]
    fn of_list(name: &str, items: &Bound<'_, PyList>) -> Option<Self> {
        if let Ok(texts) = items.extract::<Vec<Option<PyBackedStr>>>() {
            return Some(Self::new(name, Arc::new(LargeStringArray::from_iter(texts))));
        }
        let blobs = items.extract::<Vec<Option<PyBackedBytes>>>().ok()?;
        Some(Self::new(name, Arc::new(LargeBinaryArray::from_iter(blobs))))
    }

    #[getter]
    fn name(&self) -> &str {
        self.field.name()
    }

    /// The metadata of the column's GeoArrow type as JSON, or `None` if it has no such type.
    #[getter]
    fn geoarrow_metadata(&self) -> Option<&str> {
        self.field.extension_type_metadata()
    }

    /// Returns the rows from `start` to before `end`, or to the last row, without copying them.
    fn slice(&self, start: usize, end: usize) -> Self {
        let [start, end] = [start.min(end), end].map(|it| it.min(self.array.len()));
        Self { field: self.field.clone(), array: self.array.slice(start, end - start) }
    }

    /// Returns the arguments of `of_numpy`, except that `is_null` is `None` if no value is null. A
    /// date becomes `datetime64[D]`. Returns `None` if NumPy has no such type.
    fn to_numpy<'py>(&self, py: Python<'py>) -> Option<NumpyParts<'py>> {
        let (array, data) = (&self.array, self.array.to_data());
        let (plain, zone) = match array.data_type() {
            DataType::Timestamp(unit, zone) => (DataType::Timestamp(*unit, None), zone.as_deref()),
            other => (other.clone(), None),
        };
        let (dtype, bytes) = match plain {
            DataType::Boolean => {
                ("bool", array.as_boolean().values().iter().map(u8::from).collect())
            }
            DataType::Date32 => {
                let days = &data.buffer::<i32>(0)[..array.len()];
                ("datetime64[D]", days.iter().flat_map(|&it| i64::from(it).to_ne_bytes()).collect())
            }
            _ => {
                let (dtype, _) = NUMPY_TYPES.into_iter().find(|it| it.1 == plain)?;
                let width = plain.primitive_width()?;
                (dtype, data.buffers()[0][data.offset() * width..][..array.len() * width].to_vec())
            }
        };
        let nulls = array.nulls().filter(|nulls| nulls.null_count() > 0);
        let is_null = nulls.map(|nulls| PyArray1::from_iter(py, nulls.iter().map(|valid| !valid)));
        Some((dtype, zone.map(str::to_owned), bytes.into_pyarray(py), is_null))
    }

    /// Returns the values as `str` or `bytes`, or `None` if the column is neither text nor binary.
    fn to_list<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyList>>> {
        match self.array.data_type() {
            DataType::Utf8 => PyList::new(py, self.array.as_string::<i32>()).map(Some),
            DataType::Binary => PyList::new(py, self.array.as_binary::<i32>()).map(Some),
            DataType::LargeBinary => PyList::new(py, self.array.as_binary::<i64>()).map(Some),
            _ => Ok(None),
        }
    }

    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> Outcome<Bound<'py, PyTuple>> {
        // The interface lets a producer ignore the request.
        drop(requested_schema);
        let (array, schema) = arrow_array::ffi::to_ffi(&self.array.to_data()).map_err(invalid)?;
        let schema = PyCapsule::new_with_value(py, schema, c"arrow_schema")?;
        Ok(PyTuple::new(py, [schema, PyCapsule::new_with_value(py, array, c"arrow_array")?])?)
    }
}

type NumpyParts<'py> =
    (&'static str, Option<String>, Bound<'py, PyArray1<u8>>, Option<Bound<'py, PyArray1<bool>>>);
