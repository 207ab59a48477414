//! Converts an Arrow column of ids.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float16Type, Float32Type, Float64Type};
use arrow_array::{Array, downcast_integer_array};
use arrow_schema::DataType;

use super::bytes::{OUTSIDE_THE_COLUMN, byte_reader, is_text};
use super::cells::Cells;
use super::numbers::{Decimal, decimals, each};
use super::row::GeometryRow;
use crate::error::{Error, Result};
use crate::message::Message;
use crate::rules::{not_a_table_id, table_id_from_float, table_id_from_integer};

/// Does the work of [`RowFilter::read_ids`](super::RowFilter::read_ids). `parse` converts an id that
/// is text.
pub fn read_ids(
    column: &dyn Array,
    rows: &mut [GeometryRow],
    mut parse: impl FnMut(&[u8]) -> Result<u64, Message>,
) -> Result<Vec<u64>> {
    let cells = Cells::new(column);
    let values = cells.values;
    if let Some(text) = byte_reader(values).filter(|_| is_text(values)) {
        return Ok(convert(&cells, rows, |position| text(position).map(&mut parse)));
    }
    let id_at = downcast_integer_array!(
        values => each(values, table_id_from_integer),
        DataType::Float16 => each(values.as_primitive::<Float16Type>(), table_id_from_float),
        DataType::Float32 => each(values.as_primitive::<Float32Type>(), table_id_from_float),
        DataType::Float64 => each(values.as_primitive::<Float64Type>(), table_id_from_float),
        DataType::Null => Box::new(|_| None),
        other => {
            let decimals = decimals(values).ok_or_else(|| Error::column_type(format!(
                "a column of ids must hold whole numbers, but is of type {other}"
            )))?;
            Box::new(move |position| decimals(position).map(id_from_decimal))
        }
    );
    Ok(convert(&cells, rows, id_at))
}

/// Returns the id of each row. `id_at` gives `None` for a position outside the column.
fn convert<E: Into<Message>>(
    cells: &Cells<'_>,
    rows: &mut [GeometryRow],
    mut id_at: impl FnMut(usize) -> Option<Result<u64, E>>,
) -> Vec<u64> {
    let ids = rows.iter_mut().enumerate().map(|(number, row)| {
        match cells.position(number).map(&mut id_at) {
            Some(Some(Ok(id))) => return id,
            Some(Some(Err(cause))) => row.reject(cause),
            Some(None) => row.reject(OUTSIDE_THE_COLUMN),
            None => row.reject("the id is null"),
        }
        0
    });
    ids.collect()
}

/// Returns the number of bits of precision in a column of floats, or `None` for any other column.
pub fn float_precision(column: &dyn Array) -> Option<u32> {
    match Cells::new(column).values.data_type() {
        DataType::Float16 => Some(11),
        DataType::Float32 => Some(f32::MANTISSA_DIGITS),
        DataType::Float64 => Some(f64::MANTISSA_DIGITS),
        _ => None,
    }
}

fn id_from_decimal(decimal: Decimal) -> Result<u64, String> {
    decimal.to_integer().map_or_else(|| Err(not_a_table_id(decimal)), table_id_from_integer)
}
