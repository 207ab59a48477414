//! Gives record batches to any Python library, through Arrow's PyCapsule interface.

use std::io;

use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::{ArrowError, SchemaRef};
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyIterator};

use super::Values;

/// A record batch, which Python passes around.
#[pyclass(module = "twolayer._core", frozen)]
pub struct Batch(pub RecordBatch);

#[pymethods]
impl Batch {
    fn columns(&self) -> Vec<Values> {
        Values::of_table(self.0.schema_ref().fields(), self.0.columns())
    }

    /// Returns the capsule of a stream of `batches`, which must have the schema of this batch.
    fn export<'py>(&self, batches: Bound<'py, PyIterator>) -> PyResult<Bound<'py, PyCapsule>> {
        export(self.0.schema(), batches)
    }
}

/// Returns the capsule of a stream of `batches`, each of which is a [`Batch`] with this schema. The
/// stream asks for each only when its consumer does, on the consumer's thread.
pub fn export(schema: SchemaRef, batches: Bound<'_, PyIterator>) -> PyResult<Bound<'_, PyCapsule>> {
    if let Some(field) = schema.fields().iter().find(|it| it.name().contains('\0')) {
        let message = format!("Arrow does not allow the column name {:?}", field.name());
        return Err(PyValueError::new_err(message));
    }
    let py = batches.py();
    let stream = Stream { schema, batches: Some(batches.unbind()), failure: None };
    PyCapsule::new_with_value(
        py,
        FFI_ArrowArrayStream::new(Box::new(stream)),
        c"arrow_array_stream",
    )
}

struct Stream {
    schema: SchemaRef,
    /// `None` once the stream has been dropped.
    batches: Option<Py<PyIterator>>,
    /// The message of an earlier error. Reading on must fail again, and not seem to reach the end.
    failure: Option<String>,
}

impl Stream {
    fn read(&self, py: Python<'_>) -> PyResult<Option<RecordBatch>> {
        let Some(batch) = self.batches.as_ref().and_then(|it| it.bind(py).clone().next()) else {
            return Ok(None);
        };
        let batch = batch?.cast_into::<Batch>()?.get().0.clone();
        if batch.schema() != self.schema {
            return Err(PyValueError::new_err("the columns of an input have changed"));
        }
        Ok(Some(batch))
    }
}

impl Iterator for Stream {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Some(message) = &self.failure {
            return Some(Err(ArrowError::ExternalError(message.as_str().into())));
        }
        let outcome = Python::try_attach(|py| self.read(py).map_err(|it| to_arrow_error(py, &it)));
        let outcome =
            outcome.unwrap_or_else(|| Err(ArrowError::ExternalError("Python has ended".into())));
        self.failure = outcome.as_ref().err().map(|it| format!("the stream has failed: {it}"));
        outcome.transpose()
    }
}

impl RecordBatchReader for Stream {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        // Without the GIL, the iterator would be freed, and so its work stopped, only at a later call.
        Python::try_attach(|_| self.batches = None);
    }
}

/// The C interface carries only a message, and a code from which the consumer picks its exception.
fn to_arrow_error(py: Python<'_>, error: &PyErr) -> ArrowError {
    // The message must be a C string.
    let message = error.to_string().replace('\0', "\\0");
    if error.is_instance_of::<PyKeyboardInterrupt>(py) {
        // A program that handles the consumer's exception must still see Ctrl-C.
        _ = py.import("_thread").and_then(|it| it.call_method0("interrupt_main"));
    }
    if error.is_instance_of::<PyOSError>(py) {
        ArrowError::IoError(message, io::ErrorKind::Other.into())
    } else if error.is_instance_of::<PyMemoryError>(py) {
        ArrowError::MemoryError(message)
    } else {
        ArrowError::ExternalError(message.into())
    }
}
