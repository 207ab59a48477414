//! Converts an Arrow column of ids.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float16Type, Float32Type, Float64Type};
use arrow_array::{Array, ArrowPrimitiveType, PrimitiveArray, downcast_integer_array};
use arrow_schema::DataType;

use super::row::GeometryRow;
use crate::error::{Error, Result};
use crate::rules::{table_id_from_float, table_id_from_integer};

/// Returns the ids in a column of integers or floats. `rows` are the geometries of the same rows.
///
/// An id that is null, negative or not a whole number makes its row
/// [invalid](GeometryRow::Invalid), unless the row is missing or is invalid already. Its place in
/// the result is 0.
///
/// # Errors
/// [`Error::ColumnType`] if the column has any other type.
///
/// ```
/// use twolayer_io::arrow::{GeometryRow, read_ids};
/// use twolayer_io::arrow_array::Int32Array;
///
/// let mut rows = vec![GeometryRow::BBox([0.0; 4]); 2];
/// assert_eq!(read_ids(&Int32Array::from(vec![7, -1]), &mut rows)?, [7, 0]);
/// assert!(matches!(rows[1], GeometryRow::Invalid(_)));
/// # Ok::<(), twolayer_io::Error>(())
/// ```
pub fn read_ids(column: &dyn Array, rows: &mut [GeometryRow]) -> Result<Vec<u64>> {
    Ok(downcast_integer_array!(
        column => convert(column, table_id_from_integer, rows),
        DataType::Float16 => convert(column.as_primitive::<Float16Type>(), table_id_from_float, rows),
        DataType::Float32 => convert(column.as_primitive::<Float32Type>(), table_id_from_float, rows),
        DataType::Float64 => convert(column.as_primitive::<Float64Type>(), table_id_from_float, rows),
        other => {
            return Err(Error::column_type(format!(
                "a column of ids must hold integers or floats that are whole numbers, but is of type {other}"
            )));
        }
    ))
}

fn convert<T: ArrowPrimitiveType>(
    column: &PrimitiveArray<T>,
    to_id: impl Fn(T::Native) -> Result<u64, String>,
    rows: &mut [GeometryRow],
) -> Vec<u64> {
    let ids = column.iter().zip(rows).map(|(value, row)| {
        let id = value.map_or_else(|| Err("the id is null".to_owned()), &to_id);
        id.map_err(|cause| row.reject(cause)).unwrap_or(0)
    });
    ids.collect()
}
