//! Takes Arrow arrays out of the capsules of Arrow's PyCapsule interface.
//!
//! By giving a capsule one of the standard names, its producer promises that it contains a valid
//! structure of Arrow's C data interface. All the `unsafe` code here relies on that promise.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi_and_data_type};
use arrow_array::{ArrayRef, make_array};
use arrow_schema::Field;
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::schema::to_field;
use crate::error::{Failure, Outcome, invalid};

/// The C interface's `ArrowArrayStream`. We declare it ourselves because the reader in arrow-array
/// accepts only streams of tables, and a stream of one column is just as common.
#[repr(C)]
struct Stream {
    get_schema: Option<unsafe extern "C" fn(*mut Self, *mut FFI_ArrowSchema) -> c_int>,
    get_next: Option<unsafe extern "C" fn(*mut Self, *mut FFI_ArrowArray) -> c_int>,
    get_last_error: Option<unsafe extern "C" fn(*mut Self) -> *const c_char>,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

// SAFETY: The interface lets any thread call a stream, one at a time, which `&mut self` ensures.
unsafe impl Send for Stream {}
// SAFETY: `Stream` has no method that takes `&self`, so a shared reference allows no access.
unsafe impl Sync for Stream {}

impl Stream {
    /// Moves the stream out of its capsule.
    fn take(capsule: &Bound<'_, PyCapsule>) -> Outcome<Self> {
        let place = capsule.pointer_checked(Some(c"arrow_array_stream"))?.cast::<Self>().as_ptr();
        // SAFETY: The interface moves a stream by copying it and marking the original as released.
        let stream = unsafe {
            let stream = place.read();
            (*place).release = None;
            stream
        };
        if stream.release.is_some() { Ok(stream) } else { Err(already_read()) }
    }

    /// Calls one of the stream's callbacks to fill `out`, and turns a failure into an `OSError`.
    fn call<T>(
        &mut self,
        callback: Option<unsafe extern "C" fn(*mut Self, *mut T) -> c_int>,
        mut out: T,
    ) -> Outcome<T> {
        let (callback, last_error) = callback.zip(self.get_last_error).ok_or_else(already_read)?;
        // SAFETY: The stream has not been released, and `out` holds nothing that would leak.
        if unsafe { callback(self, &raw mut out) } == 0 {
            return Ok(out);
        }
        // SAFETY: After a failure this gives null, or a C string that lasts until the next call.
        let cause = unsafe { last_error(self).as_ref().map(|text| CStr::from_ptr(text)) };
        let cause = cause.map_or("no reason was given".into(), CStr::to_string_lossy);
        Err(PyOSError::new_err(format!("the Arrow stream failed: {cause}")).into())
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        if let Some(release) = self.release {
            // SAFETY: We own the stream, and `drop` runs only once.
            unsafe { release(self) };
        }
    }
}

/// The arrays of a stream, or a single array. They all have the type of `field`.
pub struct Arrays {
    pub field: Field,
    /// `None` for a single array, and after the stream has ended or failed.
    stream: Option<Stream>,
    /// The single array, until it has been read.
    only: Option<ArrayRef>,
}

impl Arrays {
    pub fn of_stream(capsule: &Bound<'_, PyCapsule>) -> Outcome<Self> {
        let mut stream = Stream::take(capsule)?;
        let schema = stream.call(stream.get_schema, FFI_ArrowSchema::empty())?;
        Ok(Self { field: to_field(&schema)?, stream: Some(stream), only: None })
    }

    pub fn of_array(schema: &Bound<'_, PyCapsule>, array: &Bound<'_, PyCapsule>) -> Outcome<Self> {
        let schema = schema.pointer_checked(Some(c"arrow_schema"))?.cast::<FFI_ArrowSchema>();
        let array = array.pointer_checked(Some(c"arrow_array"))?.cast();
        // SAFETY: The schema is only borrowed while its capsule lives. The array is moved out of its own.
        let (schema, array) =
            unsafe { (schema.as_ref(), FFI_ArrowArray::from_raw(array.as_ptr())) };
        if array.is_released() || schema.release().is_none() {
            return Err(already_read());
        }
        let field = to_field(schema)?;
        Ok(Self { only: Some(import(array, &field)?), field, stream: None })
    }

    /// Returns the next array, or `None` at the end. A stream may wait for a disk or a network here,
    /// so the caller should release the GIL.
    pub fn next(&mut self) -> Outcome<Option<ArrayRef>> {
        let Some(mut stream) = self.stream.take() else { return Ok(self.only.take()) };
        let array = stream.call(stream.get_next, FFI_ArrowArray::empty())?;
        if array.is_released() {
            return Ok(None);
        }
        self.stream = Some(stream);
        import(array, &self.field).map(Some)
    }
}

fn import(array: FFI_ArrowArray, field: &Field) -> Outcome<ArrayRef> {
    // SAFETY: The array has not been released, and `field` is the schema that came with it.
    let data = unsafe { from_ffi_and_data_type(array, field.data_type().clone()) };
    data.map(make_array).map_err(invalid)
}

fn already_read() -> Failure {
    invalid("the Arrow data has been read already")
}
