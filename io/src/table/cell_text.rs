//! Converting one value of an Arrow array to text.

use std::borrow::Cow;

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_schema::DataType;

use crate::error::{Error, Result};

/// Returns the text of a value, or `None` if it is null.
pub(crate) fn cell_text(array: &dyn Array, row: usize) -> Result<Option<Cow<'_, str>>> {
    Ok(Some(Cow::Borrowed(match array.data_type() {
        DataType::Null => return Ok(None),
        _ if array.is_null(row) => return Ok(None),
        DataType::Utf8 => array.as_string::<i32>().value(row),
        DataType::LargeUtf8 => array.as_string::<i64>().value(row),
        DataType::Utf8View => array.as_string_view().value(row),
        other => return Err(Error::column_type(format!("{other} cannot be written as text"))),
    })))
}
